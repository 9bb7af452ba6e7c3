"""Files as people save them, limits, and input that is not a trace at all."""

import copy
import gzip
import io
import json
import os
import sys

import numpy as np
import pytest
from conversation import DOCUMENTS, STEPS, openai_chat, seen
from hypothesis import given, settings
from hypothesis import strategies as st
from test_cases import CASES

import auditkit as ak
from auditkit.traces._values import canonical
from auditkit.traces.native import dumps

zstd = pytest.importorskip("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
pytestmark = pytest.mark.filterwarnings("ignore::auditkit.core.errors.AuditWarning")
FUZZ = settings(max_examples=int(os.environ.get("AUDITKIT_FUZZ", 300)))

LINES = (json.dumps({"messages": openai_chat()}, ensure_ascii=False) + "\n") * 2
TABLE = "run_id,kind,action,cost,measures.kept\nr,filter,café only,1.5,0.25\nr,fit,ols,20,\n"
SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "Zstandard": lambda text: zstd.compress(text.encode()),
}


def read(data, **options):
    return ak.read(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("text", [LINES, TABLE], ids=["JSON Lines", "CSV"])
def test_a_saved_file_gives_the_clean_result(text, way):
    assert read(SAVED[way](text)) == read(text)
    assert "caf\xe9" in dumps(read(text)[0])


@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace(",", ";").replace("1.5", "1,5").replace("0.25", "0,25"),
        TABLE.replace("run_id,kind,action", " Run ID , KIND,Action"),
        "Export of 3 May\n\n" + TABLE,
    ],
    ids=["semicolons and decimal commas", "header case", "title row"],
)
def test_a_spreadsheet_gives_the_clean_result(text):
    [run] = read(text)
    assert [(s.kind, s.cost, s.measures) for s in run.steps] == [("filter", 1.5, {"kept": 0.25}), ("fit", 20, {})]


def test_an_ambiguous_file_is_refused_with_the_cause():
    russian = '{"steps": [{"action": "посчитать пациентов"}]}'.encode("cp1251")
    with pytest.raises(ak.AuditError, match="--encoding"):
        read(russian)
    assert read(russian, encoding="cp1251")[0].steps[0].action == "посчитать пациентов"
    with pytest.raises(ak.AuditError, match="--encoding"):
        read("run_id,action\nr,データ\n".encode("cp932"))
    with pytest.raises(ak.AuditError, match="1,234"):
        read("run_id;action;cost\nr;a;1,234\n")


@pytest.mark.parametrize(
    ("data", "limits", "name"),
    [
        (LINES, {"max_bytes": 100}, "max-bytes"),
        (LINES, {"max_steps": 2}, "max-steps"),
        ("[" * 100_000, {}, "max-depth"),
        (gzip.compress(b'{"steps": [{"action": "' + b"a" * 2**25), {}, "max-expansion"),
    ],
    ids=["size", "steps", "nesting", "decompression"],
)
def test_input_past_a_limit_is_refused_by_name(data, limits, name):
    with pytest.raises(ak.AuditError, match=name):
        read(data, limits=ak.Limits(**limits))


def test_folders_and_globs(tmp_path):
    for name in "10.json", "2.json", "deep/1.json", ".hidden.json":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(json.dumps(openai_chat()))
    (tmp_path / "config.json").write_text('{"model": "m"}')
    with pytest.warns(ak.AuditWarning, match=r"config\.json"):
        assert [run.id for run in ak.read(tmp_path)] == ["2.json#1", "10.json#1", "deep/1.json#1"]
    assert [seen(run) for run in ak.read(f"{tmp_path}/[0-9]*.json")] == [STEPS] * 2


def places(value, path=()):
    "The path to every value in a document."
    yield path
    children = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, child in children:
        yield from places(child, (*path, key))


def logged(path):
    text = path.read_text(encoding="utf-8")
    return lambda: [json.loads(line) for line in text.splitlines()] if path.suffix == ".jsonl" else json.loads(text)


LOGS = [path for path in sorted(CASES.glob("*.[jt]*")) if path.name not in ("expected.json", "cc_cut_line.jsonl")]
TRACES = DOCUMENTS | {path.name: logged(path) for path in LOGS}
KEYS = sorted({key for build in TRACES.values() for path in places(build()) for key in path if type(key) is str})
KEYS += ["cost", "error", "embedding", "measures", "group", "usage", "events", "status", "cells", "parentSpanId"]
WORDS = st.sampled_from([*KEYS, "user", "assistant", "tool", "tool_use", "agent", "[]", "{}", "\ud800"])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | WORDS | st.just(10**400),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS | st.text(max_size=3), inner, max_size=4),
    max_leaves=12,
)


def reads_or_refuses(data):
    "Reading gives auditkit's own error, or runs that survive `convert`."
    try:
        runs = read(data)
    except ak.AuditError:
        return
    lines = list(map(dumps, runs))
    assert runs and all(run.steps for run in runs)
    assert list(map(dumps, read("\n".join(lines)))) == lines


@FUZZ
@given(JSON)
def test_any_json_value(value):
    reads_or_refuses(json.dumps(value))


@FUZZ
@given(st.sampled_from(list(TRACES)), st.data())
def test_any_json_value_at_any_place_in_a_trace(name, data):
    document = copy.deepcopy(TRACES[name]())
    *path, last = data.draw(st.sampled_from(list(places(document))[1:]))
    parent = document
    for key in path:
        parent = parent[key]
    parent[data.draw(st.just(last) | WORDS) if isinstance(parent, dict) else last] = data.draw(JSON)
    reads_or_refuses(json.dumps(document))


@FUZZ
@given(
    st.sampled_from([LINES, TABLE]), st.sampled_from(list(SAVED)), st.floats(0, 1), st.binary(max_size=6), st.booleans()
)
def test_any_damage_to_a_file(text, way, place, noise, cut):
    data = SAVED[way](text)
    at = int(place * len(data))
    reads_or_refuses(data[:at] + noise + (b"" if cut else data[at + 1 :]))


FINITE = st.floats(allow_nan=False, allow_infinity=False)
STEP = st.builds(
    ak.Step,
    *[st.text(min_size=1), st.text(), st.text(), st.text()],
    error=st.none() | st.booleans(),
    cost=st.none() | FINITE.map(abs),
    measures=st.dictionaries(st.text(), FINITE, max_size=2),
    embedding=st.none() | st.lists(FINITE, min_size=1, max_size=3),
    source=st.none() | st.integers() | st.text(),
    metadata=st.dictionaries(st.just("note"), st.text()),
)


@given(st.lists(STEP, min_size=1, max_size=3), st.text(min_size=1), st.text())
def test_the_native_format_loses_nothing(steps, id, question):
    run = ak.Run(steps, id, question, "group", {"reward": 1})
    assert read(dumps(run)) == [run]


def test_a_row_of_totals_is_not_a_run():
    with pytest.warns(ak.AuditWarning, match="totals"):
        assert read(TABLE + "Total,,,21.5,0.25\n") == read(TABLE)


def test_langfuse_types_may_be_in_lower_case():
    text = json.dumps(DOCUMENTS["langfuse"]())
    assert [seen(run) for run in read(text.replace("GENERATION", "generation"))] == [STEPS]


def test_a_limit_that_could_overflow_is_refused():
    with pytest.raises(ak.AuditError, match="max_bytes must be a whole number"):
        ak.Limits(max_bytes=np.int32(2**31 - 1))


@FUZZ
@given(st.dictionaries(st.text(max_size=3), JSON | st.lists(st.floats(), max_size=2), max_size=2))
def test_the_quick_parser_and_writer_agree_with_the_standard_ones(value):
    spelt = json.dumps(value, ensure_ascii=False, sort_keys=True)
    assert canonical(value) == spelt
    assert canonical(json.dumps(value)) == json.dumps(json.loads(json.dumps(value)), ensure_ascii=False, sort_keys=True)


@pytest.mark.parametrize("innermost", ["", "1"])
def test_the_limit_on_depth_is_exact(innermost):
    def nested(depth):
        return (
            '{"steps": [{"action": "'
            + "[" * 999
            + '"}], "a": '
            + "[" * (depth - 1)
            + innermost
            + "]" * (depth - 1)
            + "}"
        )

    assert read(nested(20), limits=ak.Limits(max_depth=20))
    with pytest.raises(ak.AuditError, match="max-depth"):
        read(nested(21), limits=ak.Limits(max_depth=20))


@pytest.mark.parametrize("name", ["otlp", "rows", "native", "openai-chat", "atif", "inspect"])
def test_too_many_steps_are_refused_before_they_are_built(name, monkeypatch):
    monkeypatch.setattr(ak.Step, "__post_init__", lambda step: pytest.fail("a step was built"))
    with pytest.raises(ak.AuditError, match="max-steps"):
        ak.read(DOCUMENTS[name](), limits=ak.Limits(max_steps=2))
