"""From the OpenTelemetry SDK to a flag on its span, with a real Phoenix server. Run by `make phoenix`."""

import json
import os
import socket
import subprocess
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import numpy as np
import pytest
from browser import chromium
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor
from opentelemetry.trace import set_span_in_context
from phoenix.client import Client

import auditkit as ak
from auditkit.cli.main import main
from auditkit.views.phoenix import annotate, fetch_spans

PYTHON = os.environ.get("AUDITKIT_PHOENIX_PYTHON", Path(__file__).parents[1] / ".phoenix/bin/python")
START, NIGHT = datetime(2026, 1, 1, tzinfo=UTC), "night shift/1"
pytestmark = pytest.mark.filterwarnings("ignore:.*neither a model call nor a tool run")  # Each trace's root
# Phoenix's gRPC collector listens on every interface, and has no setting against it. The spans go over HTTP.
SERVE = """
import sys
from phoenix.server.grpc_server import GrpcServer
async def stay_shut(self): pass
GrpcServer.__aenter__ = stay_shut
from phoenix.server.main import main
sys.argv = ["phoenix", "serve"]
main()
"""


def wait_until(ready, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not ready():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.5)


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("phoenix")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = {"HOST": "127.0.0.1", "PORT": port, "WORKING_DIR": folder, "ALLOWED_SANDBOX_PROVIDERS": "NONE"}
    settings |= dict.fromkeys(["TELEMETRY_ENABLED", "ALLOW_EXTERNAL_RESOURCES", "ENABLE_MCP_SERVER"], "false")
    settings |= {"DISABLE_AGENT_ASSISTANT": "true"}
    environment = {"HOME": str(folder)} | {f"PHOENIX_{name}": str(value) for name, value in settings.items()}

    def up():
        assert server.poll() is None, (folder / "log").read_text()
        try:
            return httpx.get(f"http://127.0.0.1:{port}/healthz").is_success
        except httpx.TransportError:
            return False

    with (folder / "log").open("w") as log:
        server = subprocess.Popen([PYTHON, "-c", SERVE], cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        wait_until(up, "the server to start")
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


def send(url, project, runs, rng, faulty=()):
    "Trace a scripted shop assistant, one run to a minute. Returns the span ids of the refunds that went wrong."
    provider = TracerProvider(resource=Resource({"openinference.project.name": project}))
    provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter(f"{url}/v1/traces")))
    tracer, faults = provider.get_tracer("shop"), []
    for number in range(runs):
        order, at = f"W{rng.integers(10**5, 10**6)}", int((START.timestamp() + 60 * number) * 1e9)
        asked = {"openinference.span.kind": "AGENT", "input.value": f"Please refund order {order}."}
        root = tracer.start_span("assistant", attributes=asked, start_time=at)
        wrong = number in faulty
        calls = [
            ("get_order", order, json.dumps({"order": order, "price": int(rng.integers(10, 99))})),
            ("refund", "ZZ-0000-x" if wrong else order, "" if wrong else json.dumps({"refunded": order})),
        ]
        for second, (tool, argument, result) in enumerate(calls, 1):
            said = {"tool.name": tool, "input.value": json.dumps({"order": argument}), "output.value": result}
            said |= {"openinference.span.kind": "TOOL"}
            span = tracer.start_span(tool, set_span_in_context(root), attributes=said, start_time=at + second * 10**10)
            span.end(at + second * 10**10 + 10**9)
        faults += [f"{span.get_span_context().span_id:016x}"] * wrong
        root.end(at + 3 * 10**10)
    provider.shutdown()

    def stored():
        known = project in [each["name"] for each in Client(base_url=url).projects.list()]
        return known and len(fetch_spans(url, project)) == 3 * runs

    wait_until(stored, "the spans to be stored")
    return faults


@pytest.fixture(scope="module")
def audited(url, tmp_path_factory):
    "A folder with the fetched spans and an auditor fitted on them, and the span ids of the faults."
    folder, rng = tmp_path_factory.mktemp("audit"), np.random.default_rng(0)
    send(url, "trusted", 120, rng)
    faults = send(url, NIGHT, 40, rng, faulty={7, 39})
    for project, name in ("trusted", "sound"), (NIGHT, "night"):
        assert main(["fetch", "--phoenix", url, "--project", project, "-o", str(folder / f"{name}.jsonl")]) == 0
    assert main(["fit", str(folder / "sound.jsonl"), "-o", str(folder / "model")]) == 0
    return folder, faults


def project_id(url):
    return next(each["id"] for each in Client(base_url=url).projects.list() if each["name"] == NIGHT)


def annotations(url):
    spans = Client(base_url=url).spans
    return spans.get_span_annotations(spans=fetch_spans(url, NIGHT), project_identifier=project_id(url))


def audit(folder, url, *options):
    return main(["audit", str(folder / "model"), str(folder / "night.jsonl"), "--phoenix", url, *options])


def test_every_page_is_read_and_a_period_keeps_traces_whole(url, audited):
    runs = ak.read(audited[0] / "sound.jsonl")
    assert len(runs) == 120 and all([step.kind for step in run.steps] == ["get_order", "refund"] for run in runs)
    since, until = (START + timedelta(minutes=minutes, seconds=15) for minutes in (2, 70))  # Each cuts through a trace
    assert ak.read(fetch_spans(url, "trusted", since=since, until=until)) == runs[3:71]
    with pytest.raises(ak.AuditError, match=r"no project 'trust'.*trusted"):
        fetch_spans(url, "trust")


def test_verdicts_reach_their_spans_and_a_second_audit_replaces_them(url, audited):
    folder, faults = audited
    assert audit(folder, url, "--json", str(folder / "report.json"), "--fail-on-flag") == 1
    first = {each["span_id"]: each["result"] for each in annotations(url)}
    steps = [step for run in json.loads((folder / "report.json").read_text())["runs"] for step in run["steps"]]
    assert len(first) == len(steps) == 80 and {first[span]["label"] for span in faults} == {"flagged"}
    for step in steps:
        result = first[step["span"]["span_id"]]
        assert (result["score"], result["label"]) == (step["score"], "flagged" if step["flagged"] else "clear")
        assert all(reason["text"] in result["explanation"] for reason in step.get("reasons", ()))

    assert audit(folder, url, "--q", "0.001") == 0
    assert [each["result"]["label"] for each in annotations(url)] == ["cannot_flag"] * 80


def test_a_span_that_the_server_lacks_costs_no_other_its_annotation(url, audited):
    runs = ak.read(audited[0] / "night.jsonl")
    runs[0].steps[0].metadata["span"]["span_id"] = "f" * 16
    with pytest.warns(ak.AuditWarning, match="1 step with a span that Phoenix lacks"):
        assert annotate(ak.Auditor.load(audited[0] / "model").audit(runs), url) == 79


def test_a_flag_shows_in_the_web_page(url, audited):
    folder, faults = audited
    assert audit(folder, url) == 0
    span = next(each for each in fetch_spans(url, NIGHT) if each["context"]["span_id"] == faults[0])
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(
            f"{url}/projects/{project_id(url)}/spans/{span['context']['trace_id']}?selectedSpanNodeId={span['id']}"
        )
        page.set_default_timeout(60_000)
        page.get_by_role("button", name="Annotations", exact=True).last.click()
        page.get_by_text("Table", exact=True).click()
        assert "flagged" in page.get_by_role("row").filter(has_text="auditkit").filter(has_text="p = ").inner_text()
