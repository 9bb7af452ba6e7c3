"""Every format gives the same steps, and the inputs that have broken other tools are read rightly."""

import base64
import json
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
from conversation import (
    ANSWER,
    CALLS,
    DOCUMENTS,
    QUESTION,
    STEPS,
    call,
    genai_attributes,
    inspect_log,
    openai_chat,
    otlp,
    otlp_spans,
    rows,
    seen,
    tool_attributes,
)

import auditkit as ak

ASK = {"role": "user", "content": QUESTION}


@pytest.mark.parametrize("name", DOCUMENTS)
@pytest.mark.parametrize("indent", [None, 2])
def test_the_same_conversation_gives_the_same_steps(tmp_path, name, indent):
    (path := tmp_path / "no ending").write_text(json.dumps(DOCUMENTS[name](), indent=indent))
    [run] = ak.read(path)
    assert (run.question, seen(run)) == (QUESTION, STEPS)
    assert [seen(run) for run in ak.read(DOCUMENTS[name]())] == [STEPS]


def test_tables_and_archives_give_the_same_steps(tmp_path):
    frame, log = pd.DataFrame(rows()), inspect_log()
    frame.to_csv(tmp_path / "a.csv", index=False)
    frame.to_csv(tmp_path / "a.tsv", index=False, sep="\t")
    frame.to_parquet(tmp_path / "a.parquet")
    with zipfile.ZipFile(tmp_path / "a.eval", "w") as archive:
        archive.writestr("samples/1_epoch_1.json", json.dumps(log.pop("samples")[0]))
        archive.writestr("header.json", json.dumps(log))
    runs = [*ak.read(tmp_path), *ak.read(frame), *ak.read(pl.from_pandas(frame))]
    assert [seen(run) for run in runs] == [STEPS] * 6


def test_arrays_are_embeddings(tmp_path):
    np.save(tmp_path / "a.npy", states := np.arange(24.0).reshape(2, 3, 4))
    assert np.array_equal([[step.embedding for step in run.steps] for run in ak.read(tmp_path / "a.npy")], states)
    np.save(tmp_path / "b.npy", np.array([{"a": 1}], dtype=object))
    with pytest.raises(ak.AuditError, match=r"b\.npy"):
        ak.read(tmp_path / "b.npy")


@pytest.mark.parametrize("key", ["messages", "traj", "history", "conversation"])
def test_a_dump_keeps_its_messages_under_any_key(key):
    dump = [{"task_id": i // 2, "reward": i % 2, key: openai_chat()} for i in range(4)]
    runs = ak.read(dump, where={"reward": 1}, group_by="task_id")
    assert [(run.group, seen(run)) for run in runs] == [("0", STEPS), ("1", STEPS)]
    assert [step.source for step in runs[0].steps] == [1, 3, 5]


def test_null_content_is_empty_and_unparseable_arguments_are_kept():
    turn = {"role": "assistant", "content": None, "tool_calls": [call("a", arguments='{"table": "vis')]}
    [run] = ak.read([ASK, turn, {"role": "tool", "tool_call_id": "a", "content": None}])
    assert seen(run) == [("count", '{"table": "vis', "")]
    assert run.steps[0].cost is None and run.steps[0].error is None


def test_parallel_calls_keep_every_result_in_the_order_of_the_calls():
    turn = {"role": "assistant", "tool_calls": [call("a"), call("b", "describe"), call("c")]}
    [run] = ak.read([ASK, turn, *({"role": "tool", "tool_call_id": id, "content": id.upper()} for id in "cab")])
    assert [(step.kind, step.result.split()) for step in run.steps] == [("count+describe", ["A", "B", "C"])]


def test_integers_as_strings_duplicated_spans_and_any_order():
    spans = otlp_spans(genai_attributes())
    [run] = ak.read(otlp(spans))
    assert [step.cost for step in run.steps] == [107] * 3
    with pytest.warns(ak.AuditWarning, match="5"):
        assert ak.read(otlp(spans[::-1] + spans)) == [run]


def test_cached_tokens_count_and_zero_is_not_unknown():
    def reply(**usage):
        return {"type": "message", "role": "assistant", "content": [{"type": "text", "text": "Yes"}]} | usage

    cached = {"input_tokens": 5, "output_tokens": 2, "cache_read_input_tokens": 100, "cache_creation_input_tokens": 30}
    turns = [reply(usage=cached), reply(usage={"input_tokens": 0, "output_tokens": 0}), reply()]
    [run] = ak.read([message for turn in turns for message in (ASK, turn)])
    assert [step.cost for step in run.steps] == [137, 0, None]


def test_steps_a_nanosecond_apart_keep_their_order():
    names = [f"tool{i}" for i in range(20)]
    with pytest.warns(ak.AuditWarning, match="no text"):
        [run] = ak.read(otlp(otlp_spans(map(tool_attributes, names), gap=1)[::-1]))
    assert [step.kind for step in run.steps] == names


def test_a_span_past_the_attribute_cap_is_reported():
    spans = otlp_spans(genai_attributes())
    spans[-1]["droppedAttributesCount"] = 12
    with pytest.warns(ak.AuditWarning, match="attribute"):
        assert seen(ak.read(otlp(spans))[0]) == STEPS


def test_ten_thousand_spans_are_one_run_that_can_be_audited():
    [run] = ak.read(otlp(otlp_spans(tool_attributes(f"tool{i % 3}", f"row {i}") for i in range(10_000))))
    assert [step.result for step in run.steps] == [f"row {i}" for i in range(10_000)]
    sound = [ak.Run(run.steps[i : i + 9], source_format="otlp") for i in range(0, 270, 9)]
    assert np.isfinite(ak.Auditor().fit(sound).audit(run).scores).sum() == 10_000


def test_a_tool_that_threw_is_a_step():
    spans = otlp_spans([tool_attributes("count") | {"error.type": "KeyError"}, tool_attributes("describe", "fine")])
    spans[0]["status"] = {"code": 2, "message": "no such table"}
    [run] = ak.read(otlp(spans))
    assert [(step.kind, step.error) for step in run.steps] == [("count", True), ("describe", False)]
    assert "no such table" in run.steps[0].result


def test_spans_from_the_opentelemetry_sdk_and_flags_back_to_them(tmp_path):
    from google.protobuf.json_format import MessageToJson, ParseDict
    from opentelemetry.exporter.otlp.proto.common.trace_encoder import encode_spans
    from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceRequest
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import SimpleSpanProcessor
    from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter

    provider, exporter = TracerProvider(), InMemorySpanExporter()
    provider.add_span_processor(SimpleSpanProcessor(exporter))
    tracer = provider.get_tracer("test")
    with tracer.start_as_current_span("agent", attributes={"gen_ai.operation.name": "invoke_agent"}):
        for attributes in genai_attributes():
            tracer.start_span("span", attributes=attributes).end()
    spans = exporter.get_finished_spans()
    (tmp_path / "console.json").write_text("\n".join(span.to_json() for span in spans))
    (tmp_path / "protobuf.json").write_text(MessageToJson(encode_spans(spans)))
    with pytest.warns(ak.AuditWarning, match="neither a model call nor a tool"):
        runs = [ak.read(path)[0] for path in sorted(tmp_path.iterdir())]
    assert [seen(run) for run in runs] == [STEPS] * 2

    ak.Auditor().fit(runs[:1] * 20).audit(runs[0]).to_events(path := tmp_path / "events.jsonl")
    request = json.loads(path.read_text())
    events = request["resourceLogs"][0]["scopeLogs"][0]["logRecords"]
    assert len(events) == 3 and {event["spanId"] for event in events} <= {f"{s.context.span_id:016x}" for s in spans}
    for event in events:  # OTLP's JSON has hexadecimal ids, where protobuf's has base64
        event |= {key: base64.b64encode(bytes.fromhex(event[key])).decode() for key in ("traceId", "spanId")}
    parsed = ParseDict(request, ExportLogsServiceRequest()).resource_logs[0].scope_logs[0].log_records[0]
    assert int.from_bytes(parsed.trace_id) == spans[0].context.trace_id


def test_messages_built_with_the_openai_sdk():
    from openai.types.chat import ChatCompletionMessage
    from openai.types.responses import ResponseFunctionToolCall, ResponseOutputMessage, ResponseOutputText

    chat = [ChatCompletionMessage(**m) if m["role"] == "assistant" else m for m in openai_chat()]
    items = [ASK]
    for name, arguments, result in CALLS:
        items.append(
            ResponseFunctionToolCall(type="function_call", call_id=name, name=name, arguments=json.dumps(arguments))
        )
        items.append({"type": "function_call_output", "call_id": name, "output": result})
    text = ResponseOutputText(type="output_text", text=ANSWER, annotations=[])
    items.append(ResponseOutputMessage(id="m", type="message", role="assistant", status="completed", content=[text]))
    for messages in chat, items:
        dumped = [m if isinstance(m, dict) else m.model_dump() for m in messages]
        assert seen(ak.read(messages)[0]) == seen(ak.read(dumped)[0]) == STEPS


def test_messages_built_with_the_anthropic_sdk():
    from anthropic.types import Message, TextBlock, ToolResultBlockParam, ToolUseBlock, Usage

    def reply(id, block):
        usage = Usage(input_tokens=5, output_tokens=2, cache_read_input_tokens=100)
        return Message(id=id, type="message", role="assistant", model="m", content=[block], usage=usage)

    messages = [ASK]
    for name, arguments, result in CALLS:
        messages.append(reply(name, ToolUseBlock(type="tool_use", id=name, name=name, input=arguments)))
        block = ToolResultBlockParam(type="tool_result", tool_use_id=name, content=result, is_error=name == "count")
        messages.append({"role": "user", "content": [block]})
    [run] = ak.read([*messages, reply("last", TextBlock(type="text", text=ANSWER))])
    assert seen(run) == STEPS
    assert [(step.cost, step.error) for step in run.steps] == [(107, True), (107, False), (107, None)]


def test_an_atif_step_keeps_its_id():
    steps = [{"step_id": id, "source": "agent", "message": "Hello"} for id in (2**53 + 1, 2.0, 2.5, "a")]
    [run] = ak.read({"schema_version": "ATIF-v1.6", "steps": steps})
    assert [step.source for step in run.steps] == [2**53 + 1, 2, None, "a"]


@pytest.mark.parametrize("value", ["Be brief.", ["count"], [call("a")], {"a": [1]}, 3, None, "", []])
@pytest.mark.parametrize("key", ["instructions", "tools"])
def test_native_instructions_and_tools_stay_in_the_metadata_whatever_they_hold(key, value):
    record = {"id": "r", key: value, "steps": [{"kind": "load", "action": "df = load()"}]}
    [run] = ak.read(record)
    assert run.metadata == {key: value} and run.to_dict() == record


def test_instructions_and_tools_are_written_and_read(tmp_path):
    tool = {"name": "count", "input_schema": {"type": "object"}, "annotations": {"readOnlyHint": True}}
    run = ak.Run([ak.Step(action="a")], "r", instructions="Be brief.", tools=[tool])
    ak.write(run, tmp_path / "run.jsonl")
    [again] = ak.read(tmp_path / "run.jsonl")
    assert again == run and again.instructions == "Be brief."
    assert again.tools == [{"name": "count", "parameters": {"type": "object"}, "annotations": {"readOnlyHint": True}}]


def test_an_outside_score_stays_with_its_step():
    native = {"steps": [{"action": "a", "judge": 0.5}] * 2}
    table = pd.DataFrame({"run_id": "r", "action": ["a", "b"], "judge": 0.5})
    chat = [ASK, {"role": "assistant", "content": "a", "judge": 0.5}] * 2
    for source in native, table, chat:
        assert [step.metadata["judge"] for step in ak.read(source)[0].steps] == [0.5, 0.5]
