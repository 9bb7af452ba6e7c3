import numpy as np
import pytest
from refusals import check_edges
from scipy import stats

from auditkit.core.errors import AuditError
from auditkit.inference.residuals import rosenblatt


def test_an_atom_is_spread_over_its_own_interval():
    law, counts = stats.poisson(3), np.arange(9)
    place = np.random.default_rng(1).random(9)
    residuals = rosenblatt(counts[:, None], lambda _: law, rng=np.random.default_rng(1))
    assert stats.norm.cdf(residuals[:, 0]) == pytest.approx(law.cdf(counts - 1) + place * law.pmf(counts))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_count_far_out_is_finite_and_an_impossible_one_is_not():
    rng = np.random.default_rng(0)
    low, impossible = rosenblatt([[3], [-1]], lambda _: stats.poisson(2000), rng=rng)[:, 0]
    assert -65 < low < -60 and impossible == -np.inf


def test_one_state_or_a_batch_of_any_shape():
    for states in np.ones(2), np.ones((3, 1)), np.ones((2, 4, 3)):
        assert rosenblatt(states, lambda _: stats.norm(0, 2)) == pytest.approx(states / 2)


def test_bad_input_is_refused():
    laws = [lambda _: stats.norm(np.zeros((3, 2))), lambda _: stats.norm(0, [1, -1]), lambda _: stats.poisson(1)]
    usual = {"states": np.ones((2, 1)), "conditional": lambda _: stats.norm()}
    check_edges(rosenblatt, usual, {"states": [1.0, np.ones((2, 0))], "conditional": laws})


@pytest.mark.parametrize("tail", ["logcdf", "logsf"])
def test_one_missing_value_in_either_tail_is_refused(tail):
    law = stats.norm()
    setattr(law, tail, lambda values: np.array([-1, np.nan]))
    with pytest.raises(AuditError, match="NaN"):
        rosenblatt(np.ones((2, 1)), lambda _: law)
