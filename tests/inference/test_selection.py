import numpy as np
import pytest
from refusals import check_edges

from auditkit.inference.selection import gamma_star


def test_selection_that_is_allowed_for_already_counts():
    assert gamma_star([0.02], 0.1, selection=3) == pytest.approx([15])
    assert 1e200 < gamma_star(0, 0.1) < np.inf
    check_edges(gamma_star, {"p": 0.5, "q": 0.1}, {"q": [0], "selection": [0.99, np.inf], "p": [2]})
