import numpy as np
import pytest
from refusals import check_edges

from auditkit.inference.fdr import bh_adjusted, by_adjusted, fdp_bound, step_up


def test_stepping_up_by_hand():
    assert step_up([0.9, 0.3, 0.4, 5], [3, 0, 1]) == pytest.approx([0.3, 0.2, 0.2, 5])
    assert bh_adjusted([0.9, 0.01], [2], 4) == pytest.approx([1, 0.04])
    assert by_adjusted([0.9, 0.01], [2], 2) == pytest.approx([1, 0.03])
    assert by_adjusted([], [], 1).size == 0
    check_edges(step_up, {"values": [1, 2], "lengths": [2]}, {"lengths": [[1], [2, 1]]})


@pytest.mark.parametrize("adjust", [by_adjusted, bh_adjusted])
def test_what_can_be_adjusted(adjust):
    refused = {"p": [[0.5, 0.5, -0.1], [0.5, 0.5, 1.1], [0.5, 0.5, np.nan]], "t_max": [1]}
    check_edges(adjust, {"p": [0, 0.5, 1], "lengths": [2, 1], "t_max": 2}, refused)
    check_edges(adjust, {"p": [], "lengths": [], "t_max": 1}, {"t_max": [0]})


@pytest.mark.parametrize("size", [None, 3000])
def test_the_bound_for_one_report_is_its_formula(size):
    p, s, delta = np.linspace(0.01, 0.3, 30), np.array([0.001, 0.01, 0.105, 0.3]), 0.4
    log = np.log((2 if size else 1) / delta)
    allowed = 32 * (s + (np.sqrt(log / (2 * size)) if size else 0)) + np.sqrt(32 * log / 2)
    assert fdp_bound(p, s, 32, delta=delta, calibration_size=size) == pytest.approx([0, 1, *allowed[2:] / [10, 30]])


def test_what_can_be_bounded():
    refused = {"delta": [0, 0.51], "calibration_size": [0], "t_max": [1], "thresholds": [2], "p": [[-1]]}
    usual = {"p": [0.1, 0.2], "thresholds": 0.1, "t_max": 2}
    check_edges(fdp_bound, usual, refused, {"delta": [0.5], "calibration_size": [1]})
