import numpy as np
import pytest
from refusals import check_edges
from scipy import stats

from auditkit.core.errors import AuditError
from auditkit.inference.calibration import Scores, conformal_pvalues, run_max_pvalues, step_pvalues, two_sided_pvalues

RNG = np.random.default_rng(0)


def ragged(lengths, **columns):
    size = sum(lengths)
    return Scores(RNG.integers(-4, 5, size).astype(float), lengths, time=RNG.uniform(-0.3, 1.3, size), **columns)


def steps_of(scores, stratum):
    "For each run, the stratum and the score of each step."
    cuts = np.cumsum(scores.lengths)[:-1]
    runs = zip(np.split(scores.time, cuts), np.split(scores.values, cuts), strict=True)
    return [[(stratum(i, t), a) for i, (t, a) in enumerate(zip(*run, strict=True))] for run in runs]


@pytest.mark.parametrize(
    ("pvalues", "stratum"),
    [
        (run_max_pvalues, lambda index, time: 0),
        (step_pvalues, lambda index, time: index),
        (lambda *both: step_pvalues(*both, "time"), lambda index, time: sum(time >= cut for cut in (0.25, 0.5, 0.75))),
    ],
)
def test_weighted_groups_of_ragged_runs_against_counting(pvalues, stratum):
    sound = ragged([3, 0, 5, 1, 4, 4], groups=[7, 7, 2, 7, 9, 2], weights=[2, 2, 0.5, 2, 3, 0.5])
    test, mass, expected = ragged([7, 0, 2, 6], weights=[4, 1, 0.2, 1.5]), [2 / 3, 2 / 3, 0.25, 2 / 3, 3, 0.25], []
    for own, run in zip(test.weights, steps_of(test, stratum), strict=True):
        for place, score in run:
            peers = [[a for where, a in other if where == place] for other in steps_of(sound, stratum)]
            above = sum(m for m, peer in zip(mass, peers, strict=True) if peer and max(peer) >= score)
            expected.append((own + above) / (own + sum(m for m, peer in zip(mass, peers, strict=True) if peer)))
    assert pvalues(test, sound) == pytest.approx(expected)


def test_two_sided_pvalues_are_exactly_uniform_over_the_ranks():
    scores = np.arange(20.0)
    p = [two_sided_pvalues(score, np.delete(scores, rank)) for rank, score in enumerate(scores)]
    assert p == pytest.approx(np.r_[1:11, 10:0:-1] / 10)


@pytest.mark.parametrize("score", [1e-20, 5.0, -5.0, 1e20])
def test_scores_tie_when_they_agree_to_nine_figures(score):
    assert conformal_pvalues(score + abs(score) * np.array([0.9e-9, 1.1e-9]), [score]).tolist() == [1, 0.5]


def test_exact_pvalues_read_the_chi_square_scores_alone():
    test = Scores.of([[9.0, 9.0]], chi2=[0, 2.5], dimension=1)
    assert step_pvalues(test, test, "exact") == pytest.approx(stats.chi2.sf([0, 2.5], 1))
    for columns in {"dimension": 1}, {"chi2": [1, 1]}, {"chi2": [1, -0.5], "dimension": 1}:
        with pytest.raises(AuditError, match="chi-square"):
            Scores.of([[9.0, 9.0]], **columns).require_chi2()


def test_a_reference_is_sorted_once_and_cannot_be_changed():
    scores = ragged([2])
    assert scores.cached("key", object) is scores.cached("key", object) is not scores.cached("other", object)
    assert repr(ragged([2], groups=[1], weights=[1], chi2=[1, 1])) == "Scores(lengths=array([2]), dimension=0)"
    with pytest.raises(AttributeError):
        scores.values = np.zeros(2)


def test_bad_scores_are_refused():
    refused = {
        "values": [[1.0, 2], [1, 2, np.nan]],
        "lengths": [[[1, 2]], [4, -1], [1.5, 2], [1, 1]],
        "time": [[0.0]],
        "groups": [[1]],
        "weights": [[1, 0], [1, np.inf], [1, 1, 1]],
    }
    check_edges(
        Scores, {"values": [1.0, 2, 3], "lengths": [1, 2]}, refused, {"groups": [["a", "b"]], "lengths": [[3, 0]]}
    )
    check_edges(Scores.of, {"table": [[1.0]]}, {"table": [[1.0], [[[1.0]]]]})


@pytest.mark.parametrize(
    ("test", "sound", "calibration", "message"),
    [
        ({}, {}, "rank", "Unknown calibration"),
        ({}, {}, "time", "normalized time"),
        ({"weights": [1, 1]}, {}, "index", "both"),
        ({}, {"weights": [1, 1]}, "index", "both"),
        ({"weights": [1, 1]}, {}, "pooled", "belong to runs"),
        ({}, {"weights": [1, 1]}, "exact", "belong to runs"),
        ({"weights": [1, 1]}, {"weights": [1e-12, 2e-12], "groups": [0, 0]}, "index", "same selection weight"),
    ],
)
def test_a_calibration_names_what_it_lacks(test, sound, calibration, message):
    with pytest.raises(AuditError, match=message):
        step_pvalues(Scores.of(np.ones((2, 2)), **test), Scores.of(np.ones((2, 2)), **sound), calibration)
