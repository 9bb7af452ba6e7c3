import numpy as np
import pytest
from refusals import check_edges
from scipy import stats

from auditkit.core.errors import AuditError
from auditkit.inference.anchor import contamination, huber_anchor, project_anchor

RNG = np.random.default_rng(0)
RESIDUALS, LOADINGS = RNG.standard_normal((6, 3)), RNG.standard_normal((6, 3, 3))
both = pytest.mark.parametrize("correct", [project_anchor, huber_anchor])


def test_matrix_loadings_match_stacked_least_squares():
    expected = np.linalg.lstsq(LOADINGS.reshape(18, 3), RESIDUALS.ravel())[0]
    fit = project_anchor(RESIDUALS, LOADINGS)
    assert fit.error == pytest.approx(expected) and fit.leverage.sum() == pytest.approx(1)


@both
def test_scores_do_not_depend_on_the_anchors_error(correct):
    moved = correct(RESIDUALS + LOADINGS @ [50, -20, 3], LOADINGS)
    assert moved.scores == pytest.approx(correct(RESIDUALS, LOADINGS).scores)


@both
def test_a_step_with_all_the_leverage_is_not_tested(correct):
    assert correct(RESIDUALS[:1], [0.5]).scores.tolist() == [0]


@both
def test_with_no_loading_nothing_changes(correct):
    assert correct(RESIDUALS, np.zeros(6)).scores == pytest.approx((RESIDUALS**2).sum(1))


def test_the_huber_estimate_stops_following_a_growing_fault():
    fault = (np.arange(6) == 2)[:, None]
    large, vast = (huber_anchor(RESIDUALS + size * fault, np.ones(6)).error for size in (1e3, 1e9))
    assert vast == pytest.approx(large, abs=0.01) and np.linalg.norm(vast) < 3


@both
@pytest.mark.parametrize(
    ("residuals", "loadings"), [([1.0], [1.0]), (RESIDUALS, np.ones(5)), (RESIDUALS, np.full(6, np.inf))]
)
def test_bad_input_is_refused(correct, residuals, loadings):
    with pytest.raises(AuditError, match="oadings"):
        correct(residuals, loadings)


def test_contamination_at_the_edges():
    assert contamination([0, 1], 1, 50).tolist() == [0, 0]
    with pytest.raises(AuditError, match="one of those steps"):
        contamination([0.5, 0.5], 2, 1)


def test_contamination_by_hand():
    assert contamination([0.2, 0.5, 0.3], 0, 10) == pytest.approx([8, 2, 0.6 / 0.7])
    assert contamination([0.5, 1 + 1e-10], 1, 10) == pytest.approx([10, 0])
    refused = {"leverage": [[[0.5]], [0.5, -0.1], [0.5, 1.001]], "step": [-1], "noncentrality": [-0.1]}
    check_edges(contamination, {"leverage": [0.5, 0.5], "step": 0, "noncentrality": 0}, refused)


def test_matrix_scores_are_whitened_by_their_own_variance():
    fit, stacked = project_anchor(RESIDUALS, LOADINGS), LOADINGS.reshape(18, 3)
    for step, left in enumerate(RESIDUALS - LOADINGS @ fit.error):
        variance = np.eye(3) - LOADINGS[step] @ np.linalg.inv(stacked.T @ stacked) @ LOADINGS[step].T
        assert fit.scores[step] == pytest.approx(left @ np.linalg.solve(variance, left))
    assert project_anchor([[1.0], [0]], [1, 1e-3]).scores[0] == pytest.approx(1e-6, rel=1e-4)


def test_the_huber_estimate_solves_its_equation():
    wild = RESIDUALS + 30 * (np.arange(6) == 2)[:, None]
    left = wild - huber_anchor(wild, np.ones(6)).error
    pulls = left * np.minimum(1, np.sqrt(stats.chi2.isf(0.1, 3)) / np.linalg.norm(left, axis=1, keepdims=True))
    assert pulls.sum(0) == pytest.approx(0, abs=1e-5)


def test_one_bad_number_or_an_empty_axis_is_refused():
    refused = {"residuals": [[[1], [np.nan]], np.ones((2, 0))], "loadings": [[1, np.nan]]}
    check_edges(project_anchor, {"residuals": [[1.0], [2]], "loadings": [1, 1]}, refused)
    check_edges(lambda steps: project_anchor(np.ones((steps, 2)), np.ones(steps)), {"steps": 1}, {"steps": [0]})


@both
def test_a_batch_is_its_runs_one_by_one(correct):
    batch = np.stack([RESIDUALS, 5 * RESIDUALS[::-1]])
    assert correct(batch, LOADINGS).scores[1] == pytest.approx(correct(batch[1], LOADINGS).scores, rel=1e-4)


def test_a_step_with_all_the_leverage_takes_no_contamination():
    assert contamination([0, 1], 0, 50).tolist() == [50, 0]
