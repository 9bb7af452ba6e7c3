"""The recorder leaves an analysis alone: its exceptions, its libraries and its estimators."""

import builtins
import itertools
import pickle
import random
import signal
import sys
import traceback
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_validate

import auditkit as ak

pytestmark = pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="no alarm signal")
RECORDER = str(Path(ak.__file__).parent)
CODE = """both = df[df["x"] > 3].merge(look, on="k")
both["y"] = both["x"].apply(lambda x: __import__("math").sqrt(x))
print(both.groupby("k")["y"].sum().max())"""


def libraries():
    owners = builtins, pd, pd.DataFrame, pd.Series, sys.modules["importlib._bootstrap"]
    attributes = {(owner, name): own for owner in owners for name, own in vars(owner).items()}
    return attributes | {"concat": pd.concat.__code__, "interrupt": signal.getsignal(signal.SIGINT)}


def record(code, **variables):
    recorder = ak.Recorder(variables)
    recorder.tool(lambda code: exec(code, variables))(code)
    return recorder.run.steps[0], variables


def tables():
    return {"df": pd.DataFrame({"k": np.arange(60) % 6, "x": range(60)}), "look": pd.DataFrame({"k": range(6), "w": 1})}


def struck(moment, error):
    "Record `CODE` with a signal at one call or return. Gives what arrived, the stack then, and the moments passed."
    moments, place, variables = itertools.count(), [], tables()

    def strike(number, frame):
        place.extend(
            own.f_code.co_filename for own, _ in traceback.walk_stack(frame) if own.f_code is not tick.__code__
        )
        raise error

    def tick(*_):
        if next(moments) == moment:
            signal.raise_signal(signal.SIGALRM)

    tool, arrived = ak.Recorder(variables).tool(lambda code: exec(code, variables)), None
    previous = signal.signal(signal.SIGALRM, strike)
    try:
        sys.setprofile(tick)
        tool(CODE)
        sys.setprofile(None)
    except BaseException as caught:
        arrived = caught
    finally:
        sys.setprofile(None)
        assert signal.signal(signal.SIGALRM, previous) is strike
    return arrived, place, next(moments)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_exception_at_a_random_moment_arrives_unchanged_and_the_libraries_are_as_they_were():
    "NumPy and pandas swallow about one such exception in a hundred unrecorded too. The recorder may swallow none."
    moments = min(struck(-1, None)[2] for _ in range(3))
    rng, before, measures, lost = random.Random(0), libraries(), record(CODE, **tables())[0].measures, []
    for _ in range(200):
        error = rng.choice([TimeoutError, KeyboardInterrupt, RuntimeError, TypeError])("time is up")
        arrived, place, _ = struck(rng.randrange(int(0.98 * moments)), error)
        assert place and all(
            libraries_now.get(key) is own for libraries_now in [libraries()] for key, own in before.items()
        )
        if arrived is not error:
            assert arrived is None
            lost.append(place)
    for place in lost:  # In a library, at the analysis's own call, which a hook only passed on
        assert "site-packages" in place[0] and "<string>" in place, place
        ours = {Path(file).name for file in place[: place.index("<string>")] if file.startswith(RECORDER)}
        assert ours <= {"_hooks.py"}, place
    assert len(lost) <= 10
    assert record(CODE, **tables())[0].measures == measures


@pytest.mark.parametrize("code", ["df['x'].apply(lambda x: raises())", "pd.Series([Loud()]) > 3"])
@pytest.mark.parametrize("sort", [TimeoutError, KeyboardInterrupt, AttributeError])
def test_an_exception_from_inside_a_hooked_call_arrives_unchanged(code, sort):
    def raises(*_):
        raise error

    error = sort("time is up")
    with pytest.raises(sort) as caught:
        record(code, pd=pd, raises=raises, Loud=type("Loud", (), {"__gt__": raises}), **tables())
    assert caught.value is error


def test_an_interrupt_during_an_import_does_not_deafen_the_recorder(tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text("raise KeyboardInterrupt")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        record("df['x'].apply(lambda x: __import__('slow_to_load'))", **tables())
    assert record("old = df[df['x'] >= 30]", **tables())[0].measures["rows_kept"] == 0.5


def test_no_hook_travels_with_an_estimator():
    code = """class Own(Ridge):
    def fit(self, X, y):
        return super().fit(X, y)
sent = cloudpickle.dumps([Own(), Ridge().fit, Ridge().fit(df[['k']], df['x'])])
fitted = cross_validate(Own(), df[['k']], df['x'], n_jobs=2, cv=2, return_estimator=True)['estimator']"""
    given = {"Ridge": Ridge, "cloudpickle": cloudpickle, "cross_validate": cross_validate, "__name__": "__main__"}
    _, variables = record(code, **given, **tables())
    assert b"auditkit.recording" not in variables["sent"] + cloudpickle.dumps(variables["fitted"])
    assert len(pickle.loads(variables["sent"])) == 3
    assert not any("auditkit" in type(own).__module__ for cls in variables["Own"].mro() for own in vars(cls).values())


def test_a_query_finds_the_variables_of_its_callers_caller():
    code = """def older(table):
    return table.query("x >= @limit", level=1)
def study(limit):
    return older(df)
kept = study(45)"""
    step, variables = record(code, **tables())
    assert len(variables["kept"]) == 15 and step.measures["rows_kept"] == 0.25
