"""The tools that turn notebooks into pages, downloads, the API reference and the README."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tools"))

from build_readme import readme  # noqa: E402
from downloads import downloadable, page_links, read_settings  # noqa: E402
from interfaces import find_definitions  # noqa: E402
from notebooks import CHART, find_notebooks  # noqa: E402
from reference import Module, reference_pages  # noqa: E402
from sidebar import completed, listed_pages, modules_page  # noqa: E402
from stage_pages import stage_notebook  # noqa: E402

UNPUBLISHED = dict(read_settings()) | {"repository": ""}
PUBLISHED = UNPUBLISHED | {"repository": "https://github.com/owner/name.git"}


def test_the_sidebar_names_each_chapter_tutorial_and_benchmark_once():
    config = yaml.safe_load((ROOT / "nbs/_quarto.yml").read_text(encoding="utf-8"))
    listed = list(listed_pages(completed(config["website"]["sidebar"]["contents"], ["reference/core.md"])))
    assert len(listed) == len({*listed}) and listed[-2:] == ["reference/index.md", "reference/core.md"]
    pages = {page.as_posix(): (ROOT / "nbs" / page).read_text(encoding="utf-8") for page in find_notebooks()}
    assert {page for page, text in pages.items() if "default_exp" not in text} <= {*listed[:-2]} <= {*pages}


def test_modules_are_listed_by_folder():
    page = modules_page({"a/b/deep.ipynb": ("Deep", "Far down."), "a/z.ipynb": ("Z", "Last.")})
    assert page.endswith("## a\n\n- [z](/a/z.ipynb): Last.\n\n### a/b\n\n- [deep](/a/b/deep.ipynb): Far down.\n")


def notebook(*cells):
    "A notebook from Markdown strings and (code, outputs) pairs."
    return {
        "cells": [
            {"cell_type": "markdown", "source": cell}
            if isinstance(cell, str)
            else {"cell_type": "code", "source": cell[0], "outputs": cell[1]}
            for cell in cells
        ]
    }


def test_a_page_shows_exports_folds_solutions_and_drops_hidden_cells():
    chart = {"output_type": "display_data", "data": {CHART: {"title": "it's <b>"}, "text/plain": "<chart>"}}
    source = notebook(
        "# A title\n\n> A summary.",
        ("#| default_exp core.thing", []),
        ("#| export\ndef shown(): ...", []),
        ("#| hide\nsecret = 1", []),
        ("#| code-fold: true\n#| code-summary: Solution\nchart", [chart]),
    )
    staged, module = stage_notebook(source, Path("core/thing.ipynb"), UNPUBLISHED)
    text = "\n".join(cell["source"] for cell in staged["cells"])
    assert "def shown" in text and "secret" not in text and "#|" not in text
    assert text.index("<summary>Solution") < text.index("\nchart\n") < text.index("</details>")
    [drawn] = [output["data"] for cell in staged["cells"] for output in cell.get("outputs", [])]
    assert "it&#39;s &lt;b&gt;" in drawn["text/html"]
    assert (module.name, [item.name for item in module.definitions]) == ("core.thing", ["shown"])


def test_an_aside_is_folded_as_far_as_the_next_heading_and_a_chart_outside_its_code():
    chart = {"output_type": "display_data", "data": {CHART: {}}}
    source = notebook(
        "# A title\n\n> A summary.",
        "Before.\n\n### Error: it's wrong\n\nInside.\n\n```sh\n# Not a heading\n```",
        ("check()", []),
        "Still inside.\n\n## Next\n\nOutside.",
        ("data = 1\ndraw(data)", [chart]),
        "### Detail: last\n\nTo the end.",
    )
    cells = stage_notebook(source, Path("page.ipynb"), UNPUBLISHED)[0]["cells"]
    text = "\n".join(cell["source"] + "CHART" * len(cell.get("outputs", [])) for cell in cells)
    before, error, code, detail = text.split("<details")
    assert "Before." in before and 'id="error-its-wrong"' in error
    for piece, inside, outside in [
        (error, "Still inside.", "Outside."),
        (code, "draw(data)", "CHART"),
        (detail, "To the end.", "book.js"),
    ]:
        assert piece.index(inside) < piece.index("</details>") < piece.index(outside)


BOX = """
@dataclass
class Box(Base):
    "A box."
    size: int = field(default=3, repr=False)  # In litres
    _lid: int

    @overload
    def pack(self, what: str) -> "Box": ...
    @overload
    def pack(self, what: list[str]) -> list[Label]: ...
    def pack(
        self,
        what: str | list[str],  # One thing | or many
    ) -> Self | list[Label]:
        "Fill it."
        return secret

    def _shake(self): ...

class Label: ...
"""


def test_the_reference_gives_each_method_a_heading_its_overloads_and_linked_types():
    module = Module("new.deep.boxes", "new/deep/boxes.ipynb", "Boxes", "Of all sizes.", find_definitions(BOX))
    page = reference_pages([module], [])["new.md"]
    assert "#### [Box.pack](/new/deep/boxes.ipynb#def-Box) {#new-deep-boxes-Box.pack .api}" in page
    assert "pack(what: str) -> Box\npack(what: list[str]) -> list[Label]\n" in page
    assert "[Self](/reference/new.md#new-deep-boxes-Box)" in page and "[Label](/reference/new.md#" in page
    assert "| `3` | In litres |" in page and r"| One thing \| or many |" in page and "Fill it." in page
    assert not any(hidden in page for hidden in ("_lid", "_shake", "secret"))


def test_a_page_offers_colab_and_binder_once_there_is_a_repository():
    page = Path("inference/fdr.ipynb")
    assert page_links(page, UNPUBLISHED).count("href") == 1
    links = page_links(page, PUBLISHED)
    assert 'href="../notebooks/inference/fdr.ipynb" download' in links
    assert "colab.research.google.com/github/owner/name/blob/notebooks/inference/fdr.ipynb" in links
    assert "mybinder.org/v2/gh/owner/name/notebooks?labpath=inference/fdr.ipynb" in links
    with pytest.raises(SystemExit, match="must look like"):
        page_links(page, {"repository": "owner/name"})


def test_a_download_installs_what_it_imports_and_carries_its_pictures():
    source = notebook(
        "[a](fdr.ipynb#b) ![c](../assets/icon.svg) [d](../reference/index.md) `e[0](f)`", ("import skdim", [])
    )
    text, install, _ = (c["source"] for c in downloadable(source, Path("inference/x.ipynb"), PUBLISHED)["cells"])
    assert text.startswith("[a](https://github.com/owner/name/blob/HEAD/nbs/inference/fdr.ipynb#b) ![c](data:image/svg")
    assert text.endswith(") d `e[0](f)`")
    assert '"auditkit[lab,neural,dimension] @ git+https://github.com/owner/name"' in install


def test_with_no_repository_a_download_says_how_to_install(monkeypatch):
    install = downloadable(notebook("# Title", ("1", [])), Path("x.ipynb"), UNPUBLISHED)["cells"][1]["source"]
    exec(install, {})
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(ImportError, match="Install auditkit first"):
        exec(install, {})


def test_staging_refuses_to_overwrite_a_folder_of_sources(tmp_path):
    done = subprocess.run([sys.executable, ROOT / "tools/stage_pages.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and "only in _proc" in done.stderr and not list(tmp_path.iterdir())


def test_the_readme_rebases_links_and_keeps_outputs():
    text = readme(
        notebook(
            "[a](core/x.ipynb#y) ![b](assets/r.png) [c](../LICENSE) [d](https://example.org) [e](#top) `f[0](g)`",
            ("#| hide\nsecret = 1", []),
            ("print(2)", [{"text": ["2\n"]}, {"data": {"text/plain": "<chart>"}}]),
            ("#| echo: false\ntable()", [{"data": {"text/markdown": "[h](i.ipynb)"}}]),
        )
    )
    assert text.split("\n\n")[1:] == [
        "[a](nbs/core/x.ipynb#y) ![b](nbs/assets/r.png) [c](LICENSE) [d](https://example.org) [e](#top) `f[0](g)`",
        "```python\nprint(2)\n```",
        "```text\n2\n```",
        "[h](nbs/i.ipynb)\n",
    ]


def test_the_lock_file_names_no_registry():
    assert '"resolved"' not in (ROOT / "tools/package-lock.json").read_text(encoding="utf-8")


def test_the_readme_is_up_to_date():
    done = subprocess.run([sys.executable, ROOT / "tools/build_readme.py", "--check"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
