import numpy as np
import pytest
from refusals import check_edges

from auditkit.limits.floor import bump, confusable_shift


def test_at_the_floor_the_two_worlds_diverge_by_an_eighth():
    height = confusable_shift(50, 1, slope=3, noise=0.2, density=2)
    states = np.linspace(0, 0.5, 100_001)[:, None]
    assert 50 * np.mean(bump(states, 0.25, height, slope=3) ** 2) / (2 * 0.2**2) == pytest.approx(1 / 8, rel=1e-4)


def test_bad_input_is_refused():
    refused = {"steps": [[1, 0.9]], "dimension": [[1, 0.9]], "slope": [0], "noise": [0], "density": [0]}
    check_edges(confusable_shift, {"steps": 1, "dimension": 1}, refused)
