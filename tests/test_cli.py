"""The command line's contract: its outputs, its exit codes, and bad input."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from browser import chromium, watched_page

import auditkit as ak
from auditkit.cli.main import main
from auditkit.studies.cohort import Cohort
from auditkit.studies.datasets import load_traces

KEPT = Path(__file__).parent / "fixtures" / "version-1"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    "Runs a command in a folder that holds sound.jsonl, suspect.jsonl and model. Returns the code and both streams."

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            code = exit.code
        return code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    ak.write(Cohort().runs(60, rng), "sound.jsonl")
    ak.write(Cohort().runs(12, rng, {4: 150}), "suspect.jsonl")
    assert run("fit", "sound.jsonl", "-o", "model")[0] == 0
    return run


def test_an_audit_writes_what_the_library_reports(run):
    code, out, err = run("audit", "model", "suspect.jsonl", "--json", "r.json", "--html", "r.html", "--recurrence")
    assert (code, err) == (0, "") and out.startswith("12 of 12 runs flagged") and "score higher" in out
    written = json.loads(Path("r.json").read_text())
    reports = ak.Auditor.load("model").audit(ak.read("suspect.jsonl"), recurrence=True)
    assert written["runs"] == [report.to_dict() for report in reports]
    assert written["recurrence"]["kinds"][0]["p"] == reports.recurrence.kinds[0].p
    assert written["runs"][0]["steps"][4].keys() >= {"index", "source", "kind", "score", "p", "flagged", "gamma_star"}
    assert "Defects that recur" in Path("r.html").read_text()


def test_fail_on_flag(run):
    assert run("audit", "model", "suspect.jsonl", "--fail-on-flag", "--markdown", "r.md")[0] == 1
    assert Path("r.md").read_text().startswith("## auditkit: 12 of 12 runs flagged")
    code, out, err = run("audit", "model", "suspect.jsonl", "--fail-on-flag", "--procedure", "by")
    assert code == 0 and "12 could not be tested" in out and "sound runs, or raise q" in err


def test_options_reach_the_auditor(run):
    options = "--seed 3 --statistic max --horizons dyadic --weight cost=0 --gamma 2 --procedure by --calibration time"
    assert run("fit", "sound.jsonl", "-o", "other", *options.split())[0] == 0
    auditor = ak.Auditor.load("other")
    assert (auditor.seed, auditor.statistic, auditor.weights, auditor.gamma) == (3, "max", {"cost": 0}, 2)
    assert (auditor.scorer.horizons, auditor.procedure) == ((1, 2, 4, 8, 12), ak.Procedure("by", calibration="time"))


def test_plan(run):
    assert "needs 1,711 calibration runs" in run("plan", "--procedure", "by", "--steps", 40)[1]
    assert "embedding" in run("plan", "model")[1] and "too few" in run("plan", "model", "--q", 0.001)[1]


STEP = '{"steps": [{"action": "a"}]}\n'
BAD = {
    "empty": ("", "empty"),
    "cut short": (STEP + STEP[:20], "line 2.*cut short"),
    "wrong shape": ('{"steps": 3}', "line 1.*steps must be a list"),
    "not a trace": ('{"hello": 1}', "line 1"),
    "NaN": (STEP + '{"steps": [{"measures": {"kept": NaN}}]}', "line 2: step 0.*finite"),
    "negative cost": ('{"steps": [{"action": "a", "cost": -1}]}', "line 1: step 0.*negative"),
}


@pytest.mark.parametrize("name", BAD)
@pytest.mark.parametrize("command", ["fit bad.jsonl -o old", "audit model suspect.jsonl bad.jsonl --json old"])
def test_bad_input_names_the_place_and_spares_the_output(run, name, command):
    Path("bad.jsonl").write_text(BAD[name][0])
    Path("old").write_text("precious")
    code, out, err = run(*command.split())
    assert (code, out, Path("old").read_text()) == (2, "", "precious") and not list(Path().glob(".*"))
    with pytest.raises(ak.AuditError, match=rf"bad\.jsonl.*{BAD[name][1]}") as raised:
        ak.read("bad.jsonl")
    assert err == f"auditkit: error: {raised.value}\n"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("fit few.jsonl -o old", "few.jsonl: too few sound runs"),
        ("audit model few.jsonl --json old", "step 0: the embedding has width 3"),
        ("audit old suspect.jsonl", "damaged"),
        ("audit gone suspect.jsonl", "gone"),
        ("audit model gone.jsonl", "no such file"),
        ("audit model suspect.jsonl --q 2", "between 0 and 1"),
        ("audit model suspect.jsonl --q nan", "between 0 and 1"),
        ("audit model suspect.jsonl --html model", "also an input"),
        ("audit model suspect.jsonl --json old --html gone/r.html", "Cannot write"),
        ("audit model suspect.jsonl --procedure best", "Choose one of"),
        ("fit sound.jsonl -o old --where reward=1", "--where"),
        ("fit sound.jsonl -o old --encoder bert", "sentence, hidden"),
        ("fit sound.jsonl", "--output"),
        ("plan --steps 0", "steps"),
        ("demo -o old", "Cannot make"),
        ("notebooks -o .", "already exists"),
    ],
)
def test_bad_usage_exits_with_two(run, command, cause):
    ak.write(Cohort(dimension=3).runs(2, np.random.default_rng(0)), "few.jsonl")
    Path("old").write_text("precious")
    code, _, err = run(*command.split())
    assert (code, Path("old").read_text(), err.count("\n")) == (2, "precious", 1) and cause in err


def test_convert_reads_standard_input_and_round_trips():
    text = (KEPT / "text.jsonl").read_bytes()
    done = subprocess.run([Path(sys.executable).with_name("auditkit"), "convert", "-"], input=text, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, text, b"")


MARKUP = '=1+1\x1b[2J</pre></summary><script>window.ran = 1</script><img src="x" onerror="window.ran = 1"> `<b>` {}'


@pytest.mark.filterwarnings("ignore::auditkit.core.errors.AuditWarning")
def test_trace_text_stays_text_everywhere(run):
    def trace(kept):
        step = ak.Step(*[MARKUP] * 4, measures={MARKUP: kept}, source=MARKUP, metadata={"notes": {MARKUP: MARKUP}})
        return ak.Run([step, step], MARKUP, MARKUP)

    ak.write([trace(1 + i / 100) for i in range(30)], "sound.jsonl")
    ak.write([trace(50)] * 9, "suspect.jsonl")
    run("fit", "sound.jsonl", "-o", "model")
    _, out, err = run("audit", "model", "suspect.jsonl", "--html", "r.html", "--csv", "r.csv", "--recurrence")
    assert "\\x1b[2J" in out and "\x1b" not in out + err + run("plan", "model")[1]
    with Path("r.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert any(cell.startswith("'=1+1") for cell in cells) and not any(cell.startswith("=") for cell in cells)

    # A fragment in Jupyter has no content policy behind it, so it must be safe by itself.
    reports = ak.Auditor.load("model").audit(ak.read("suspect.jsonl"), recurrence=True)
    pages = {"one.html": reports[0]._repr_html_(), "many.html": reports._repr_html_(), "control.html": MARKUP}
    for name, fragment in pages.items():
        Path(name).write_text(f'<meta charset="utf-8">{fragment}', encoding="utf-8")
    with chromium() as browser, watched_page(browser) as (page, _):
        for name in "r.html", *pages:
            page.goto(Path(name).resolve().as_uri())
            ran = page.evaluate("[window.ran ?? 0, document.querySelectorAll('script, img').length]")
            assert ran == {"control.html": [1, 2], "r.html": [0, 1]}.get(name, [0, 0])  # A page has its own script
            assert name == "control.html" or "<script>window.ran" in page.text_content("body")


def test_the_top_step_of_a_real_failed_run_is_often_a_labelled_fault(run, shared_data):
    def tops(*options):
        assert run("fit", shared_data / "retail/sound.jsonl", "-o", "retail", *options)[0] == 0
        assert run("audit", "retail", shared_data / "retail/failed.jsonl", "--q", 0.2, "--json", "r.json")[0] == 0
        found = {report.run.id: report.scores.argmax() for report in ak.Reports.load("r.json")}
        return np.array([found[case.run.id] for case in cases])

    cases = load_traces(shared_data)["retail"].failed
    linear = [tops("--seed", seed) for seed in range(8)]  # With 22 runs, one split says little
    hits = [top in case.faults for own in linear for top, case in zip(own, cases, strict=True)]
    assert len(cases) == 22 and np.mean(hits) >= 0.35
    assert all(np.mean(tops("--model", model) == linear[0]) > 0.7 for model in ("bridge", "mixture"))
