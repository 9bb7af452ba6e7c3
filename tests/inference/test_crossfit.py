import numpy as np
import pytest

from auditkit.inference._crossfit import worst_case


def test_the_bound_adds_to_q_and_stops_at_one():
    assert worst_case(q=0.2, groups=50) == pytest.approx(0.2 + np.sqrt(np.pi * 5 / 400))
    assert worst_case(q=0.2, groups=1) == 1
