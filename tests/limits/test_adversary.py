import numpy as np
import pytest
from refusals import check_edges

from auditkit.limits.adversary import damage_ratio, dyadic_horizons, horizon_efficiency


def test_by_hand():
    assert damage_ratio([0, 0.6], 0.8) == pytest.approx([0.2, 0.5])
    assert [dyadic_horizons(longest) for longest in (1, 2, 3, 4, 5)] == [
        (1,),
        (1, 2),
        (1, 2, 3),
        (1, 2, 4),
        (1, 2, 4, 5),
    ]
    assert horizon_efficiency([2, 9], 6) == pytest.approx(2 / 3)


def test_bad_input_is_refused():
    refused = {"time": [[0, -0.1], [0, 0.9]], "end": [1], "scale": [[1, 0], [1, np.inf]]}
    check_edges(damage_ratio, {"time": [0, 0.8], "end": 0.8, "scale": 0.1}, refused)
    check_edges(dyadic_horizons, {"longest": 1}, {"longest": [0, 1.5]})
    check_edges(horizon_efficiency, {"horizons": [1], "spread": 1}, {"horizons": [[], [0]], "spread": [0]})
