"""The judge inside an auditor: as a channel and as a field, with and without a budget."""

import zipfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from judging import KEY, scores, server

import auditkit as ak
from auditkit.cli.main import main
from auditkit.judge._standin import rated, shown

pytestmark = pytest.mark.filterwarnings("error:.*(judge|stand-in).*:auditkit.AuditWarning")


def made(count, seed, size=0.0):
    "Runs of three steps, two to a group, whose second step is moved by `size`."
    values = np.random.default_rng(seed).standard_normal((count, 3, 2))
    values[:, 1] += size
    steps = [[ak.Step(action=f"{x:.6f}", embedding=[x, y]) for x, y in run] for run in values]
    return [ak.Run(own, f"r{i}", "Why?", f"{seed}-{i // 2}", instructions="Be kind.") for i, own in enumerate(steps)]


def by_size(request):
    return rated(min(abs(float(shown(request)["step"]["action"])), 9), "<b>Too large</b>")


SOUND, SUSPECT = made(36, 0), made(2, 1, 8.0)


@pytest.fixture(autouse=True)
def surroundings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENAI_API_KEY", KEY)


@pytest.fixture(scope="module")
def gate():
    return ak.Gate.learn(SOUND, 0.4)


@pytest.mark.parametrize("gated", [False, True])
def test_a_channel_a_field_and_the_monitor_agree_and_share_their_calls(gate, gated):
    with server(by_size) as seen:
        judge = ak.Judge(seen.url, "m", gate=gate if gated else None)
        calls = judge.estimate(SOUND + SUSPECT).calls
        live = ak.Auditor(channels=[judge]).fit(SOUND)
        monitor = live.monitor("Why?", 0.2, watch="fault", instructions="Be kind.")
        updates = [monitor.update(step) for step in SUSPECT[0].steps]
        report = live.audit(SUSPECT, 0.2)[0]
        stored = ak.Auditor(channels=["judge"]).fit(judge.annotate(SOUND))
        same = stored.audit(judge.annotate(SUSPECT), 0.2)[0]
    assert len(seen.requests) == calls and (calls < 80 if gated else calls == 114)
    assert report.scores == pytest.approx(same.scores) and report.scores == pytest.approx([u.score for u in updates])
    assert live.basis().calibration_runs == stored.basis().calibration_runs
    for reasons in report.reasons(1), same.reasons(1), updates[1].reasons:
        assert any("<b>Too large</b>" in str(reason) for reason in reasons)
    report.to_html("report.html")
    assert report.flagged[1] and "<b>Too large" not in Path("report.html").read_text(encoding="utf-8")


def test_a_saved_auditor_holds_no_address_or_key_and_contacts_nothing():
    with server(by_size) as seen:
        auditor = ak.Auditor(channels=[ak.Judge(seen.url, "m")]).fit(SOUND[:20])
        auditor.save("model")
        with zipfile.ZipFile("model") as archive:
            saved = b"".join(map(archive.read, archive.namelist()))
        assert KEY.encode() not in saved and b"127.0.0.1" not in saved
        seen.requests.clear()
        with pytest.raises(ak.AuditError, match="parts="):
            ak.Auditor.load("model")
        opened = ak.Auditor.load("model", parts=[ak.Judge(seen.url, "m")])
        other = ak.Auditor.load("model", parts=[ak.Judge(seen.url, "another")])
        assert not seen.requests
        assert opened.audit(SUSPECT[0], 0.2).to_dict() == auditor.audit(SUSPECT[0], 0.2).to_dict()
        with pytest.warns(ak.AuditWarning, match="another, prompt"):
            other.audit(SUSPECT[0], 0.2)


def test_the_gate_knows_its_runs_in_any_disguise(gate, tmp_path):
    own = [run for run in SOUND if gate.trained_on(run)]
    assert len(own) == 12 and len({run.group for run in own}) == 6
    gate.save("gate")
    ak.write([replace(run, id="", group=None) for run in SOUND], "renamed.jsonl")
    opened = ak.Gate.load("gate")
    assert [opened.trained_on(run) for run in ak.read("renamed.jsonl")] == [run in own for run in SOUND]
    assert opened.trained_on(replace(SUSPECT[0], group=own[0].group)) and not opened.trained_on(SUSPECT[0])
    assert opened.version == gate.version and np.array_equal(opened.passes(SOUND), gate.passes(SOUND))
    with pytest.raises(ak.AuditError, match="does not hold an auditor"):
        ak.Auditor.load("gate")
    copies = [replace(SOUND[i % 3], id=str(i), group=None) for i in range(30)]
    assert sum(map(ak.Gate.learn(copies, 0.5).trained_on, copies)) == 10


def test_the_gates_runs_cannot_be_made_to_calibrate(gate):
    with server(by_size) as seen, pytest.raises(ak.AuditError, match="calibrat"):
        ak.Auditor(channels=[ak.Judge(seen.url, "m", gate=gate)]).fit(made(10, 2), calibration=SOUND)


def test_a_budget_on_the_command_line(capsys):
    ak.write(SOUND, "sound.jsonl")
    ak.write(SUSPECT, "suspect.jsonl")
    with server(by_size) as seen:
        judge = f"judge --url {seen.url} --judge-model m"
        assert main(f"{judge} sound.jsonl -o a.jsonl --budget 0.4 --gate gate".split()) == 0
        learnt, judged = Path("gate").read_bytes(), ak.read("a.jsonl")
        assert len(seen.requests) == 108 - scores(judged).count(None) < 80
        assert main(f"{judge} suspect.jsonl -o b.jsonl --budget 0.4 --gate gate".split()) == 0
        assert main(f"{judge} suspect.jsonl -o b.jsonl --budget 0.5 --gate gate".split()) == 2
        assert main(f"{judge} suspect.jsonl -o ungated.jsonl".split()) == 0
    assert Path("gate").read_bytes() == learnt and sum("training_only" in run.metadata for run in judged) == 12
    assert main(["fit", "a.jsonl", "--channel", "judge", "-o", "model"]) == 0
    assert 0 < ak.Auditor.load("model").basis().calibration_runs <= 24
    capsys.readouterr()
    assert main(["audit", "model", "b.jsonl", "--q", "0.2", "--fail-on-flag"]) == 1
    assert "prompt" not in capsys.readouterr().err
    assert main(["audit", "model", "ungated.jsonl", "--q", "0.2"]) == 0 and "another version" in capsys.readouterr().err


def test_a_fit_states_its_whole_cost_once_and_only_after_it_has_checked_the_runs(capsys):
    with server(by_size) as seen:
        auditor = ak.Auditor(channels=[ak.Judge(seen.url, "m")])
        with pytest.raises(ak.AuditError, match="few sound runs"):
            auditor.fit(SOUND[:4])
        assert not seen.requests
        auditor.fit(SOUND[:12])
    assert [line[:18] for line in capsys.readouterr().err.splitlines() if "to make" in line] == ["36 steps: 36 calls"]


def test_a_batch_of_scores_of_the_wrong_length_is_refused():
    channel = SimpleNamespace(name="short", score=lambda step, past: 0, score_runs=lambda runs: [0.0] * len(runs))
    with pytest.raises(ak.AuditError, match="each of 108 steps"):
        ak.Auditor(channels=[channel]).fit(SOUND)
