"""Reading and writing URLs, against an S3 server on loopback."""

import json
import logging
import socket

import numpy as np
import pandas as pd
import pytest
from conversation import STEPS, openai_chat, seen

import auditkit as ak
from auditkit.audit.batches import audit_files
from auditkit.cli.main import main
from auditkit.studies.cohort import Cohort


@pytest.fixture(scope="module")
def store():
    import fsspec
    import s3fs
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    options = {"endpoint_url": f"http://127.0.0.1:{server.get_host_and_port()[1]}", "key": "test", "secret": "test"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        patch.setenv("NO_PROXY", "127.0.0.1")
        patch.setenv("FSSPEC_S3", json.dumps(options))  # For workers
        patch.setitem(fsspec.config.conf, "s3", options)
        store = s3fs.S3FileSystem(use_listings_cache=False, **options)
        store.mkdir("bucket")
        yield store
    server.stop()


@pytest.fixture(scope="module")
def auditor():
    return ak.Auditor().fit(Cohort().runs(50, np.random.default_rng(0)))


@pytest.fixture(autouse=True)
def nothing_is_left_on_the_disk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.glob("*:"))


def test_files_folders_and_globs_are_read(store):
    for name in "10.json", "2.json", "deep/1.json", ".hidden.json":
        store.pipe(f"bucket/chats/{name}", json.dumps(openai_chat()).encode())
    assert [run.id for run in ak.read("s3://bucket/chats/")] == ["2.json#1", "10.json#1", "deep/1.json#1"]
    assert [seen(run) for run in ak.read("s3://bucket/chats/[0-9]*.json")] == [STEPS] * 2
    with pytest.raises(ak.AuditError, match=r"s3://bucket/none\.json: no such file"):
        ak.read("s3://bucket/none.json")


def test_a_file_is_uploaded_whole_or_not_at_all(store):
    def failing():
        yield from ak.read(openai_chat()) * 2
        raise ak.AuditError("the input broke off")

    ak.write(ak.read(openai_chat()), "s3://bucket/written.jsonl")
    with pytest.raises(ak.AuditError, match="broke off"):
        ak.write(failing(), "s3://bucket/written.jsonl")
    assert [seen(run) for run in ak.read("s3://bucket/written.jsonl")] == [STEPS]
    with pytest.raises(ak.AuditError, match="Cannot write s3://absent/a"):
        ak.write([], "s3://absent/a")


def test_a_batch_reads_writes_and_resumes_in_a_store(store, auditor):
    rng = np.random.default_rng(1)
    ak.write(runs := Cohort().runs(5, rng, {4: 60}), "s3://bucket/traces/a.jsonl")
    audit_files(auditor, "s3://bucket/traces", "s3://bucket/out", workers=0)
    ak.write(more := Cohort().runs(3, rng), "s3://bucket/traces/b.jsonl")
    batch = audit_files(auditor, "s3://bucket/traces", "s3://bucket/out/", workers=0, recurrence=True)
    assert (str(batch.folder), batch.parts, batch.reused) == ("s3://bucket/out", 2, 1)
    steps = pd.concat(pd.read_parquet(store.open(name)) for name in store.ls("bucket/out"))
    assert steps.score.tolist() == auditor.audit(runs + more).to_frame().score.tolist()
    ak.write(runs[:1], "s3://bucket/traces/a.jsonl")
    assert sum(audit_files(auditor, "s3://bucket/traces", "s3://bucket/out", workers=0).counts.values()) == 4


def test_a_store_that_does_not_answer_is_bad_input(store, monkeypatch, capsys):
    import fsspec

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        options = {"endpoint_url": f"http://127.0.0.1:{closed.getsockname()[1]}", "key": "test", "secret": "test"}
        monkeypatch.setitem(fsspec.config.conf, "s3", options | {"config_kwargs": {"retries": {"max_attempts": 0}}})
        monkeypatch.setattr(type(store), "retries", 1)
        assert main(["convert", "s3://bucket/runs.jsonl"]) == 2
    assert "auditkit: error: s3://bucket/runs.jsonl: it cannot be read" in capsys.readouterr().err


def test_an_unknown_scheme_is_refused(auditor, capsys):
    auditor.save("model")
    ak.write(Cohort().runs(1, np.random.default_rng(0)), "runs.jsonl")
    for arguments in (
        ["convert", "s4://bucket/runs.jsonl"],
        ["batch", "model", "runs.jsonl", "--workers", "0", "-o", "s4://bucket/out"],
        ["audit", "model", "runs.jsonl", "--json", "s4://bucket/out.json"],
    ):
        assert main(arguments) == 2 and "unknown scheme 's4'" in capsys.readouterr().err
