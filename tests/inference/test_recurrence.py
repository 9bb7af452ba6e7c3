import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from refusals import check_edges
from scipy import stats

from auditkit.core.errors import AuditError
from auditkit.inference.recurrence import (
    Tally,
    _counts_above,
    exact_kinds_adjusted,
    excess_test,
    kinds_adjusted,
    log_pooled_evalues,
)
from auditkit.studies.montecarlo import Estimate

ROWS = st.lists(st.tuples(st.integers(0, 5), st.sampled_from(["a", "b", "", "a\0", "\ud800"]), st.integers(-9, 9)))


def tally(rows):
    return Tally.of(*([row[column] for row in rows] for column in range(3)))


@given(ROWS, st.integers(0, 20))
def test_batches_that_cut_through_runs_give_the_means_of_the_whole_table(rows, cut):
    joined = Tally.join([tally(rows[:cut]), tally(rows[cut:])])
    assert joined.kinds == sorted({kind for _, kind, _ in rows})
    for kind in joined.kinds:
        runs = [[score for r, k, score in rows if (r, k) == (run, kind)] for run in range(6)]
        assert sorted(joined.means(kind)) == pytest.approx(sorted(np.mean(run) for run in runs if run))
        assert joined.pooled(kind) == (sum(map(len, runs)), sum(map(sum, runs)))


def test_a_label_read_back_as_text_is_the_same_run():
    frame = pd.DataFrame({"run": ["7"], "kind": pd.Categorical(["a"]), "score": [3.0]})
    joined = Tally.join([Tally.of(np.array([7]), ["a"], [1.0]), Tally.of(frame["run"], frame["kind"], frame["score"])])
    assert joined.means("a").tolist() == [2.0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([1, 2], ["a"], [1.0]), "shapes"),
        (([1], ["a"], [np.nan]), "Row 0"),
        (([None], ["a"], [1.0]), "Each run"),
        (([1], [np.nan], [1.0]), "Each kind"),
    ],
)
def test_a_bad_table_is_refused(columns, message):
    with pytest.raises(AuditError, match=message):
        Tally.of(*columns)


@pytest.mark.parametrize(("audited", "sound"), [([], [1, 2]), ([1, 2], []), ([], []), ([3] * 50, [3] * 50)])
def test_nothing_to_compare_is_no_evidence(audited, sound):
    assert excess_test(audited, sound).p == 1


def test_rounding_error_does_not_break_a_tie():
    assert excess_test(np.full(500, 0.1 + 0.2), np.full(500, 0.3)).p == 1


def test_scores_that_are_too_low_are_no_evidence():
    assert excess_test(np.arange(50), 100 + np.arange(50)).p == pytest.approx(1)


def test_two_values_give_fishers_exact_test():
    result = excess_test([1] * 30 + [0] * 70, [1] * 5 + [0] * 45)
    assert result == pytest.approx((stats.fisher_exact([[30, 70], [5, 45]], alternative="greater").pvalue, 0.3, 0.1))


def test_an_overwhelming_excess_is_placed_at_the_gap():
    result = excess_test(10_000 + np.arange(3000), np.arange(3000))
    assert 0 < result.p < 1e-290 and (result.audited, result.sound) == (1, 0)


@pytest.mark.parametrize(("m", "n"), [(8, 200), (2000, 30), (2500, 2500)])
def test_null_pvalues_are_close_to_uniform(m, n):
    rng = np.random.default_rng(0)
    p = np.array([excess_test(rng.random(m), rng.random(n)).p for _ in range(100)])
    Estimate.of(p <= 0.3).at_most(0.3).above(0.1)


def test_a_kind_that_nobody_used_is_not_flagged_but_counts_in_the_family():
    audited, sound = Tally.of([0], ["a"], [99.0]), Tally.of(range(99), ["a"] * 99, range(99))
    assert kinds_adjusted(audited, sound, ["a", "b"]) == pytest.approx([0.01 * 2 * 1.5, 1])
    assert exact_kinds_adjusted(audited, 2, ["b"]).tolist() == [1]
    assert kinds_adjusted(audited, sound, []).size == exact_kinds_adjusted(audited, 2, []).size == 0


def test_bad_numbers_are_refused():
    with pytest.raises(AuditError, match="finite"):
        excess_test([np.nan], [1])
    with pytest.raises(AuditError, match="from 0"):
        log_pooled_evalues(3, -1, 8)


def test_the_pooled_bet_is_an_average_over_sixteen_stretches():
    stretch = 1 + 2.0 ** np.arange(-12, 4)
    ratios = stats.chi2.pdf(50, 15, scale=stretch) / stats.chi2.pdf(50, 15)
    assert log_pooled_evalues(5, 50, 3) == pytest.approx(np.log(ratios.mean()))
    audited = Tally.of(range(5), ["a"] * 5, [10] * 5)
    assert exact_kinds_adjusted(audited, 3, ["a"]) == pytest.approx(1 / ratios.mean())
    assert exact_kinds_adjusted(audited, 3, ["a", "b"]) == pytest.approx([2 / ratios.mean(), 1])
    refused = {"steps": [[1, -1]], "total": [[1, -0.5]], "dimension": [0]}
    check_edges(log_pooled_evalues, {"steps": 0, "total": 0, "dimension": 1}, refused)


def test_the_ladder_runs_from_the_bottom_eighth_to_the_top():
    rungs = _counts_above(np.arange(800.0)[::-1]).tolist()
    assert rungs == [1, 2, 3, 4, 6, 8, 12, 16, 24, 34, 48, 69, 98, 140, 200, 300, 400, 500, 600, 700]
    for size in 1e-12, 1e12:
        assert _counts_above(size * np.array([1 + 2e-9, 1 + 0.5e-9, 1])).tolist() == [1]
    assert _counts_above(np.zeros(3)).size == 0


def test_a_tally_of_nothing_and_its_repr():
    some = Tally.of([1, 1, 2], ["a", "b", "a"], [1, 2, 3])
    assert repr(some) == "Tally(3 steps of 2 kinds)" and some.pooled("c") == (0, 0) and some.means("c").size == 0
    assert excess_test([], [1, 2]) == excess_test([1, 2], []) == (1, 0, 0)
    assert kinds_adjusted(Tally.of([0], ["a"], [9]), some, ["a"]) == pytest.approx(1 / 3)
    assert excess_test([2], [1]).p == pytest.approx(0.5)
