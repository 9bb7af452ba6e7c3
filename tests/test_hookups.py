"""The recorder in each sort of tool, and the promise that it changes nothing."""

import ast
import builtins
import io
import json
import pickle
import sqlite3
import subprocess
import sys
import traceback
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, redirect_stdout, suppress
from threading import Barrier

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import auditkit as ak
from auditkit.cli.main import main
from auditkit.recording.roles import _measuring


def people():
    return pd.DataFrame({"sex": ["M", "F"] * 10, "age": range(20), "fee": ["1,200", "80"] * 10})


def everything_seen(code, recorded):
    "What the code prints, warns and raises."
    namespace = {"df": people(), "pd": pd, "np": np, "stats": stats, "pickle": pickle, "__name__": "__main__"}

    def run(code):
        try:
            exec(code, namespace)
        except Exception as error:
            return traceback.format_exception(error)

    with warnings.catch_warnings(record=True, action="always") as warned, redirect_stdout(io.StringIO()) as printed:
        raised = (ak.Recorder(namespace).tool(run) if recorded else run)(code)
    heard = [(own.category, str(own.message), own.filename, own.lineno) for own in warned]
    return printed.getvalue(), heard, raised, namespace["df"].to_json(), list(namespace)


@pytest.mark.parametrize(
    "code",
    [
        "def f(limit):\n    return df.query('age > @limit')\nprint(len(f(5)))",
        "def f(x):\n    return eval('x + 1')\nprint(f(1)); exec('y = 3'); print(y)",
        "import duckdb\ndef f(own):\n    return duckdb.sql('SELECT COUNT(*) FROM own').fetchall()\nprint(f(df))",
        "\ndf['age'][0] = 5",
        "df['age'].replace(0, 9, inplace=True)",
        "df[df.age > 3].loc[5, 'age'] = 0",
        "df['age'].update(df.age * 2)",
        "own = df['age']; own[0] = 5; own.clip(3, inplace=True); print(own)",
        "\n\npd.to_datetime(pd.Series(['13/01/2020']))",
        "stats.pearsonr(df.age, df.age * 0)",
        "df['weight']",
        "pd.to_numeric(df.fee)",
        "df[['fee']].apply(pd.to_numeric)",
        "import sqlite3\ndb = sqlite3.connect(':memory:'); db.row_factory = sqlite3.Row; own = db.cursor()\n"
        "for n in 1, 2: print([dict(row) for row in own.execute('SELECT ? AS n', [n])])",
        "import no_such_module",
        "print(pickle.loads(pickle.dumps([pd.to_numeric, print])) == [pd.to_numeric, print])",
        "import inspect; print(inspect.signature(pd.concat), inspect.signature(df.merge), df.merge.__doc__, print)",
        "print(len(pd.concat(part for _, part in df.groupby('sex'))), df.age.isin(n for n in [1]).sum())",
        "print(df.agg({'age': np.mean}), df.pipe(pd.DataFrame.dropna).shape, np.mean(df.age))",
        "from __future__ import annotations\nexec('def f(x: unknown): pass')",
    ],
)
def test_output_warnings_and_tracebacks_are_as_without_the_recorder(code):
    assert everything_seen(code, recorded=True) == everything_seen(code, recorded=False)


@pytest.mark.parametrize("ending", ["", "raise KeyboardInterrupt"])
def test_all_is_restored(ending):
    def state():
        owners = (builtins, pd.DataFrame, pd.Series, pa.Table, sqlite3.Cursor, stats.ttest_ind, pd.concat)
        return [{name: id(own) for name, own in vars(owner).items()} for owner in owners], pd.concat.__code__

    before, namespace = state(), {"df": people()}
    code = f"from scipy.stats import ttest_ind\nkept = df.dropna\nshow = print\n{ending}"
    with pytest.raises(KeyboardInterrupt), (recorder := ak.Recorder(namespace)).step(code):
        assert state() != before
        exec(code, namespace)
        raise KeyboardInterrupt
    assert state() == before and namespace["ttest_ind"] is stats.ttest_ind
    assert len(namespace["kept"]()) == 20 and len(recorder.run) == 1


def test_a_cursor_gets_its_row_factory_back():
    with closing(sqlite3.connect(":memory:")) as database:
        code, cursor = "for n in 1, 2: list(cursor.execute('SELECT 1'))", database.cursor()
        with ak.Recorder().step(code) as step:
            exec(code, {"cursor": cursor})
    assert cursor.row_factory is None and step.measures["rows_read"] == 1


def test_a_temporary_table_is_freed_within_the_step():
    code = "gone = ref(df[df.age > 3].apply(lambda own: own.dropna()))\nfreed = gone() is None"
    with ak.Recorder(namespace := {"df": people(), "ref": weakref.ref}).step(code):
        exec(code, namespace)
    assert namespace["freed"]


def test_a_failure_while_measuring_an_operation_stops_nothing(monkeypatch):
    monkeypatch.setitem(_measuring._ROLES, "reduce", lambda op: 1 / 0)
    namespace, code = {"df": people()}, "mean = df[df.age < 5].age.mean()"
    with pytest.warns(ak.AuditWarning, match="ZeroDivisionError"), ak.Recorder(namespace).step(code) as step:
        exec(code, namespace)
    assert (namespace["mean"], step.measures["rows_kept"], step.error) == (2, 0.25, False)


@pytest.mark.parametrize("reply", [str, repr, lambda error: None])
def test_an_error_that_the_tool_catches_is_an_error(reply):
    @(recorder := ak.Recorder()).tool
    def run(code):
        try:
            exec(code, {"df": people()})
        except Exception as error:
            return reply(error)
        return "Error: none"

    for code in "df.fee.astype(int)", "df = = 1", "try: df['x']\nexcept KeyError: pass":
        run(code)
    assert [step.error and step.result for step in recorder.run.steps] == ["ValueError", "SyntaxError", False]
    assert "1,200" not in json.dumps(recorder.run.to_dict())


def test_a_tool_that_rewrites_the_last_line():
    @(recorder := ak.Recorder()).tool
    def run(code):
        tree, namespace = ast.parse(code), {"df": people()}
        tree.body[-1] = ast.copy_location(
            ast.Assign([ast.Name("out", ast.Store())], tree.body[-1].value), tree.body[-1]
        )
        with suppress(Exception):
            exec(compile(ast.fix_missing_locations(tree), "cell", "exec"), namespace)
        return namespace.get("out")

    run("old = df[df.age > 99]\nold.age.mean() + 1"), run("df.weight.mean()")
    first, second = recorder.run.steps
    assert (first.metadata["rows"], first.measures["answer_missing"], second.result) == ([20, 0], 1, "AttributeError")


def test_an_error_from_elsewhere_is_read_from_the_reply():
    recorder = ak.Recorder()
    recorder.tool(lambda code: "Traceback (most recent call last):\n  File 1\nKeyError: 'Ada'")("df.loc[name]")
    assert (recorder.run.steps[0].error, recorder.run.steps[0].result) == (True, "KeyError")


def test_a_fresh_namespace_in_a_worker_thread():
    @(recorder := ak.Recorder()).tool
    def run(code):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(lambda: exec(code, {"df": people()})).result()

    run("df = df[df.sex == 'Male']")
    (step,) = recorder.run.steps
    assert step.metadata["rows"] == [20, 0] and step.metadata["notes"]["absent_literals"] == "`'Male'` is not in `sex`"
    assert recorder.run.metadata["instruments"] == {"recorder": "3"}


def test_recorders_side_by_side_keep_their_own_operations():
    barrier = Barrier(4, timeout=60)

    def analyse(limit):
        code = "meet(); df[df.age < limit].age.mean(); meet()"
        with ak.Recorder().step(code) as step:
            exec(code, {"df": people(), "limit": limit, "meet": barrier.wait})
        return step.measures["rows_kept"]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(analyse, [2, 4, 6, 8])) == [0.1, 0.2, 0.3, 0.4]


SCRIPT = """import os, sys
import pandas as pd
os.chdir("..")
df = pd.DataFrame({"sex": ["m".upper(), "f".upper()], "age": [31_415, 2]})
print(__name__, sys.argv[1:], df[df.sex == "Male"].age.mean())
"""


def test_a_subprocess_is_recorded_and_a_plain_one_is_warned_about():
    recorder, code = ak.Recorder(), "t = pa.table({'a': [1, 2]})\nt.filter([True, False])\nt.column('b')"
    with recorder.step(code) as step:
        done = subprocess.run([*recorder.python, "-c", f"import pyarrow as pa\n{code}"], capture_output=True, text=True)
    assert done.returncode == 1 and "KeyError" in done.stderr and "_hooks" not in done.stderr
    assert (step.error, step.result, step.metadata["lines"]["rows_kept"]) == (True, "KeyError", 2)
    with pytest.warns(ak.AuditWarning, match="saw none"), recorder.step(SCRIPT):
        subprocess.run([sys.executable, "-c", "pass"], check=True)
    with (
        pytest.warns(ak.AuditWarning, match="saw none"),
        ak.Recorder({"df": people()}).step("df = df[df.age > 9]") as step,
    ):
        pass  # As if it had run on another machine's copy
    assert (step.kind, step.measures) == ("filter", {})


def test_the_record_command(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "men.py").write_text(SCRIPT)
    assert main(["record", "men.py", "-o", "out.jsonl", "--", "-o", "x"]) == 0
    printed = capfd.readouterr().out
    assert printed.startswith("__main__ ['-o', 'x'] nan\n") and "no guarantee" in printed
    assert "Line 5 looked for 1 value that the data never hold (`'Male'` is not in `sex`)." in printed
    ((step,),) = [run.steps for run in ak.read("out.jsonl")]
    assert step.action == SCRIPT and "31415" not in (tmp_path / "out.jsonl").read_text()
    assert main(["record", "absent.py"]) == main(["record", "men.py", "-o", "men.py"]) == 2
