import numpy as np
import pytest
from refusals import check_edges
from scipy import stats

from auditkit.limits.endings import Fork, blinding_variance, false_flag_floor, routed_variance

TAU = stats.chi2.isf(0.01, 9)


def test_a_fork_by_hand():
    fork = Fork(separation=5, gap=2, increment=0.1, remaining=0.4, drift_slope=3)
    assert (fork.mean_slope(2), fork.miss(2), fork.miss(99)) == pytest.approx((1.8, 3.2, 0))
    assert fork.routing_slope() == pytest.approx(14.8) and Fork(5, 2, 0.1, 0.4).mean_slope(0) == 1
    assert [Fork(r, w, 0.1, 0.4).routing_slope() for r, w in [(0, 0), (1, 4), (1, 0)]] == [0, 0, np.inf]
    assert Fork(1.1, 2, 0.1, 0.4).routing_slope() == pytest.approx(0.4)


def test_the_variances_and_the_floor_by_hand():
    assert blinding_variance(6, 9) == pytest.approx(9 / TAU)
    assert routed_variance(5, 9, spread=3) == pytest.approx(18 + 50 / TAU)
    assert false_flag_floor(36, 9, spread=3) == false_flag_floor(12, 9) == pytest.approx(1 - np.exp(-4.5))
    assert false_flag_floor(1, 9) == 0


def test_bad_input_is_refused():
    refused = {"separation": [-1], "gap": [-1], "drift_slope": [-1], "increment": [0, 1.1], "remaining": [1.1]}
    check_edges(Fork, {"separation": 0, "gap": 0, "increment": 1, "remaining": 1}, refused)
    check_edges(blinding_variance, {"miss": 1, "dimension": 1}, {"level": [0]})
    check_edges(routed_variance, {"routing_error": 1, "dimension": 1}, {"level": [0]})
