import asyncio
import datetime
import decimal
import gc
import inspect
import random
import warnings
import weakref

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from auditkit.core.errors import AuditError, AuditWarning
from auditkit.traces import recorder as recording
from auditkit.traces.read import read
from auditkit.traces.recorder import Recorder

pytestmark = pytest.mark.filterwarnings("error::auditkit.core.errors.AuditWarning")
LIBRARIES = {"pandas": pd.DataFrame.copy, "polars": pl.from_pandas, "arrow": pa.Table.from_pandas}


def patients(rows=1000):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": np.arange(rows),
            "site": rng.integers(5, size=rows),
            "health": rng.choice(["good", "fair", "poor"], rows, p=[0.7, 0.2, 0.1]),
            "weight": np.where(rng.random(rows) < 0.2, np.nan, rng.normal(75, 15, rows)),
            "visits": rng.poisson(3, rows),
        }
    )


def analyse(*lines, **variables):
    namespace = {"np": np, "pd": pd, "pl": pl, "pc": pc, "sm": sm, "smf": smf} | variables
    recorder = Recorder(namespace)
    for line in lines:
        with recorder.step(line):
            exec(line, namespace)
    return recorder.run.steps


@pytest.mark.parametrize("rows", [1000, 50_000])
def test_the_three_libraries_give_the_same_measures(rows):
    lines = {
        "pandas": ["df = df[df.health != 'poor']", "df = df.merge(sites, on='site')"],
        "polars": ["df = df.filter(pl.col('health') != 'poor')", "df = df.join(sites, on='site')"],
        "arrow": [
            "df = df.filter(pc.field('health') != 'poor')",
            "df = df.join(sites, keys='site', join_type='inner')",
        ],
    }
    table, sites = patients(rows), pd.DataFrame({"site": [1, 1, 2, 3, 4], "beds": range(5)})
    kept = table[table.health != "poor"]
    joined = kept.merge(sites, on="site")
    for library, convert in LIBRARIES.items():
        first, second = analyse(*lines[library], df=convert(table), sites=convert(sites))
        assert (first.kind, second.kind) == ("filter", "join")
        assert first.measures["rows_kept"] == pytest.approx(len(kept) / rows)
        assert first.metadata["notes"]["levels_lost"] == "one level of `health` vanished"
        assert second.metadata["notes"]["levels_lost"] == "one level of `site` vanished"
        expected = [joined.id.nunique() / len(kept), len(joined) / joined.id.nunique(), joined.id.duplicated().mean()]
        observed = [second.measures[name] for name in ("rows_kept", "fan_out", "duplicated_keys")]
        assert observed == pytest.approx(expected, abs=1e-5 if rows == 1000 else 0.02)


@settings(max_examples=30)
@given(st.lists(st.integers(0, 3), min_size=2, max_size=30).filter(any))
def test_a_join_is_traced_exactly(copies):
    df = pd.DataFrame({"id": range(len(copies))})
    (step,) = analyse("df = df.merge(lookup, on='id')", df=df, lookup=df.loc[df.index.repeat(copies)])
    assert step.measures["rows_kept"] == pytest.approx(np.count_nonzero(copies) / len(copies), rel=1e-5)
    assert step.measures["fan_out"] == pytest.approx(sum(copies) / np.count_nonzero(copies), rel=1e-5)


def test_a_left_join_shows_its_loss_as_missing_values():
    lookup = pd.DataFrame({"id": range(700), "dose": 1.0})
    (step,) = analyse("df = df.merge(lookup, on='id', how='left')", df=patients(), lookup=lookup)
    assert (step.measures["rows_kept"], step.measures["missing_change"]) == (1, 0.3)


@pytest.mark.filterwarnings("ignore:The inplace keyword")
@pytest.mark.parametrize("line", ["df.dropna(inplace=True)", "alias.dropna(inplace=True)", "tidy()"])
def test_a_change_in_place_is_measured(line):
    df = patients()
    complete = df.weight.notna().mean()
    (step,) = analyse(line, df=df, alias=df, tidy=lambda: df.dropna(inplace=True))
    assert step.measures["rows_kept"] == complete


def test_a_helper_that_edits_values_in_place_is_charged_and_not_the_next_step():
    df = patients()

    def to_pounds():
        df["weight"] *= 2.2

    helper, following = analyse("to_pounds()", "df = df[df.visits < 99]", df=df, to_pounds=to_pounds)
    assert helper.measures["shift"] > 5 and following.measures["shift"] == 0


def test_a_change_between_steps_is_charged_to_no_step():
    namespace = {"df": patients()}
    recorder = Recorder(namespace)
    for _ in range(2):
        with recorder.step(code := "df = df[df.visits < 99]") as step:
            exec(code, namespace)
        namespace["df"]["weight"] *= 2.2
    assert step.measures["shift"] == 0


AWKWARD = {
    "nullable": pd.DataFrame({"a": pd.array([1, None, 3, 4], "Int64"), "b": pd.array([True, None, False, True])}),
    "arrow-backed": patients(4).convert_dtypes(dtype_backend="pyarrow"),
    "dates": pd.DataFrame({"a": pd.date_range("2020", periods=4, tz="UTC"), "b": [datetime.date(2020, 1, 1)] * 4}),
    "objects": pd.DataFrame({"a": [[1], [2], {}, None], "b": [decimal.Decimal(1)] * 4, "c": ["x", 1, 2.0, None]}),
    "numbered columns": pd.DataFrame(np.eye(4)),
    "two-level columns": pd.DataFrame(np.eye(4), columns=pd.MultiIndex.from_product([["a", "b"], ["c", "d"]])),
    "extremes": pd.DataFrame({"a": [1e308, -1e308, np.inf, 0], "b": np.nan, "c": 1j, "d": 7}),
    "bins": pd.DataFrame({"a": pd.cut([1, 2, 3, 4], 2), "b": pd.Categorical([1, 2, None, 2])}),
    "wide": pd.DataFrame(np.ones((4, 300))).add_prefix("c"),
    "polars": pl.DataFrame({"a": [[1]] * 4, "b": [None] * 4, "c": [decimal.Decimal(1)] * 4, "d": [{"x": 1}] * 4}),
    "dictionary": pa.table({"a": pa.array(["x", "y", None, "x"]).dictionary_encode(), "b": [True, None, True, False]}),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_columns_are_measured(name):
    half, none, still_none = analyse("df = df[:2]", "df = df[:0]", "df = df[:0]", df=AWKWARD[name])
    assert (half.measures["rows_kept"], none.measures["rows_kept"]) == (0.5, 0)
    assert "rows_kept" not in still_none.measures


def test_a_lazy_frame_is_never_run():
    calls = []
    lazy = pl.LazyFrame({"a": [1, 2]}).map_batches(lambda batch: calls.append(1) or batch)
    (step,) = analyse("lazy = lazy.filter(pl.col('a') > 1)", lazy=lazy)
    assert (step.kind, step.measures, calls) == ("filter", {}, [])


@pytest.mark.parametrize(
    ("line", "terms", "used"),
    [
        ("fit = smf.glm('visits ~ health + weight', df, family=sm.families.Poisson()).fit()", 2, "complete"),
        ("fit = smf.ols('visits ~ health * site', df).fit()", 3, "all"),
        ("fit = sm.OLS(df.visits, sm.add_constant(df[['site', 'weight']]), missing='drop').fit()", 2, "complete"),
        ("model.fit(df[['site', 'id']], df.visits)", 2, None),
    ],
)
def test_models(line, terms, used):
    df = patients()
    (step,) = analyse(line, df=df, model=make_pipeline(StandardScaler(), Ridge()))
    assert (step.kind, step.measures["terms"]) == ("model", terms)
    assert step.measures.get("observations_used") == {"all": 1, "complete": df.weight.notna().mean()}.get(used)


def test_recording_changes_no_result_and_no_random_state():
    lines = [
        "df = df.sample(frac=0.9)",
        "df['noise'] = np.random.normal(size=len(df)) + random.random()",
        "df.loc[df.weight.isna(), 'weight'] = 70",
        "params = smf.ols('visits ~ weight + noise', df).fit().params",
    ]
    outcomes = []
    for recorded in False, True:
        namespace = {"np": np, "smf": smf, "random": random, "df": patients(30_000)}
        exec("np.random.seed(0); random.seed(0)", namespace)
        run = Recorder(namespace).tool(exec_in(namespace)) if recorded else exec_in(namespace)
        for line in lines:
            run(line)
        outcomes.append(namespace)
    plain, watched = outcomes
    assert plain.keys() == watched.keys()
    assert plain["df"].equals(watched["df"]) and plain["params"].equals(watched["params"])


def exec_in(namespace):
    return lambda code: exec(code, namespace)


def test_a_deleted_frame_is_freed():
    namespace = {"df": patients()}
    frame, recorder = weakref.ref(namespace["df"]), Recorder(namespace)
    recorder.tool(exec_in(namespace))("df.head()")
    del namespace["df"]
    gc.collect()
    assert frame() is None and len(recorder.run) == 1


@pytest.mark.parametrize("failure", [RuntimeError, MemoryError, pl.exceptions.PanicException])
@pytest.mark.parametrize("phase", ["Observer", "sum_up"])
def test_the_recorders_failure_never_stops_the_analysis(monkeypatch, phase, failure):
    def fail(*_, **__):
        raise failure("a cell value")

    namespace = {"df": patients()}
    recorder = Recorder(namespace)
    run = recorder.tool(exec_in(namespace))
    with monkeypatch.context() as patch:
        patch.setattr(recording, phase, fail)
        with pytest.warns(AuditWarning, match=failure.__name__):
            run("df = df.head(100)")
        with warnings.catch_warnings(action="error"):
            run("df = df.head(50)")
    run("df = df.head(10)")
    assert len(namespace["df"]) == 10 and recorder.run.steps[-1].measures["rows_kept"] == 0.2
    assert "a cell value" not in str(recorder.run.to_dict())


def test_an_unreadable_frame_costs_only_the_steps_that_name_it():
    twins = pd.DataFrame([[1, 2]], columns=["a", "a"])
    with pytest.warns(AuditWarning, match="`twins` could not be read"):
        first, second = analyse("twins = twins.head()", "df = df.head(10)", twins=twins, df=patients())
    assert "unmeasured" in first.metadata and second.measures["rows_kept"] == 0.01


def test_an_interrupt_reaches_the_caller_and_marks_the_step():
    recorder = Recorder({})
    with pytest.raises(KeyboardInterrupt), recorder.step("slow()") as step:
        raise KeyboardInterrupt
    assert (step.error, step.result) == (True, "KeyboardInterrupt")


def test_an_async_tool_keeps_its_signature_and_overlapping_calls_are_not_mixed_up():
    namespace = {"df": patients()}
    recorder = Recorder(namespace)

    @recorder.tool
    async def run(purpose: str, code: str) -> int:
        await asyncio.sleep(0)
        exec(code, namespace)
        return len(namespace["df"])

    async def both():
        return await asyncio.gather(run("", "df = df.head(400)"), run("", "df = df.head(100)"))

    assert inspect.iscoroutinefunction(run) and list(inspect.signature(run).parameters) == ["purpose", "code"]
    assert asyncio.run(run("trim", "df = df.head(500)")) == 500
    with pytest.warns(AuditWarning, match="another step"):
        assert asyncio.run(both()) == [400, 100]
    assert [step.measures.get("rows_kept") for step in recorder.run.steps] == [0.5, None, None]


def test_a_saved_run_reads_back(tmp_path):
    namespace = {"df": patients()}
    recorder = Recorder(namespace, question="Why?", id="r1", group="g")
    with pytest.raises(AuditError, match="nothing to save"):
        recorder.save(tmp_path / "run.jsonl")
    recorder.tool(exec_in(namespace))("df = df[df.health != 'poor']")
    recorder.save(tmp_path / "run.jsonl")
    assert list(read(tmp_path / "run.jsonl")) == [recorder.run]


def test_misuse_is_explained():
    with pytest.raises(AuditError, match="globals"):
        Recorder(patients())
    with pytest.raises(AuditError, match="as text"), Recorder({}).step(print):
        pass


@pytest.mark.parametrize(("filler", "shift"), [("0", 2.5), ("df.bp.mean()", 0.0)])
def test_a_filled_copy_is_compared_with_its_original(filler, shift):
    namespace = {"df": pd.DataFrame({"bp": [110.0, 130.0] * 45 + [np.nan] * 10, "age": range(100)})}
    recorder, code = Recorder(namespace), f"df['filled'] = df['bp'].fillna({filler})"
    with recorder.step(code) as step:
        exec(code, namespace)
    assert (step.kind, step.measures["shift"]) == ("impute", pytest.approx(shift, abs=0.5))
