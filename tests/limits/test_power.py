import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from refusals import check_edges
from scipy import stats

from auditkit.core.errors import AuditError
from auditkit.limits.power import (
    asymptotic_noncentrality,
    chi2_noncentrality,
    chi2_power,
    crossover_sparsity,
    max_noncentrality,
    max_power,
    projected_power,
)

both_scores = pytest.mark.parametrize(
    ("curve", "solver"), [(chi2_power, chi2_noncentrality), (max_power, max_noncentrality)]
)


@both_scores
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=30)
@given(st.integers(1, 4096), st.floats(1e-12, 0.2), st.floats(0.3, 0.999), st.floats(1e-4, 1))
def test_a_solver_inverts_its_curve(curve, solver, dimension, level, power, ratio):
    size = solver(dimension, level=level, power=power, variance_ratio=ratio)
    assert curve(size, dimension, level=level, variance_ratio=ratio) == pytest.approx(power, abs=1e-7)


@both_scores
def test_power_runs_from_the_level_to_one(curve, solver):
    assert curve([[0, 1e300]], 16, level=1e-9) == pytest.approx(np.array([[1e-9, 1]]), rel=1e-6, abs=0)
    assert solver(16, level=0.5, power=0.2) == 0
    assert solver(16, variance_ratio=10) == 0


@both_scores
@pytest.mark.parametrize("ratio", [0.25, 1, 2])
def test_one_dimension_is_a_z_test(curve, solver, ratio):
    threshold, law = stats.norm.isf(0.005), stats.norm(3, np.sqrt(ratio))
    assert curve(9, 1, variance_ratio=ratio) == pytest.approx(law.sf(threshold) + law.cdf(-threshold))


def test_without_noise_the_shift_must_reach_the_threshold():
    assert chi2_noncentrality(64, variance_ratio=1e-14) == pytest.approx(stats.chi2.isf(0.01, 64), rel=1e-5)


def test_the_crossover_is_the_last_sparsity_that_the_maximum_wins():
    for dimension in (2, 3, 20, 4096):
        k = crossover_sparsity(dimension)
        below, above = (max_noncentrality(dimension, sparsity=sparsity) for sparsity in (k, k + 1))
        assert below < chi2_noncentrality(dimension) <= above
    assert crossover_sparsity(1) == crossover_sparsity(8, level=0.5, power=0.2) == 0


def test_keeping_nearly_everything_changes_little():
    sizes = [0, 40, 80]
    assert projected_power(sizes, 256, 255) == pytest.approx(chi2_power(sizes, 256), abs=0.003)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: chi2_power(-1, 8), "noncentrality"),
        (lambda: max_power(np.nan, 8), "noncentrality"),
        (lambda: chi2_noncentrality(0), "dimension"),
        (lambda: chi2_noncentrality(2.5), "dimension"),
        (lambda: chi2_noncentrality(8, power=1), "power"),
        (lambda: asymptotic_noncentrality(8, level=5), "level"),
        (lambda: max_noncentrality(8, variance_ratio=0), "variance_ratio"),
        (lambda: max_noncentrality(8, sparsity=0), "sparsity"),
        (lambda: projected_power(10, 8, 9), "kept"),
    ],
)
def test_bad_settings_are_named(call, cause):
    with pytest.raises(AuditError, match=cause):
        call()


def test_the_normal_limit_takes_over_smoothly():
    threshold = stats.chi2.isf(0.01, 64)
    ratio = threshold / 1.01e9
    sizes = threshold + np.array([-0.01, 0, 0.01])
    exact = stats.ncx2.sf(threshold / ratio, 64, sizes / ratio)
    assert chi2_power(sizes, 64, variance_ratio=ratio) == pytest.approx(exact, abs=1e-5)


def test_the_edges_of_the_settings():
    usual = {"noncentrality": [0, 1], "dimension": 1}
    refused = {"noncentrality": [[1, -0.1], [1, np.inf]], "dimension": [0, 1.5], "level": [0, 1]}
    for curve in chi2_power, max_power:
        check_edges(curve, usual, refused | {"variance_ratio": [0, np.inf]})
    check_edges(projected_power, {"noncentrality": 1, "dimension": 3, "kept": 1}, refused | {"kept": [0, 1.5, 4]})
    check_edges(asymptotic_noncentrality, {"dimension": 1}, {"power": [0, 1], "dimension": [0]})
    assert asymptotic_noncentrality(8, level=0.5, power=0.2) == 0


def test_power_at_a_vast_threshold_when_the_noise_is_most_of_the_score():
    dimension, sizes = 10**9, np.array([0, 1e5, 2e5])
    exact = stats.norm.sf(stats.chi2.isf(0.01, dimension), dimension + sizes, np.sqrt(2 * dimension + 4 * sizes))
    assert chi2_power(sizes, dimension) == pytest.approx(exact, abs=1e-4)


def test_a_projection_of_three_dimensions_to_two_has_a_known_share():
    shares = 1 - ((np.arange(2000) + 0.5) / 2000) ** 2  # A coordinate on the sphere is uniform
    assert projected_power(20, 3, 2, level=0.05) == pytest.approx(
        chi2_power(20 * shares, 2, level=0.05).mean(), rel=1e-5
    )


def test_a_large_shift_is_found_when_the_noise_is_wider_than_the_models():
    assert chi2_power([1e5, 1e300], 2, level=1e-200, variance_ratio=400) == pytest.approx([1, 1], abs=1e-12)


def test_the_crossover_at_a_power_just_above_the_level():
    options = {"level": 0.001, "power": 0.003}
    needed = chi2_noncentrality(8, **options)
    assert max_noncentrality(8, **options) < needed < max_noncentrality(8, sparsity=2, **options)
    assert crossover_sparsity(8, **options) == 1
