"""`auditkit watch` on real processes."""

import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

import auditkit as ak

FAULT = 'import pandas as pd\nprint(pd.Series(["9", "10"]).max(), flush=True)'


@pytest.fixture
def watch(tmp_path):
    def run(*command, options=(), **variables):
        line = [Path(sys.executable).with_name("auditkit"), "watch", *options, "--", *command]
        return subprocess.run(line, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True)

    return run


def test_the_users_sitecustomize_still_runs(watch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('mine')")
    done = watch(sys.executable, "-c", "import sys; print('auditkit' in sys.modules)", PYTHONPATH=str(tmp_path))
    assert done.stdout.split()[-2:] == ["mine", "False"] and "nothing was saved" in done.stderr


def test_a_python_without_auditkit_runs_untouched_and_is_counted(watch, tmp_path):
    venv.create(tmp_path / "bare")
    done = watch(tmp_path / "bare/bin/python", "-c", "import sqlite3; print(1)")
    assert (done.stdout, done.returncode) == ("1\n", 0) and "1 of the Python processes could not" in done.stderr


def test_a_killed_child_loses_no_finished_step(watch, tmp_path):
    killed = "import pandas, os; os.kill(os.getpid(), 9)"
    done = watch("sh", "-c", '"$0" -c "$1"; exec "$0" -c "$2"', sys.executable, FAULT, killed)
    (run,) = ak.read(tmp_path / "watched.run.jsonl")
    assert done.returncode == 137 and [bool(step.error) for step in run.steps] == [False, True]


def test_each_cell_of_a_kernel_is_a_step_and_is_told(watch, tmp_path):
    client = f"""from jupyter_client.manager import run_kernel
with run_kernel() as kernel:
    for cell in "x = 1", {FAULT!r}:
        kernel.execute_interactive(cell)"""
    done = watch(sys.executable, "-c", client)
    (run,) = ak.read(tmp_path / "watched.run.jsonl")
    assert run.steps[-1].action == FAULT and done.stdout == "9\n" and "[ordered_as_text]" in done.stderr


def test_an_auditors_flag_is_told(watch, tmp_path):
    code = "import pandas as pd\ndf = pd.DataFrame({'a': range(100)})\ndf = df[df.a >= %d]\nprint(df.a.mean())"
    watch(sys.executable, "-c", code % 1)
    sound = [ak.read(tmp_path / "watched.run.jsonl")[0] for _ in range(40)]
    for number, run in enumerate(sound):
        run.id, run.question = str(number), f"Mean {number}?"
    ak.Auditor().fit(sound).save(tmp_path / "model")
    assert "unlike those of sound runs" in watch(sys.executable, "-c", code % 90, options=["--auditor", "model"]).stderr


def test_a_recorder_tells_a_flag_once_and_lets_the_repaired_run_go_on():
    def analyse(*cuts, tell=False):
        recorder = ak.Recorder(variables := {}, question=f"Mean {len(sound)}?", tell=tell)
        tool = recorder.tool(lambda code: exec(code, variables) or "done")
        tool("import pandas as pd\nall = pd.DataFrame({'a': range(100)})")
        return [tool(f"df = all[all.a >= {cut}]") for cut in cuts], recorder.run

    sound = []
    for number in range(40):
        sound.append(analyse(1 + number % 3, 1 + number % 2)[1])
    (faulty, repaired), _ = analyse(90, 2, tell=ak.Auditor(weights={"cost": 0}).fit(sound))  # Cost is clock time
    assert "unlike those of sound runs" in faulty and repaired == "done"
