"""The site, built afresh and read in a browser."""

import json
from pathlib import Path
from shutil import which
from urllib.parse import unquote, urldefrag

import pytest
from browser import chromium, need, serve, watched_page

ROOT = Path(__file__).parents[1]
CORE = [
    "inference/residuals",
    "inference/calibration",
    "inference/fdr",
    "inference/evalues",
    "models/brownian",
    "limits/floor",
    "one_fault",
    "evidence/combination",
]
LAPTOP, PHONE = {"width": 1280, "height": 720}, {"width": 375, "height": 700}

# Run in each page: unfolds it, waits for its charts, and looks it over
INSPECT = r"""async () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  all("details").forEach((e) => (e.open = true));
  for (let waits = 0; waits < 3000 && all(".chart:not([data-state])").length; waits++)
    await new Promise((done) => setTimeout(done, 10));
  const problems = all(".katex-error").map((e) => `unrendered maths: ${e.title}`);
  for (const e of all('.katex-html [style*="color:#cc0000"], .katex-html [style*="rgb(204, 0, 0)"]'))
    problems.push(`unrendered maths: unknown command ${e.textContent}`);
  const prose = document.querySelector("main").cloneNode(true);
  prose.querySelectorAll(".katex, pre, code, script, style, .cell-output").forEach((e) => e.remove());
  for (const [tex] of prose.textContent.matchAll(/.{0,30}(\\[([a-zA-Z]|\$\$|\$[^\s\d$][^$\n]*\$).{0,30}/g))
    problems.push(`unrendered maths: ${tex}`);
  for (const e of all("#TOC a")) if (e.textContent.includes("\\")) problems.push(`unrendered maths: ${e.textContent}`);
  for (const e of all(".cell-output pre"))
    if (/^(<chart|alt\.\w*Chart\()/.test(e.textContent)) problems.push("empty chart: only its placeholder is shown");
  all(".chart").forEach((chart, number) => {
    const marks = [...chart.querySelectorAll(".role-mark > *")];
    if (!marks.some((mark) => mark.getAttribute("d") !== "" && mark.getBBox().width + mark.getBBox().height > 0))
      problems.push(`empty chart: number ${number}`);
  });
  for (const image of all("img")) if (!image.naturalWidth) problems.push(`broken image: ${image.src.slice(0, 80)}`);
  if (document.documentElement.scrollWidth > innerWidth) problems.push("too wide: on a laptop");
  if (all("main h2").length && !document.querySelector("#TOC")?.checkVisibility()) problems.push("no contents");
  return { problems, ids: all("[id]").map((e) => e.id), links: all("a[href]").map((a) => a.href) };
}"""
# What sticks out of the window, and is not inside something that scrolls
CUT_OFF = """() => {
  const scrolls = (e) => e.tagName !== "MAIN" && (getComputedStyle(e).overflowX === "auto" || scrolls(e.parentElement));
  const parts = [...document.querySelectorAll("main :is(.katex-html .base, .chart svg, table, input)")];
  const beyond = parts.filter((e) => e.getBoundingClientRect().right > innerWidth);
  const out = beyond.filter((e) => e.tagName === "INPUT" || !scrolls(e));
  const found = out.map((e) => `too wide: on a phone, ${e.textContent.slice(0, 40)}`);
  return found.length || document.documentElement.scrollWidth <= innerWidth ? found : ["too wide: on a phone"];
}"""
PICTURE = "control => control.closest('.chart').querySelector('svg').innerHTML"


def moves_its_chart(page, control):
    "Take a slider to its far end, or tick a box, by keyboard. Then put it back."
    from playwright.sync_api import TimeoutError

    before, start, box = control.evaluate(PICTURE), control.input_value(), control.get_attribute("type") == "checkbox"
    control.press("Space" if box else "End" if control.evaluate("s => s.value - s.min < s.max - s.value") else "Home")
    try:
        page.wait_for_function(f"([s, old]) => ({PICTURE})(s) !== old", arg=[control, before], timeout=5000)
    except TimeoutError:
        return False
    control.press("Space") if box else control.fill(start)
    return True


def read_site(browser, folder):
    "Open every page of a built site. Returns what is wrong, and the pages on which a control moved a chart."
    found, ids, links, moved = [], {}, {}, set()
    with serve(folder) as address, watched_page(browser, **LAPTOP) as (page, problems):
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.html")):
            page.goto(f"{address}/{name}")
            seen = page.evaluate(INSPECT)
            ids[name], links[name] = set(seen["ids"]), set(seen["links"])
            for control in page.query_selector_all(".chart input"):
                if moves_its_chart(page, control):
                    moved.add(name.removesuffix(".html"))
                else:
                    problems.append(f"control does nothing: {control.get_attribute('name')}")
            page.set_viewport_size(PHONE)
            problems += page.evaluate(CUT_OFF)
            page.set_viewport_size(LAPTOP)
            found += [f"{name}: {problem}" for problem in [*seen["problems"], *problems]]
            problems.clear()
    for name, targets in links.items():
        for link in sorted(target for target in targets if target.startswith(address)):
            path, anchor = map(unquote, urldefrag(link.removeprefix(f"{address}/")))
            path += "index.html" if (folder / path).is_dir() else ""
            if not (folder / path).is_file() or (anchor and anchor not in ids.get(path, ())):
                found.append(f"{name}: broken link: {link.removeprefix(address)}")
    return found, moved


@pytest.mark.site
def test_every_page_works_offline(tmp_path, monkeypatch):
    need((ROOT / "tools/node_modules").is_dir() or which("npm"), "npm, for KaTeX")
    monkeypatch.syspath_prepend(ROOT / "tools")
    from build_site import build
    from notebooks import find_notebooks

    with chromium() as browser:
        warnings = build(tmp_path)
        problems, moved = read_site(browser, tmp_path)
        with serve(tmp_path) as address, watched_page(browser) as (page, _):
            page.goto(f"{address}/core/arrays.html")
            page.fill(".smalldocs-search input", "metacharacters")
            page.click(".search-result[href*='signs/filters']")
            page.wait_for_url("**/recording/signs/filters.html*")

            page.goto(f"{address}/inference/fdr.html#error-padding-costs-flags")
            page.wait_for_selector("#error-padding-costs-flags[open]")
            assert page.locator("details.note[open]").count() == 1
            with page.expect_download() as download:
                page.click("text=Download this notebook")
            assert download.value.suggested_filename == "fdr.ipynb"
    assert not warnings + problems, "\n".join(warnings + problems)
    assert moved >= set(CORE)
    assert "core/arrays.html" not in {own["href"] for own in json.loads((tmp_path / "search.json").read_bytes())}
    assert "core/arrays.html" in (tmp_path / "reference/modules.html").read_text(encoding="utf-8")
    assert all((tmp_path / page).with_suffix(".html").is_file() for page in find_notebooks())


def test_the_reader_notices_each_kind_of_fault(tmp_path):
    (tmp_path / "index.html").write_text(
        r"""<link rel="icon" href="data:,"><main><h2>Let $x_t$ be</h2><span class="katex-error" title="bad"></span>
        <a href="gone.html">a</a> <a href="#nowhere">b</a> <a href="#here" id="here">c</a>
        <div class="chart" data-state="drawn"><svg><g class="role-mark"></g></svg><input type="range" name="q"></div>
        <table width="600"><tr><td>wide</td></tr></table><script>console.error("oh dear")</script></main>"""
    )
    with chromium() as browser:
        problems, moved = read_site(browser, tmp_path)
    assert not moved and sorted(problem.split(": ")[1] for problem in problems) == [
        *["broken link"] * 2,
        "console error",
        "control does nothing",
        "empty chart",
        "no contents",
        "too wide",
        *["unrendered maths"] * 2,
    ]


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_a_missing_browser_skips_except_in_ci(monkeypatch, ci, outcome):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="chromium on PATH") as raised, chromium():
        pass
    assert raised.type is outcome
