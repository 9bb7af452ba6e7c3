"""Many files on Dask: the same results as one process, whatever is interrupted."""

import errno
import io
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import auditkit as ak
from auditkit.audit import batches
from auditkit.audit.batches import audit_files
from auditkit.cli.main import main
from auditkit.studies.cohort import Cohort


@pytest.fixture(scope="module")
def auditor():
    return ak.Auditor().fit(Cohort().runs(100, np.random.default_rng(0)))


@pytest.fixture
def traces(tmp_path, monkeypatch):
    "Six files, each of which is a part."
    monkeypatch.setattr(batches, "_PART_FILES", 1)
    (folder := tmp_path / "traces").mkdir()
    rng = np.random.default_rng(1)
    for number in range(6):
        ak.write(Cohort().runs(20, rng, {4: 30}), folder / f"{number}.jsonl")
    return folder


def same_as_one_process(auditor, traces, results):
    expected = auditor.audit(ak.read(traces)).to_frame().drop(columns="source")
    pd.testing.assert_frame_equal(pd.read_parquet(results)[expected.columns], expected)


def wait_for(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.1)
    raise TimeoutError


def test_a_worker_is_killed_midway(traces, tmp_path):
    class Gate:
        "Abstains. Once `closed` exists, it holds each worker in the middle of a part, after that worker's first."

        name = "gate"

        def score(self, step, past):
            started = tmp_path / f"started-{os.getpid()}"
            if (tmp_path / "closed").exists() and past.id == "cohort-0" and not past.steps:
                if started.exists():
                    (tmp_path / f"waiting-{os.getpid()}").touch()
                    for _ in range(1200):
                        time.sleep(0.1 * (tmp_path / "closed").exists())
                started.touch()
            return np.nan

    auditor = ak.Auditor(channels=[Gate()]).fit(Cohort().runs(100, np.random.default_rng(0)))
    (tmp_path / "closed").touch()
    with ExitStack() as stack:
        options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        address = stack.enter_context(LocalCluster(**options)).scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        workers = {}
        for _ in range(2):
            worker = stack.enter_context(subprocess.Popen([*command, "--nthreads=1", "--no-nanny", "--no-dashboard"]))
            stack.callback(worker.kill)
            workers[worker.pid] = worker
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        pool = stack.enter_context(ThreadPoolExecutor())
        stack.callback((tmp_path / "closed").unlink, missing_ok=True)
        job = pool.submit(audit_files, auditor, traces, tmp_path / "out", scheduler=address, recurrence=True)
        victim = wait_for(lambda: next(tmp_path.glob("waiting-*"), None))
        assert 0 < len(list((tmp_path / "out").glob("part-*"))) < 6
        workers[int(victim.name.removeprefix("waiting-"))].kill()
        (tmp_path / "closed").unlink()
        batch = job.result(timeout=120)
    assert (batch.parts, batch.errors, sum(batch.counts.values())) == (6, [], 120)
    same_as_one_process(auditor, traces, tmp_path / "out")
    assert batch.recurrence == auditor.recurrence(ak.read(traces)) and batch.recurrence.flagged == ["step"]


def test_resuming_does_only_what_is_missing_or_changed(auditor, traces, tmp_path):
    audit_files(auditor, traces, results := tmp_path / "out", workers=0)
    before = {path.name: path.stat().st_ino for path in results.iterdir()}
    (results / "part-000005.parquet").unlink()
    ak.write(Cohort().runs(3, np.random.default_rng(2)), traces / "2.jsonl")
    batch = audit_files(auditor, traces, results, workers=0)
    assert (batch.parts, batch.reused, sum(batch.counts.values())) == (6, 4, 103)
    assert all((results / name).stat().st_ino == before[name] for name in before if name[10] in "0134")
    same_as_one_process(auditor, traces, results)
    with pytest.raises(ak.AuditError, match="other options"):
        audit_files(auditor, traces, results, q=0.2, workers=0)


def test_the_command_reports_unreadable_runs_and_keeps_the_rest(auditor, traces, tmp_path, capsys):
    auditor.save(tmp_path / "model")
    lines = (traces / "0.jsonl").read_text().splitlines()
    lines[3], lines[7] = '{"steps": [{"embedding": [1, 2]}]}', lines[7][:50]
    (traces / "0.jsonl").write_text("\n".join(lines))
    (traces / "1.jsonl").write_bytes(b"\0\1\2" * 9)
    assert main(["batch", str(tmp_path / "model"), str(traces), "-o", str(tmp_path / "out"), "--workers", "2"]) == 2
    out, err = capsys.readouterr()
    assert "of 98 runs flagged; 3 file(s) or run(s) could not be read" in out
    assert all(place in err for place in ("0.jsonl, line 4", "0.jsonl, line 8", "1.jsonl"))
    assert len(pd.read_parquet(tmp_path / "out")) == 98 * 12


def test_small_files_share_a_part_and_each_row_names_its_own(auditor, tmp_path):
    (folder := tmp_path / "traces").mkdir()
    for number in range(9):
        [run] = Cohort(dimension=3 if number == 4 else 8).runs(1, np.random.default_rng(number))
        run.id = str(folder / f"{number}.jsonl")
        ak.write(run, run.id)
    batch = audit_files(auditor, folder, tmp_path / "out", workers=0)
    steps = pd.read_parquet(tmp_path / "out")
    assert (batch.parts, len(batch.errors), steps.run.nunique()) == (1, 1, 8) and (steps.file == steps.run).all()


def test_parts_that_stay_on_the_workers_disks_fail_the_batch(auditor, traces, tmp_path, monkeypatch, capsys):
    def on_other_disks(job, parts, scheduler, workers):
        (tmp_path / "elsewhere").mkdir(exist_ok=True)
        for part in parts:
            yield batches.audit_part(job, part._replace(path=tmp_path / "elsewhere" / part.path.name))

    monkeypatch.setattr(batches, "_on_dask", on_other_disks)
    auditor.save(tmp_path / "model")
    assert main(["batch", str(tmp_path / "model"), str(traces), "-o", str(tmp_path / "out"), "--fail-on-flag"]) == 2
    assert "6 of 6 part(s) did not arrive" in capsys.readouterr().err
    audit_files(auditor, traces, tmp_path / "out", workers=0)
    ak.write(Cohort().runs(3, np.random.default_rng(2)), traces / "2.jsonl")
    with pytest.raises(ak.AuditError, match="1 of 1 part"):  # The part of that name is from before
        audit_files(auditor, traces, tmp_path / "out")


def test_a_batch_of_no_runs_never_passes(auditor, traces, tmp_path, capsys):
    auditor.save(tmp_path / "model")
    command = ["batch", str(tmp_path / "model"), str(traces), "-o", str(tmp_path / "out"), "--workers", "0"]
    assert main([*command, "--where", "id=nobody", "--fail-on-flag"]) == 2
    assert "no run to audit" in capsys.readouterr().err


@pytest.mark.parametrize("ending", ["jsonl", "parquet"])
def test_resuming_tries_again_what_a_failing_disk_kept_back(auditor, tmp_path, monkeypatch, ending):
    class Failing(io.FileIO):
        def read(self, size=-1):
            if self.tell():
                raise OSError(errno.EIO, "Input/output error")
            return super().read(size)

    runs = Cohort().runs(3, np.random.default_rng(0))
    path, opened = tmp_path / f"runs.{ending}", Path.open
    ak.write(runs, path) if ending == "jsonl" else pd.DataFrame(map(ak.Run.to_dict, runs)).to_parquet(path)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", lambda self, *mode: Failing(self) if self == path else opened(self, *mode))
        assert "Input/output error" in audit_files(auditor, path, tmp_path / "out", workers=0).errors[0]
    batch = audit_files(auditor, path, tmp_path / "out", workers=0)
    assert (batch.errors, batch.reused, sum(batch.counts.values())) == ([], 0, 3)
