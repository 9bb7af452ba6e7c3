import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import stats

from auditkit.core.errors import AuditError
from auditkit.inference.scores import STATISTICS, cost_pvalues, repeat_counts

every_score = pytest.mark.parametrize("score", STATISTICS.values(), ids=list(STATISTICS))


@every_score
@pytest.mark.parametrize("dimension", [1, 2, 7, 4096])
@pytest.mark.parametrize("sign", [1, -1])
def test_scores_keep_rising_far_in_the_tails(score, dimension, sign):
    residuals = np.tile(np.random.default_rng(0).standard_normal(dimension), (7, 1))
    residuals[:, 0] = sign * np.array([30, 40, 60, 1e3, 1e3 + 1, 1e6, 1e50])
    assert (np.diff(score(residuals)) > 0).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(arrays(np.float64, array_shapes(max_dims=3), elements=st.floats(allow_nan=False)))
def test_scores_are_finite_and_drop_the_last_axis(residuals):
    for score in STATISTICS.values():
        scores = score(residuals)
        assert scores.shape == residuals.shape[:-1]
        assert np.isfinite(scores).all()


@every_score
def test_no_steps_give_no_scores(score):
    assert score(np.empty((0, 3))).shape == (0,)


@every_score
@pytest.mark.parametrize("residuals", [1.0, np.empty((3, 0)), [[0.0, np.nan]]])
def test_bad_residuals_are_refused(score, residuals):
    with pytest.raises(AuditError, match="residuals"):
        score(residuals)


def test_cost_pvalues_are_exactly_valid_for_a_discrete_law():
    law, costs = stats.poisson(3), np.arange(40)
    p = cost_pvalues(costs, law)
    assert all(law.pmf(costs)[p <= level].sum() <= level + 1e-12 for level in p)


def test_cost_pvalues_take_a_law_for_each_step_and_pass_over_unknown_costs():
    p = cost_pvalues([np.exp(2), np.exp(2), np.nan], stats.lognorm([1, 2, 1]))
    assert p == pytest.approx([2 * stats.norm.sf(2), 2 * stats.norm.sf(1), 1])


def test_a_broken_cost_law_is_refused():
    with pytest.raises(AuditError, match="parameters"):
        cost_pvalues([1], stats.poisson(-1))


@given(st.lists(st.lists(st.integers(0, 3))))
def test_repeat_counts_agree_with_counting(runs):
    steps, lengths = np.array([step for run in runs for step in run]), [len(run) for run in runs]
    expected = [run[:i].count(step) for run in runs for i, step in enumerate(run)]
    assert repeat_counts(steps, lengths).tolist() == expected
    assert repeat_counts(np.column_stack([steps // 2, steps % 2]), lengths).tolist() == expected


@pytest.mark.parametrize(("steps", "lengths"), [([1, 2], [3]), (1, None), (np.zeros((2, 2, 2)), None)])
def test_repeat_counts_refuse_a_wrong_shape(steps, lengths):
    with pytest.raises(AuditError, match="shape"):
        repeat_counts(steps, lengths)


def test_the_two_sided_score_is_exact_on_both_sides_of_the_underflow():
    for dimension, scores in (3, [1100, 1160, 1250, 1600]), (4096, [1600, 1780, 1850, 7750, 7900, 9000]):
        for score in scores:
            limits = (0, score / 2) if score < dimension else (score / 2, mpmath.inf)
            exact = -float(mpmath.log(2 * mpmath.gammainc(dimension / 2, *limits, regularized=True)))
            residual = np.full(dimension, np.sqrt(score / dimension))
            assert STATISTICS["two-sided"](residual) == pytest.approx(exact, rel=1e-12)


def test_residuals_count_as_between_1e_minus_12_and_1e100():
    assert STATISTICS["max"](np.array([[np.inf], [-np.inf]])).tolist() == [1e100, 1e100]
    assert STATISTICS["chi2"](np.array([[1.2e100], [1]])) == pytest.approx([1e200, 1])
    for name in "two-sided", "higher-criticism":
        zero, least, more = STATISTICS[name](np.array([[0], [1e-12], [1.5e-12]]))
        assert zero == least != more


@pytest.mark.parametrize("dimension", [1, 4, 5])
def test_higher_criticism_reads_the_smaller_half_of_the_pvalues(dimension):
    residuals = np.random.default_rng(0).normal(size=(200, dimension))
    p, rank = np.sort(2 * stats.norm.sf(np.abs(residuals))), np.arange(1, dimension + 1)
    excess = ((rank - dimension * p) / np.sqrt(dimension * p * (1 - p)))[:, rank <= np.ceil(dimension / 2)]
    assert np.sinh(STATISTICS["higher-criticism"](residuals)) == pytest.approx(excess.max(1))


def test_one_broken_cost_law_among_many_is_refused():
    with pytest.raises(AuditError, match="parameters"):
        cost_pvalues([1, 1], stats.poisson([1, -1]))
    assert repeat_counts(["a", "a"]).tolist() == [0, 1]
