import numpy as np
import pytest
from refusals import check_edges

from auditkit.limits.testability import log_shift_ratios, rattled
from auditkit.studies.montecarlo import Estimate


def test_only_later_steps_go_wild_and_they_share_the_distance():
    second = rattled(np.zeros((20_000, 5, 2)), 1, 0.6, np.random.default_rng(0))
    assert not second[:, :2].any() and np.unique(second[:, 2:].sum(-1)).tolist() == [0, 20]
    for step in 2, 3, 4:
        Estimate.of(second[:, step, 0] > 0).near(0.2)


def test_coordinates_add_their_evidence():
    assert log_shift_ratios(np.array([[3.0, 1]]), np.array([2.0, 4])) == pytest.approx([4 - 4])
    assert log_shift_ratios(np.array([[3.0, 5]]), np.array([2.0, 4])) == pytest.approx([4 + 12])


def test_bad_input_is_refused():
    usual = {"innovations": np.zeros((9, 3, 1)), "step": 0, "distance": 0.1, "rng": np.random.default_rng(0)}
    check_edges(rattled, usual, {"innovations": [np.zeros((9, 3))], "step": [-1, 2], "distance": [0]}, {"step": [1]})
