import mpmath
import numpy as np
import pytest
from refusals import check_edges
from scipy import optimize, stats

from auditkit.inference.calibration import Scores
from auditkit.inference.evalues import (
    _debye,
    boosted_ebh_adjusted,
    ebh_adjusted,
    log_calibrated_evalues,
    log_likelihood_ratio,
    log_mixture_evalues,
    ranked_run_evalues,
    run_evalues,
)


@pytest.mark.parametrize("order", [0, 100, 200, 299])
def test_debyes_series_errs_only_in_its_fourth_term(order):
    with mpmath.workdps(30):
        exact = float(mpmath.log(mpmath.hyp0f1(order + 1, mpmath.mpf(300**2 - order**2) / 4)))
    assert _debye(order, np.array(300.0)) == pytest.approx(exact, abs=0.12 / 300**4, rel=0)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_ratio_is_accurate_at_every_scale_and_finite_at_infinity():
    scores = np.geomspace(0.01, 3e4, 25)
    exact = [float(mpmath.log(mpmath.hyp0f1(1.5, score * 5)) - 10) for score in scores]
    assert log_likelihood_ratio(scores, 3, 20) == pytest.approx(exact, abs=1e-10, rel=0)
    assert 1e100 < log_likelihood_ratio(np.inf, 3, 20) < np.inf
    refused = {"chi2": [[1, -0.1], [1, np.nan]], "dimension": [0], "noncentrality": [[1, -0.1], [1, np.inf]]}
    check_edges(log_likelihood_ratio, {"chi2": 0, "dimension": 1, "noncentrality": 0}, refused)


@pytest.mark.parametrize("dimension", [1, 8])
def test_the_default_mixture(dimension):
    sizes = np.sqrt(2 * dimension) * np.array([2, 4, 8, 16, 32])
    for score in 3, 60:
        ratio = stats.ncx2.pdf(score, dimension, sizes) / stats.chi2.pdf(score, dimension)
        assert log_mixture_evalues(score, dimension) == pytest.approx(np.log(ratio.mean()))
        assert log_mixture_evalues(score, dimension, sizes[:2]) == pytest.approx(np.log(ratio[:2].mean()))
    check_edges(log_mixture_evalues, {"chi2": 1, "dimension": 1}, {"noncentralities": [[]], "dimension": [0, -1]})


def test_the_calibrator():
    assert np.exp(log_calibrated_evalues([0.01, 1])) == pytest.approx([5, 0.5])
    check_edges(log_calibrated_evalues, {"p": 0.5}, {"kappa": [0, 1], "p": [2]})


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_ebh_takes_evidence_of_any_size():
    none, some, vast = ebh_adjusted([-np.inf, np.log(100), 1e9], [1, 1, 1], 2)
    assert (none, some) == pytest.approx((1, 0.02)) and 0 < vast < 1e-200
    usual = {"log_evalues": [1, 1], "lengths": [2], "t_max": 2}
    check_edges(ebh_adjusted, usual, {"t_max": [1], "log_evalues": [[1, np.nan]]})


@pytest.mark.parametrize(("t_max", "score"), [(1, 4.0), (2, 9.0), (3, 7.0), (12, 12.0), (12, 30.0), (12, 150.0)])
def test_boosting_is_never_below_the_exact_level_and_close_to_it(t_max, score):
    ranks, log_e = np.arange(1, t_max + 1), log_mixture_evalues(score, 2)
    cuts = [optimize.brentq(lambda a, k=k: log_mixture_evalues(a, 2) - log_e + np.log(k), 0, 500) for k in ranks]
    exact = t_max * np.sum(np.diff(stats.chi2.sf(cuts, 2), prepend=0) / ranks)
    assert exact <= boosted_ebh_adjusted([score], 2, [1], t_max)[0] <= 1.04 * exact


def test_boosting_at_the_extremes():
    tame, wild = boosted_ebh_adjusted([0, 1e4], 2, [1, 1], 12)
    assert tame == 1 and wild == ebh_adjusted(log_mixture_evalues([1e4], 2), [1], 12)[0]


def test_run_evalues_by_hand():
    sound = {"values": [1.0, 3, 2], "lengths": [2, 1]}
    test = {"values": [0.0, 4, 0.5], "lengths": [2, 1]}
    assert run_evalues(Scores(**test), Scores(**sound)) == pytest.approx([0, 3 * 4 / 10, 3 * 0.5 / 6.5])
    weighted = run_evalues(Scores(**test, weights=[3, 2]), Scores(**sound, weights=[2, 5]))
    assert weighted == pytest.approx([0, 10 * 4 / (18 + 12), 9 * 0.5 / (18 + 1)])
    assert run_evalues(Scores.of([[0.25]]), Scores.of([[0.25]])).tolist() == [1]
    assert run_evalues(Scores.of([[0]]), Scores.of([[0]])).tolist() == [0]
    bad = [Scores.of([[1, -0.1]]), Scores.of([[1, np.inf]])]
    check_edges(run_evalues, {"test": Scores(**test), "reference": Scores(**sound)}, {"test": bad, "reference": bad})


def test_ranked_evalues_learn_their_scale_from_alternate_groups():
    # The runs that score 2 and 4 are the ruler, on which 1, 3 and 5 are worth 1, 9/4 and 9.
    values, test = [[1.0], [2], [3], [4], [1]], Scores.of([[5.0]])
    assert ranked_run_evalues(test, Scores.of(values)) == pytest.approx(4 * 9 / (9 + 1 + 9 / 4 + 1))
    grouped = Scores.of(values, groups=[10, 20, 30, 20, 10], weights=[2, 1, 4, 1, 2])
    assert ranked_run_evalues(Scores.of([[5.0]], weights=[3]), grouped) == pytest.approx(9 * 9 / (27 + 2 + 9))
