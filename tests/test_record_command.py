"""`auditkit record` on scripts and notebooks that end in unusual ways."""

import nbformat
import pytest

import auditkit as ak
from auditkit.cli.main import main

TOWNS = "import pandas as pd\ntowns = pd.Series(['Leeds', 'leeds', 'York'])\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_killed_script_is_not_said_to_be_free_of_signs(tmp_path, capfd):
    (tmp_path / "job.py").write_text(f"{TOWNS}import os\nos.kill(os.getpid(), 9)")
    assert main(["record", "job.py", "--fail-on-sign"]) == 2
    said = capfd.readouterr().out
    assert "was not checked" in said and "No sign" not in said
    assert ak.read("job.run.jsonl")[0].steps[0].error


def test_values_that_became_headers_are_not_saved(tmp_path):
    (tmp_path / "visits.csv").write_text("day,illness,n\n1,scurvy,2\n1,gout,1\n2,gout,4\n3,gout,5")
    (tmp_path / "job.py").write_text("""import pandas as pd
pd.read_csv("visits.csv").pivot(index="day", columns="illness", values="n").to_csv("wide.csv")
wide = pd.read_csv("wide.csv")
print(wide.fillna(0).mean(), wide.dropna().mean())""")
    assert main(["record", "job.py"]) == 0
    saved = (tmp_path / "job.run.jsonl").read_text()
    assert "a column" in saved and "scurvy" not in saved and "gout" not in saved


def test_a_notebook_is_rerun_cell_by_cell_and_left_as_it_was(tmp_path, capfd):
    cells = [nbformat.v4.new_code_cell(code) for code in (TOWNS, "towns.value_counts()")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path := tmp_path / "study.ipynb")
    before = path.read_bytes()
    assert main(["record", "study.ipynb", "--fail-on-sign", "--copy", "marked.ipynb"]) == 1
    assert "Cell 2:\nLine 1" in capfd.readouterr().out and path.read_bytes() == before
    assert [step.metadata.get("signs") for step in ak.read("study.run.jsonl")[0].steps] == [None, ["spellings"]]
    assert "spellings" in (tmp_path / "marked.ipynb").read_text()
