"""The site, built afresh and read in a browser, and the README's generator."""

import re
import subprocess
import sys
from pathlib import Path
from shutil import which
from urllib.parse import unquote, urldefrag

import pytest
import yaml
from browser import chromium, need, serve, watched_page

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tools"))

from build_readme import readme  # noqa: E402
from notebooks import CHART, find_notebooks, joined, load  # noqa: E402
from reference import find_definitions  # noqa: E402
from sidebar import completed, listed_pages  # noqa: E402
from stage_pages import stage_notebook  # noqa: E402

# Run in each page once its charts are drawn
INSPECT = r"""() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const problems = all(".katex-error").map((e) => `unrendered maths: ${e.title}`);
  for (const e of all('.katex-html [style*="color:#cc0000"], .katex-html [style*="rgb(204, 0, 0)"]'))
    problems.push(`unrendered maths: unknown command ${e.textContent}`);
  const prose = document.querySelector("main").cloneNode(true);
  prose.querySelectorAll(".katex, pre, code, script, style, .cell-output").forEach((e) => e.remove());
  for (const [tex] of prose.textContent.matchAll(/.{0,30}(\\[([a-zA-Z]|\$\$|\$[^\s\d$][^$\n]*\$).{0,30}/g))
    problems.push(`unrendered maths: ${tex}`);
  for (const e of all("#TOC a")) if (e.textContent.includes("\\")) problems.push(`unrendered maths: ${e.textContent}`);
  for (const e of all(".cell-output pre"))
    if (/^(<chart>|alt\.\w*Chart\()/.test(e.textContent)) problems.push("empty chart: only its placeholder is shown");
  all(".chart").forEach((chart, number) => {
    const marks = [...chart.querySelectorAll(".role-mark > *")];
    if (!marks.some((mark) => mark.getAttribute("d") !== "" && mark.getBBox().width + mark.getBBox().height > 0))
      problems.push(`empty chart: number ${number}`);
  });
  for (const image of all("img")) if (!image.naturalWidth) problems.push(`broken image: ${image.src.slice(0, 80)}`);
  if (document.documentElement.scrollWidth > innerWidth) problems.push("wider than the window");
  return { problems, ids: all("[id]").map((e) => e.id), links: all("a[href]").map((a) => a.href) };
}"""
UNFOLD = "document.querySelectorAll('details').forEach((e) => (e.open = true))"
DRAWN = "!document.querySelector('.chart:not([data-state])')"
PICTURE = "slider => slider.closest('.chart').querySelector('svg').innerHTML"


def still_sliders(page):
    "Move each slider to its far end by keyboard, and name those that leave their chart as it was."
    from playwright.sync_api import TimeoutError

    for slider in page.query_selector_all(".chart input[type=range]"):
        before = slider.evaluate(PICTURE)
        slider.press("End" if slider.evaluate("s => s.value - s.min < s.max - s.value") else "Home")
        try:
            page.wait_for_function(f"([s, old]) => ({PICTURE})(s) !== old", arg=[slider, before], timeout=5000)
        except TimeoutError:
            yield f"slider does nothing: {slider.get_attribute('name')}"
        slider.evaluate("s => { s.value = s.dataset.start; s.dispatchEvent(new Event('input')) }")


def read_site(browser, folder):
    "Open every page of a built site. Returns what is wrong, and the number of sliders that were moved."
    found, ids, links, sliders = [], {}, {}, 0
    with serve(folder) as address, watched_page(browser) as (page, problems):
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.html")):
            page.goto(f"{address}/{name}")
            page.evaluate(UNFOLD)
            page.wait_for_function(DRAWN)
            seen = page.evaluate(INSPECT)
            ids[name], links[name] = set(seen["ids"]), set(seen["links"])
            sliders += page.eval_on_selector_all(
                ".chart input[type=range]", "all => all.map((s) => (s.dataset.start = s.value)).length"
            )
            found += [f"{name}: {problem}" for problem in [*seen["problems"], *still_sliders(page), *problems]]
            problems.clear()
    for name, targets in links.items():
        for link in sorted(target for target in targets if target.startswith(address)):
            path, anchor = map(unquote, urldefrag(link.removeprefix(f"{address}/")))
            path += "index.html" if (folder / path).is_dir() else ""
            if not (folder / path).is_file() or (anchor and anchor not in ids.get(path, ())):
                found.append(f"{name}: broken link: {link.removeprefix(address)}")
    return found, sliders


def test_every_page_works_offline(tmp_path):
    need((ROOT / "tools/node_modules").is_dir() or which("npm"), "npm, for KaTeX")
    with chromium() as browser:
        from build_site import build

        warnings = build(tmp_path)
        problems, sliders = read_site(browser, tmp_path)
        with serve(tmp_path) as address, watched_page(browser) as (page, _):
            page.goto(f"{address}/core/arrays.html")
            page.fill(".smalldocs-search input", "skipped prerequisite")
            page.click(".search-result[href*='studies/injection']")
            page.wait_for_url("**/studies/injection.html*")
    assert not warnings + problems, "\n".join(warnings + problems)
    assert sliders >= 5
    assert all((tmp_path / page).with_suffix(".html").is_file() for page in find_notebooks())


def test_the_reader_notices_each_kind_of_fault(tmp_path):
    (tmp_path / "index.html").write_text(
        r"""<link rel="icon" href="data:,"><main><p>Let $x_t$ be</p><span class="katex-error" title="bad"></span>
        <a href="gone.html">a</a> <a href="#nowhere">b</a> <a href="#here" id="here">c</a>
        <div class="chart" data-state="drawn"><svg><g class="role-mark"></g></svg><input type="range" name="q"></div>
        <script>console.error("oh dear")</script></main>"""
    )
    with chromium() as browser:
        problems, _ = read_site(browser, tmp_path)
    kinds = sorted(problem.split(": ")[1] for problem in problems)
    assert kinds == [
        *["broken link"] * 2,
        "console error",
        "empty chart",
        "slider does nothing",
        *["unrendered maths"] * 2,
    ]


def test_the_sidebar_reaches_every_notebook_once():
    config = yaml.safe_load((ROOT / "nbs/_quarto.yml").read_text(encoding="utf-8"))
    pages = [*(page.as_posix() for page in find_notebooks()), "reference/index.md", "reference/core.md"]
    assert sorted(listed_pages(completed(config["website"]["sidebar"]["contents"], pages))) == sorted(pages)


def test_pages_that_the_sidebar_does_not_name_come_last_by_folder():
    entries = ["a/named.ipynb", {"href": "reference/index.md"}, {"section": "Inside", "contents": []}]
    pages = ["a/named.ipynb", "a/b/deep.ipynb", "a/z.ipynb", "top.ipynb", "reference/a.md"]
    _, reference, last = completed(entries, pages)
    nested = {"section": "b", "contents": ["a/b/deep.ipynb"]}
    assert reference["contents"] == ["reference/a.md"]
    assert last["contents"] == ["top.ipynb", {"section": "a", "contents": ["a/z.ipynb", nested]}]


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
    staged, module = stage_notebook(source, Path("core/thing.ipynb"))
    text = "\n".join(cell["source"] for cell in staged["cells"])
    assert "def shown" in text and "secret" not in text and "#|" not in text
    assert text.index("<summary>Solution") < text.index("\nchart\n") < text.index("</details>")
    [drawn] = [output["data"] for cell in staged["cells"] for output in cell.get("outputs", [])]
    assert "it&#39;s &lt;b&gt;" in drawn["text/html"]
    assert (module.name, [item.name for item in module.definitions]) == ("core.thing", ["shown"])


def test_the_reference_keeps_comments_and_leaves_out_bodies_and_private_names():
    code = (
        'class Box:\n    "A box."\n    size: int  # In litres\n    _lid: int\n\n'
        '    @property\n    def full(self):\n        "Whether it is."\n        return True\n\n\ndef _helper(): ...'
    )
    [box] = find_definitions(code)
    assert all(part in box.interface for part in ("A box.", "# In litres", "@property", "Whether it is."))
    assert "_lid" not in box.interface and "return" not in box.interface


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


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_a_missing_browser_skips_except_in_ci(monkeypatch, ci, outcome):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="chromium on PATH") as raised, chromium():
        pass
    assert raised.type is outcome


def test_the_lock_file_names_no_registry():
    assert '"resolved"' not in (ROOT / "tools/package-lock.json").read_text(encoding="utf-8")


def test_the_readme_is_up_to_date():
    done = subprocess.run([sys.executable, ROOT / "tools/build_readme.py", "--check"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_every_numbered_result_and_correction_is_linked_from_its_index():
    def prose(page):
        return "\n".join(
            joined(c["source"]) for c in load(ROOT / "nbs" / page)["cells"] if c["cell_type"] == "markdown"
        )

    headings = [(page, line) for page in find_notebooks() for line in prose(page).split("\n") if line.startswith("##")]
    counts = {"Theorem": 10, "Proposition": 15, "Corollary": 10, "Lemma": 1}
    for name in (f"{kind} {number + 1}" for kind, count in counts.items() for number in range(count)):
        [page] = [page for page, line in headings if line.endswith(f"({name})")]
        assert re.search(rf"\| {name} .*\({page}#\S*{name.lower().replace(' ', '-')}\)", prose("results.ipynb"))
    corrected = [page.as_posix() for page, line in headings if line.startswith("### Correction")]
    assert sorted(re.findall(r"\((\S+)#correction", prose("corrections.ipynb"))) == sorted(corrected)
