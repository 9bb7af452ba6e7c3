import pytest
from refusals import check_edges

from auditkit.inference.robustness import inflated_pvalues, misspecified_fdr


def test_the_bounds_add_and_stop_at_one():
    assert [misspecified_fdr(0.1, gaps) for gaps in ([0.02, 0.03], [0, 1])] == pytest.approx([0.15, 1])
    assert inflated_pvalues([0.1, 0.9], 0.25) == pytest.approx([0.35, 1])


def test_bad_input_is_refused():
    check_edges(misspecified_fdr, {"q": 0.1, "distances": [0]}, {"q": [0], "distances": [[0, -0.1], [0, 1.1]]})
    check_edges(inflated_pvalues, {"p": 0.5, "epsilon": 0}, {"epsilon": [-0.1, 1], "p": [2]})
