from dataclasses import replace

import numpy as np
import pytest
from refusals import check_edges
from scipy import stats

from auditkit.limits.inflation import Extrapolation, safe_variance

MODEL = Extrapolation(dimension=5, slope=3, fit_error=0.7, noise=1.5, nearest=0.4, level=0.05)
TAU = stats.chi2.isf(0.05, 5)


@pytest.mark.parametrize("bias", [0, 3, 30, 4000, 5000, 9000])
def test_the_safe_variance_uses_the_level_exactly(bias):
    variance = safe_variance(bias, 500, noise=1.5)
    assert stats.ncx2.sf(variance * stats.chi2.isf(0.01, 500) / 1.5**2, 500, (bias / 1.5) ** 2) == pytest.approx(
        0.01, rel=1e-4
    )


def test_the_theorems_gamma_meets_its_condition_with_equality():
    gamma = MODEL.sufficient_gamma()
    a, b = 2 * (3 + 0.7 / 0.4) ** 2 / gamma, 2 * 1.5**2 / (1 + gamma * 0.4**2)
    assert b < 1 and a / (1 - b) == pytest.approx(TAU)


@pytest.mark.parametrize(
    "model", [MODEL, replace(MODEL, noise=0.5, nearest=0.01, fit_error=0), replace(MODEL, noise=0.1)]
)
def test_the_smallest_gamma_against_a_fine_search(model):
    distance = model.nearest * np.geomspace(1, 1e4, 600)
    variance = safe_variance(model.slope * distance + model.fit_error, 5, noise=model.noise, level=0.05)
    assert model.smallest_gamma() == pytest.approx(((variance - 1) / distance**2).max(), rel=1e-4)


def test_a_model_that_needs_no_inflation():
    assert Extrapolation(5, slope=0, noise=0.5).smallest_gamma() == 0


def test_false_flags_and_power_are_tails_of_one_law():
    def flagged(squared_shift):
        return stats.ncx2.sf(TAU * (1 + 0.6 * 3**2) / 1.5**2, 5, squared_shift / 1.5**2)

    assert MODEL.false_flag_rate(0.6, 3) == pytest.approx(flagged(9.7**2))
    assert flagged(MODEL.detectable(0.6, 3)) == pytest.approx(0.8)


def test_bad_input_is_refused():
    refused = {"dimension": [0.9], "noise": [0, -1], "level": [0]}
    check_edges(safe_variance, {"bias": 1, "dimension": 1, "noise": 0.5}, refused)
    refused |= {"slope": [-0.1, np.inf], "fit_error": [-0.1], "nearest": [0]}
    check_edges(Extrapolation, {"dimension": 1, "slope": 0, "noise": 0.5}, refused)


@pytest.mark.parametrize("nearest", [0.01, 0.012, 0.014])
def test_the_worst_distance_is_found_on_either_side_of_the_coarse_grid(nearest):
    model = Extrapolation(5, slope=3, noise=0.5, nearest=nearest)
    assert model.smallest_gamma() == pytest.approx(replace(model, nearest=0.02).smallest_gamma(), rel=1e-7)
