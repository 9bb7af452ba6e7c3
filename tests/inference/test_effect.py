"""The minimum effect: the discount's bound for any residual, and bad input."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from auditkit.core.errors import AuditError
from auditkit.inference.effect import discount, tolerated_shift

vectors = arrays(np.float64, (3, 4), elements=st.floats(-50, 50))


@given(vectors, vectors, st.floats(0, 0.999))
def test_a_tolerated_shift_never_raises_either_norm(sound, direction, effect):
    shift = tolerated_shift(effect) * direction / np.maximum(np.linalg.norm(direction, axis=1, keepdims=True), 1)
    for order in 2, np.inf:
        shrunk = np.linalg.norm(discount(sound + shift, effect), order, axis=1)
        assert (shrunk <= np.linalg.norm(sound, order, axis=1) + 1e-9).all()


def test_extreme_and_empty_residuals():
    residuals = np.array([[0.0, 0], [1e300, 0], [-np.inf, 0]])
    assert np.array_equal(discount(residuals, 0.5), residuals)
    assert discount(np.zeros((0, 3)), 0.5).shape == (0, 3)


@pytest.mark.parametrize("effect", [-0.1, 1, np.nan])
def test_an_effect_that_is_not_a_total_variation_is_refused(effect):
    with pytest.raises(AuditError, match="min_effect"):
        discount(np.zeros((1, 1)), effect)


def test_the_discount_takes_no_more_than_it_must():
    one = 0.3829249225480262  # Forgives one standard deviation
    assert discount(np.array([[3.0, -3, 3, 3], [0.3, 0.4, 0, 0]]), one) == pytest.approx(
        np.array([[2, -2, 2, 2], [0] * 4])
    )
    assert discount(np.array([[-12.0, 5]]), one) == pytest.approx(np.array([[-11, 5 * 12 / 13]]))
    assert discount(np.zeros((1, 2)), 0).tolist() == [[0, 0]]
