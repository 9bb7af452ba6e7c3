"""When Phoenix cannot take the annotations. `live_phoenix.py` has the tests against a real server."""

import json
import socket
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from browser import need, serve

import auditkit as ak
from auditkit.cli.main import main
from auditkit.studies.cohort import Cohort


@pytest.fixture
def audit(tmp_path, monkeypatch, capsys):
    "Audits two runs with `--json` and more options. Returns the exit code and what went to standard error."
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    ak.Auditor().fit(Cohort().runs(40, rng)).save("model")

    def audit(*options, spans=True):
        runs = Cohort().runs(2, rng)
        for number, step in enumerate(runs[0].steps * spans):
            step.metadata["span"] = {"span_id": f"{number:016x}"}
        ak.write(runs, "runs.jsonl")
        return main(["audit", "model", "runs.jsonl", "--json", "r.json", *options]), capsys.readouterr().err

    return audit


@pytest.fixture
def down():
    "The address of a loopback port that is ours, and that nothing listens on."
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def written():
    return len(json.loads(Path("r.json").read_text())["runs"])


def test_a_server_that_is_down_costs_no_output(audit, down, capsys):
    need(find_spec("phoenix"), "the phoenix extra")
    code, said = audit("--phoenix", f"http://me:secret@{down}")
    assert (code, written()) == (2, 2) and f"Cannot reach Phoenix at http://{down} " in said and "secret" not in said
    assert main(["fetch", "--phoenix", f"http://{down}", "--project", "any", "-o", "r.json"]) == 2
    assert "Cannot reach Phoenix" in capsys.readouterr().err and written() == 2


def test_a_server_that_is_not_phoenix_is_named(audit, tmp_path):
    need(find_spec("phoenix"), "the phoenix extra")
    with serve(tmp_path) as url:
        code, said = audit("--phoenix", url)
    assert (code, written(), said.count("\n")) == (2, 2, 1) and url in said


def test_runs_without_span_ids_cost_no_output(audit, down):
    code, said = audit("--phoenix", f"http://{down}", spans=False)
    assert (code, written()) == (2, 2) and "No step has a span id" in said


def test_nothing_is_contacted_unless_an_address_is_given(audit, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        for name in "PHOENIX_ENDPOINT", "PHOENIX_COLLECTOR_ENDPOINT":
            monkeypatch.setenv(name, f"http://127.0.0.1:{listener.getsockname()[1]}")
        assert audit() == (0, "")
        code, said = audit("--phoenix", "")
        assert code == 2 and "whole address" in said
        with pytest.raises(BlockingIOError):
            listener.accept()
