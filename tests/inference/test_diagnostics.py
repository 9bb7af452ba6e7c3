"""Tests of fit: edge cases and bad input."""

import numpy as np
import pytest
from refusals import check_edges
from scipy import stats

from auditkit.core.errors import AuditError
from auditkit.inference.diagnostics import Diagnostics, Stratum, _anderson_darling_pvalue, diagnose


@pytest.mark.parametrize("n", [1, 2, 19, 45, 500])
def test_any_sample_size_gives_ordered_points_and_a_verdict(n):
    rng = np.random.default_rng(0)
    result = diagnose(rng.chisquare(3, n), 3, rng.random(n))
    points = result.qq()
    assert (points["low"] < points["expected"]).all() and (points["expected"] < points["high"]).all()
    assert len(result.to_frame()) == {45: 3, 500: 5}.get(n, 1)
    assert "A pass proves nothing" in str(result)


@pytest.mark.parametrize("score", [0.0, 1e300, np.inf])
def test_extreme_scores_are_rejected_with_finite_statistics(score):
    result = diagnose(np.full(100, score), 768, np.arange(100))
    assert result.rejected and np.isfinite(result.strata[0].anderson_darling)


def test_tied_times_share_a_stratum():
    scores = np.random.default_rng(0).chisquare(2, 200)
    assert [s.name for s in diagnose(scores, 2, np.zeros(200)).strata] == ["all steps"]
    assert [s.name for s in diagnose(scores, 2, np.arange(200) % 2).strata] == ["all steps", "time 0", "time 1"]


def test_a_perfect_fit_has_p_one():
    result = diagnose(-2 * np.log((np.arange(1000) + 0.5) / 1000), 2, np.zeros(1000))
    assert result.strata[0].anderson_darling_p == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        {"chi2": [], "time": []},
        {"chi2": [1.0]},
        {"chi2": [1.0, np.nan]},
        {"chi2": [1.0, -1.0]},
        {"time": [0.0, np.nan]},
        {"dimension": 0},
        {"bins": 0},
        {"level": 1},
    ],
)
def test_bad_input_is_refused(change):
    with pytest.raises(AuditError):
        diagnose(**{"chi2": [1.0, 2.0], "dimension": 2, "time": [0.0, 1.0]} | change)


def test_published_points_of_the_anderson_darling_law():
    assert [_anderson_darling_pvalue(z) for z in (1.933, 2.492, 3.878)] == pytest.approx([0.1, 0.05, 0.01], rel=1e-3)
    assert [_anderson_darling_pvalue(z) for z in (0, 0.05, 1e4)] == pytest.approx([1, 1, 0], abs=1e-8)
    assert 1 - _anderson_darling_pvalue(0.05) > 1e-10


def test_a_stratum_against_scipy():
    scores = 1.3 * np.random.default_rng(0).chisquare(3, 300)
    [whole] = diagnose(scores, 3, np.zeros(300)).strata
    ks, u = stats.kstest(scores, stats.chi2(3).cdf, method="asymp"), np.sort(stats.chi2.cdf(scores, 3))
    distance = -300 - np.mean(np.arange(1, 600, 2) * np.log(u * (1 - u[::-1])))
    found = whole.mean_ratio, whole.ks, whole.ks_p, whole.anderson_darling
    assert found == pytest.approx((scores.mean() / 3, ks.statistic, ks.pvalue, distance))
    rank = 1 + np.searchsorted(np.sort(scores), whole.qq[:, 1])
    assert 30 < len(rank) <= 40 and rank[0] == 1 and rank + rank[::-1] == pytest.approx(301)
    expected = stats.chi2.ppf(stats.beta.ppf([[0.5], [0.025], [0.975]], rank, 301 - rank), 3)
    assert whole.qq[:, [0, 2, 3]] == pytest.approx(expected.T)


def test_the_verdict_pays_for_every_test_and_names_the_worst_fit_for_its_size():
    def verdict(ks_p, anderson_darling_p, level=0.05):
        overall = Stratum("all steps", 100, 1, 0, ks_p, 5, 0.9, np.zeros(0))
        return Diagnostics([overall, Stratum("the end", 20, 1.5, 0, 0.9, 2, anderson_darling_p, np.zeros(0))], 3, level)

    assert [verdict(*p).p for p in [(0.01, 0.5), (0.5, 0.02), (0.5, 0.5)]] == pytest.approx([0.04, 0.08, 1])
    assert verdict(0.125, 1, level=0.5).rejected and not verdict(0.126, 1, level=0.5).rejected
    assert all(
        part in repr(verdict(0.01, 1)) for part in ("of 100 sound", "p = 0.04", "worst for the end", "1.5 times")
    )
    assert "p = 1.6e-10" in repr(verdict(4e-11, 1)) and "p < 1e-10" in repr(verdict(2e-11, 1))


def test_strata_are_equal_and_hold_twenty_steps_or_more():
    def sizes(time, **options):
        return [stratum.steps for stratum in diagnose(np.ones(len(time)), 1, time, **options).strata]

    assert sizes(np.arange(200)) == [200, 50, 50, 50, 50] and sizes(np.arange(200), bins=1) == [200]
    assert (
        sizes(np.arange(40)) == [40, 20, 20] and sizes(np.arange(39)) == [39] and sizes(np.arange(40) > 20) == [40, 21]
    )
    result = diagnose(np.ones(40), 1, np.arange(40))
    assert result.strata[2].name == "time 20 to 39" and result.level == 0.05 and result.qq().index.is_unique
    check_edges(lambda shape: diagnose(np.ones(shape), 1, np.ones(shape)), {"shape": 2}, {"shape": [(2, 2)]})
