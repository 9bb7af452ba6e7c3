"""Saved auditors and reports open in every later release, and a damaged one is refused."""

import hashlib
import json
import pickle
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import auditkit as ak
from auditkit.audit._parts import read_footer
from auditkit.judge._standin import rated, serve
from auditkit.judge.budget import Gate

# What each format version wrote, from simulated runs. These files are never regenerated: a new version adds a folder.
KEPT = Path(__file__).parent / "fixtures" / "version-1"


@pytest.mark.parametrize("name", ["linear", "bridge", "mixture", "projected", "text"])
def test_a_kept_auditor_gives_its_kept_report(name):
    runs = ak.read(KEPT / ("text.jsonl" if name == "text" else "embedded.jsonl"))
    auditor, kept = ak.Auditor.load(KEPT / f"{name}.auditor"), ak.Reports.load(KEPT / f"{name}.json")
    reports = auditor.audit(runs, recurrence=True)
    assert [report.verdict for report in kept] == ["clear", "flagged"]
    for new, old in zip(reports, kept, strict=True):
        assert new.scores == pytest.approx(old.scores, rel=1e-5) and new.p.tolist() == old.p.tolist()
    assert reports.recurrence.flagged == kept.recurrence.flagged
    assert auditor.plan().faults and auditor.monitor(runs[0].question).update(runs[0].steps[0]).alarm is None


@pytest.mark.parametrize("name", ["calls", "recorded", "bridge"])
def test_an_auditor_of_version_2_gives_its_kept_report(name):
    path = KEPT.with_name("version-2") / name
    reports = ak.Auditor.load(path.with_suffix(".auditor")).audit(ak.read(path.with_suffix(".jsonl")))
    kept = ak.Reports.load(path.with_suffix(".json"))
    assert any(report.verdict == "flagged" for report in kept)
    for new, old in zip(reports, kept, strict=True):
        assert new.scores == pytest.approx(old.scores, rel=1e-5) and new.p.tolist() == old.p.tolist()


@pytest.mark.parametrize("name", ["text", "bridge"])
def test_an_old_auditor_saved_again_names_no_private_module_and_keeps_its_scores(name, tmp_path):
    runs, old = ak.read(KEPT / ("text.jsonl" if name == "text" else "embedded.jsonl")), KEPT / f"{name}.auditor"
    ak.Auditor.load(old).save(new := tmp_path / "again")
    before, after = (zipfile.ZipFile(path).read("auditor.json") for path in (old, new))
    assert b"._scorer" in before and b"._" not in after
    assert ak.Auditor.load(new).audit(runs[1]).to_dict() == ak.Auditor.load(old).audit(runs[1]).to_dict()


def test_a_kept_report_opens_whole(tmp_path):
    ak.Reports.load(KEPT / "text.json").to_json(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads((KEPT / "text.json").read_text())
    assert read_footer(KEPT / "part-000000.parquet")["counts"] == {"clear": 1, "flagged": 1}


def rewritten(path, change, version=1):
    "A copy of a kept auditor with other JSON, under a checksum that is right."
    with zipfile.ZipFile(KEPT / "linear.auditor") as archive:
        members = {name: archive.read(name) for name in archive.namelist() if name != "manifest.json"}
    members["auditor.json"] = change(members["auditor.json"])
    digest = hashlib.sha256(b"".join(members[name] for name in sorted(members))).hexdigest()
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in (
            members | {"manifest.json": json.dumps({"format_version": version, "sha256": digest})}
        ).items():
            archive.writestr(name, data)
    return path


def test_a_newer_version_is_refused_by_name(tmp_path):
    assert ak.Auditor.load(rewritten(tmp_path / "same", bytes)).seed == 0
    with pytest.raises(ak.AuditError, match=r"newer.*format version 7.*Upgrade"):
        ak.Auditor.load(rewritten(tmp_path / "newer", bytes, version=7))
    (tmp_path / "report").write_text('{"format_version": 7}')
    with pytest.raises(ak.AuditError, match="format version 7"):
        ak.Reports.load(tmp_path / "report")


@pytest.mark.parametrize("name", ["pathlib:Path", "auditkit.audit._storage:save", "auditkit.audit._storage:Path"])
def test_a_file_cannot_name_code_to_run(tmp_path, name):
    fields = {"auditor": 1, "path": str(tmp_path / "written")}
    path = rewritten(tmp_path / "model", lambda _: json.dumps({"class": name, "fields": fields}).encode())
    with pytest.raises(ak.AuditError, match="Cannot open"):
        ak.Auditor.load(path)
    assert not (tmp_path / "written").exists()


def test_a_pickle_is_not_opened(tmp_path):
    class Touches:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (tmp_path / "model").write_bytes(pickle.dumps(Touches()))
    with pytest.raises(ak.AuditError, match="not a saved auditor"):
        ak.Auditor.load(tmp_path / "model")
    assert not (tmp_path / "ran").exists()


def test_a_damaged_file_is_refused_or_unharmed(tmp_path):
    data, [run, _] = (KEPT / "linear.auditor").read_bytes(), ak.read(KEPT / "embedded.jsonl")
    right, refused = ak.Auditor.load(KEPT / "linear.auditor").audit(run).to_dict(), 0
    for place in range(0, len(data), len(data) // 60):
        for damaged in data[:place], data[:place] + bytes([data[place] ^ 0xFF]) + data[place + 1 :]:
            (tmp_path / "model").write_bytes(damaged)
            try:
                assert ak.Auditor.load(tmp_path / "model").audit(run).to_dict() == right
            except ak.AuditError as error:
                refused += "model" in str(error)
    assert refused > 90


KILLED = """
import os, signal, sys, zipfile
import auditkit as ak

auditor, write = ak.Auditor.load(sys.argv[1]), zipfile.ZipFile.writestr

def write_then_die(archive, *arguments):
    write(archive, *arguments)
    archive.fp.flush()
    if len(archive.filelist) == 5:
        os.kill(os.getpid(), signal.SIGKILL)

zipfile.ZipFile.writestr = write_then_die
auditor.save(sys.argv[2])
"""


def test_a_save_that_is_killed_leaves_the_old_file_whole(tmp_path):
    (path := tmp_path / "model").write_bytes(old := (KEPT / "bridge.auditor").read_bytes())
    assert subprocess.run([sys.executable, "-c", KILLED, KEPT / "linear.auditor", path]).returncode == -9
    assert path.read_bytes() == old and [draft.stat().st_size > 0 for draft in tmp_path.glob(".*")] == [True]


@pytest.mark.parametrize("name", ["recorded", "calls"])
def test_an_auditor_of_version_3_gives_its_kept_report(name):
    path = KEPT.with_name("version-3") / name
    reports = ak.Auditor.load(path.with_suffix(".auditor")).audit(ak.read(path.with_suffix(".jsonl")))
    for new, old in zip(reports, ak.Reports.load(path.with_suffix(".json")), strict=True):
        assert new.scores == pytest.approx(old.scores, rel=1e-5) and new.p.tolist() == old.p.tolist()
        assert (new.risk, new.risk_p) == pytest.approx((old.risk, old.risk_p), abs=1e-4)


def test_a_gate_of_version_2_passes_the_steps_that_it_did():
    folder = KEPT.with_name("version-2")
    gate, kept = Gate.load(folder / "calls.gate"), json.loads((folder / "calls.gate.json").read_text())
    passes = [own.tolist() for own in gate.passes(ak.read(folder / "calls.jsonl"))]
    assert any(map(any, passes)) and {"version": gate.version, "passes": passes} == kept


def test_a_judge_cache_of_version_2_spares_every_call(tmp_path):
    folder, asked = KEPT.with_name("version-2"), []
    cache = shutil.copy(folder / "calls.sqlite", tmp_path)
    with serve(lambda request: asked.append(request) or rated(0, "Asked again.")) as url:
        judged = list(ak.Judge(url, "stand-in", cache=cache).annotate(ak.read(folder / "calls.jsonl")))
    kept = ak.read(folder / "calls.judged.jsonl")
    assert not asked and [run.to_dict() for run in judged] == [run.to_dict() for run in kept]
