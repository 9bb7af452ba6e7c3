import numpy as np
import pytest
from refusals import check_edges

from auditkit.limits.planning import calibrated_noncentrality, calibrated_power


@pytest.mark.parametrize(("runs", "q", "level"), [(9, 0.1, 0.1), (18, 0.1, 1 / 19), (99, 0.29, 0.29), (1, 0.5, 0.5)])
def test_with_no_fault_and_one_step_power_is_the_level_of_the_rank_test(runs, q, level):
    assert calibrated_power(0, 1, 1, runs, q) == pytest.approx(level, rel=1e-3)


def test_the_solver_inverts_the_curve():
    assert calibrated_power(calibrated_noncentrality(3, 5, 19), 3, 5, 19) == pytest.approx(0.8, abs=1e-6)
    assert calibrated_noncentrality(3, 1, 19, power=0.05) == 0 < calibrated_noncentrality(3, 1, 19, power=0.11) < 1
    assert calibrated_noncentrality(3, 5, 8) == np.inf and calibrated_power(9, 3, 5, 8) == 0


def test_bad_input_is_refused():
    usual = {"dimension": 1, "steps": 1, "calibration_runs": 1}
    refused = {name: [0] for name in (*usual, "q")}
    check_edges(calibrated_power, usual | {"noncentrality": 0}, refused | {"noncentrality": [-0.1, np.nan]})
    check_edges(calibrated_noncentrality, usual, {"power": [0, 1]})
