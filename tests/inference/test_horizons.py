import numpy as np
import pytest
from refusals import check_edges
from scipy import stats

from auditkit.inference.horizons import adjusted_window_pvalues, flagged_windows, window_residuals

RUNS = np.random.default_rng(0).normal(0, 3, (4, 3, 2))


def test_a_window_stops_at_the_question():
    whole = RUNS.cumsum(1) / np.sqrt([[1], [2], [3]])
    for horizon in 3, 99:
        assert window_residuals(RUNS, horizon, transition=1) == pytest.approx(whole)


def test_windows_of_all_horizons_are_one_padded_family():
    scores = np.stack([(window_residuals(RUNS, k, transition=0.5) ** 2).sum(-1) for k in (1, 2)], axis=1)
    padded = np.pad(stats.chi2.sf(scores, 2).reshape(4, 6), [(0, 0), (0, 4)], constant_values=1)
    expected = stats.false_discovery_control(padded, axis=1, method="by")[:, :6].reshape(4, 2, 3)
    assert adjusted_window_pvalues(RUNS, [1, 2], t_max=5, transition=0.5) == pytest.approx(expected)
    assert adjusted_window_pvalues(RUNS[0, :1], [1], t_max=1, transition=1).shape == (1, 1)


def test_flagged_windows_come_narrowest_first_and_once_each():
    flags = np.array([[1, 0, 0, 1], [1, 1, 0, 1]], dtype=bool)
    assert flagged_windows(flags, [1, 3]) == [range(1), range(3, 4), range(2), range(1, 4)]
    check_edges(flagged_windows, {"flags": flags, "horizons": [1, 3]}, {"flags": [flags[:1], flags[:, 0]]})


def test_bad_input_is_refused():
    refused = {
        "innovations": [[1.0], np.ones((0, 2)), np.ones((3, 0)), [[1, np.inf]]],
        "horizon": [0, 1.5],
        "transition": [np.ones(2), [1, 1, np.nan]],
        "covariance": [0, np.ones((2, 2))],
    }
    usual = {"innovations": RUNS, "transition": 1}
    check_edges(window_residuals, usual | {"horizon": 2}, refused, {"innovations": [np.ones((0, 3, 2))]})
    check_edges(adjusted_window_pvalues, usual | {"horizons": [1], "t_max": 3}, {"horizons": [[]], "t_max": [2]})
