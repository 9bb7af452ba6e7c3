"""The book's promises about itself: its indexes are complete, and its short path can be read in order."""

import re
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tools"))

from notebooks import ASIDES, NBS, find_notebooks, joined, load, slug  # noqa: E402

COUNTS = {"Theorem": 10, "Proposition": 15, "Corollary": 10, "Lemma": 1}
RESULTS = [f"{kind} {number + 1}" for kind, count in COUNTS.items() for number in range(count)]


def cells(page, kind):
    return "\n".join(joined(cell["source"]) for cell in load(NBS / page)["cells"] if cell["cell_type"] == kind)


@pytest.fixture(scope="module")
def prose():
    return {page.as_posix(): cells(page, "markdown") for page in find_notebooks()}


def test_every_numbered_result_has_a_heading_a_box_and_a_row_in_the_index(prose):
    for name in RESULTS:
        [page] = [page for page, text in prose.items() if re.search(rf"^## .*\({name}\)$", text, re.MULTILINE)]
        assert f"> **{name}.**" in prose[page]
        assert re.search(rf"\| {name} .*\({page}#\S*{slug(name)}\)", prose["results.ipynb"])


def test_every_note_on_the_paper_is_listed_under_its_kind(prose):
    for kind in ASIDES[:3]:
        headings = ((page, re.findall(rf"^### ({kind}: .*)", text, re.MULTILINE)) for page, text in prose.items())
        table = prose["corrections.ipynb"].split(f"## {kind}s")[1].split("\n## ")[0]
        notes = [f"{page}#{slug(heading)}" for page, found in headings for heading in found]
        assert notes and sorted(re.findall(r"\]\((\S+)\)", table)) == sorted(notes)


def test_the_daggers_and_the_count_follow_the_errors_and_missing_assumptions(prose):
    amending = prose["corrections.ipynb"].split("## Remarks")[0]
    amended = {name for name in RESULTS if re.search(rf"(\| |, ){name}( \||,)", amending)}
    assert {name for name in RESULTS if f"| {name} †" in prose["results.ipynb"]} == amended
    assert f"{36 - len(amended)} hold as they are printed. The other {len(amended)} " in amending


def test_every_reference_is_cited(prose):
    cited = set(re.findall(r"references\.ipynb#([\w-]+)", "\n".join(prose.values())))
    assert set(re.findall(r'id="([\w-]+)"', prose["references.ipynb"])) <= cited


def test_no_chapter_of_the_short_path_imports_a_later_one():
    sidebar = yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))["website"]["sidebar"]["contents"]
    [path] = [entry["contents"] for entry in sidebar if entry.get("href") == "parts/short_path.ipynb"]
    known = {"core/arrays", "core/errors", "studies/cohort", "studies/montecarlo", "views/theme"}
    for page in [page for page in path if page != "one_fault.ipynb"]:  # Which uses the finished auditor
        assert {name.replace(".", "/") for name in re.findall(r"auditkit\.([\w.]+)", cells(page, "code"))} <= known, (
            page
        )
        known.add(page.removesuffix(".ipynb"))


def test_no_page_stores_a_warning_with_the_path_of_its_file():
    noisy = [page for page in find_notebooks() if re.search(r"\.py:\d+: \w*Warning", (NBS / page).read_text("utf-8"))]
    assert not noisy
