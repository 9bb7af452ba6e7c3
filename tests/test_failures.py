"""A crash is never taken for a flag, no model's code is run, and the events reach a collector."""

import base64
import json
import os
import re
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from conversation import DOCUMENTS

import auditkit as ak
from auditkit.cli.main import main
from auditkit.features.pretrained import SentenceEncoder

CAPPED = """
import resource, sys
from auditkit.cli.main import main
import auditkit.traces.read

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**26, used + 2**26))
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_a_line_that_outgrows_the_memory_is_bad_input(tmp_path):
    (path := tmp_path / "long.jsonl").write_bytes(b'{"steps": [{"action": "' + b"a" * 2**26 + b'"}]}\n')
    done = subprocess.run([sys.executable, "-c", CAPPED, "convert", path], capture_output=True, text=True)
    assert done.returncode == 2 and "long.jsonl: a line or a document in it does not fit" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("error", [KeyError("\x1b[2J"), MemoryError(), RecursionError()])
def test_no_crash_exits_with_the_code_for_a_flag(error, monkeypatch, capsys):
    def crash(*arguments, **options):
        raise error

    monkeypatch.setattr("auditkit.traces.read.iter_runs", crash)
    assert main(["convert", "runs.jsonl"]) == 2
    said = capsys.readouterr().err
    assert "\x1b" not in said and ("memory ran out" if isinstance(error, MemoryError) else "a bug in auditkit") in said


def test_a_library_that_would_run_code_from_a_model_folder_is_refused(tmp_path, monkeypatch):
    old = SimpleNamespace(__version__="5.1.2", SentenceTransformer=lambda *_, **__: pytest.fail("the model was loaded"))
    monkeypatch.setitem(sys.modules, "sentence_transformers", old)
    with pytest.raises(ak.AuditError, match="version 6 or later"):
        SentenceEncoder(str(tmp_path)).encode(["text"])


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
@pytest.mark.parametrize(("size", "requests"), [(10**6, 1), (1, 3)])
def test_the_documented_recipe_delivers_every_event(tmp_path, monkeypatch, size, requests):
    from google.protobuf.json_format import Parse
    from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceRequest

    received = []

    class Collector(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"])).decode()
            hexadecimal = r'(?<=Id": ")[0-9a-f]+'  # Protobuf's own JSON has these in base64
            body = re.sub(hexadecimal, lambda id: base64.b64encode(bytes.fromhex(id[0])).decode(), body)
            received.append((self.path, Parse(body, ExportLogsServiceRequest())))
            self.send_response(200)
            self.end_headers()

    monkeypatch.setattr("auditkit.views.events._REQUEST_BYTES", size, raising=False)
    runs = ak.read(DOCUMENTS["otlp"]())
    ak.Auditor().fit(runs * 20).audit(runs * 3).to_events(tmp_path / "events.jsonl")
    page = json.loads((Path(__file__).parents[1] / "nbs/views/events.ipynb").read_text(encoding="utf-8"))
    [recipe] = re.findall(r"```sh\n(.*?)```", "".join("".join(cell["source"]) for cell in page["cells"]), re.S)
    with HTTPServer(("127.0.0.1", 0), Collector) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        address = {"OTEL_EXPORTER_OTLP_ENDPOINT": f"http://127.0.0.1:{server.server_port}", "no_proxy": "127.0.0.1"}
        done = subprocess.run(["sh", "-ec", recipe], cwd=tmp_path, env=os.environ | address, capture_output=True)
        server.shutdown()
    assert done.returncode == 0 and [path for path, _ in received] == ["/v1/logs"] * requests
    assert sum(len(request.resource_logs[0].scope_logs[0].log_records) for _, request in received) == 9
