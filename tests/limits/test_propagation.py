import numpy as np
import pytest
from refusals import check_edges

from auditkit.limits.propagation import discrete_envelope, propagation_envelope


def test_the_lower_edge_stops_at_zero():
    lower, upper = discrete_envelope([0, 0.5, 0.75], 2)
    assert lower.tolist() == [1, 0, 0] and upper == pytest.approx([1, 1.5, 1.5])


@pytest.mark.parametrize("envelope", [propagation_envelope, discrete_envelope])
def test_bad_input_is_refused(envelope):
    times = [[], [[0, 1]], [-0.1, 0.5], [0, 0.5, 1.1], [0, 0.5, 0.5], [1]]
    check_edges(
        envelope,
        {"times": [0, 0.5, 1], "lipschitz": 0},
        {"times": times, "lipschitz": [-1, np.inf]},
        {"times": [[0.5]]},
    )
