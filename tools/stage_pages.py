"""Turn the notebooks into the pages of the site, in the current folder, without running them.

This is the `pre-render` script of _quarto.yml, so smalldocs and Quarto (under nbdev-docs) render the same pages.
It folds imports, asides, solutions, long exports and the code of charts and benchmarks, makes stored charts drawable,
writes the API reference and the list of modules, and copies in Vega and KaTeX.
"""

import ast
import html
import json
import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from itertools import chain, groupby, pairwise
from pathlib import Path

import vl_convert
import yaml
from downloads import page_links, read_settings
from interfaces import Definition, find_definitions
from notebooks import ASIDES, CHART, NBS, ROOT, find_notebooks, is_hidden, joined, load, slug, split_directives
from reference import Module, module_link, reference_pages, symbol_links
from sidebar import completed, listed_pages, modules_page

VEGA_LITE = "5.21"  # The major version that JupyterLab draws, so a chart looks the same in both
_SETUP = re.compile(
    r"use_book_style\(\)|rng = np\.random\.default_rng\(\d+\)|pd\.set_option.*|if TYPE_CHECKING:.*", re.S
)
_HEADING = re.compile(r"^```.*?^```|^(#{1,3} [^\n]*)", re.MULTILINE | re.DOTALL)  # Or fenced code, to pass over it
_ASIDE = re.compile(rf"### ({'|'.join(ASIDES)}): ([^\n]+)")
_LONG = 60  # An exported cell with more lines than this is folded, and so is all the source of the channels


def _text(source: str, kind: str = "markdown") -> dict:
    return {"cell_type": kind, "metadata": {}, "source": source}


def _raw_html(source: str) -> dict:
    return _text(f"```{{=html}}\n{source}\n```")


def _drawable(output: dict) -> dict:
    "A stored chart as HTML that assets/book.js draws. Other outputs are left alone."
    if CHART not in output.get("data", {}):
        return output
    spec = html.escape(json.dumps(output["data"][CHART], separators=(",", ":")), quote=False).replace("'", "&#39;")
    return output | {"data": {"text/html": f"<div class=\"chart\" data-spec='{spec}'></div>"}}


def _code(source: str, outputs: list[dict]) -> dict:
    return _text(source, "code") | {"execution_count": None, "outputs": [_drawable(output) for output in outputs]}


def _folded(summary: str, cell: dict) -> list[dict]:
    "A cell behind a disclosure triangle, outputs and all."
    opening = f'<details class="folded"><summary>{html.escape(summary)}</summary>'
    return [_raw_html(opening), cell, _raw_html("</details>")]


def _cut_at_headings(cell: dict) -> list[dict]:
    "A cell in pieces, so that a heading can only open one."
    if cell["cell_type"] != "markdown":
        return [cell]
    source = joined(cell["source"])
    cuts = sorted({0, *(match.start() for match in _HEADING.finditer(source) if match[1]), len(source)})
    return [cell | {"source": source[start:end].rstrip()} for start, end in pairwise(cuts)]


def _fold_asides(cells: list[dict]) -> Iterator[dict]:
    "The cells, with each aside folded under its heading, as far as the next heading."
    closing: list[dict] = []
    for cell in chain.from_iterable(map(_cut_at_headings, cells)):
        source = cell["source"] if cell["cell_type"] == "markdown" else ""
        if re.match("#{1,3} ", source):
            yield from closing
            closing = []
        if aside := _ASIDE.match(source):
            kind, title = aside[1], html.escape(aside[2][0].upper() + aside[2][1:])
            opening = f'<details class="note {slug(kind)}" id="{slug(aside[0][4:])}">'
            yield _raw_html(f"{opening}<summary><span>{kind}</span> {title}</summary>")
            cell, closing = _text(source[aside.end() :].lstrip()), [_raw_html("</details>")]
        yield cell
    yield from closing


def _draws(cell: dict) -> bool:
    return any(CHART in output.get("data", {}) for output in cell.get("outputs", []))


def _is_setup(code: str) -> bool:
    "Whether a cell only imports, sets the style of the charts or seeds a generator."
    try:
        statements = ast.parse(code).body
    except SyntaxError:  # IPython's magics
        return False
    return all(isinstance(s, ast.Import | ast.ImportFrom) or _SETUP.fullmatch(ast.unparse(s)) for s in statements)


def _code_cells(cell: dict, definitions: list[Definition], folder: str) -> list[dict]:
    "A code cell as the page shows it. What it exports is added to `definitions`."
    directives, code = split_directives(cell)
    if directives.get("code-fold") == "true":
        return _folded(directives.get("code-summary", "Code").strip("\"'"), _code(code, cell["outputs"]))
    if folder == "benchmarks" or (_draws(cell) and "\n" in code):
        label = "Code for the chart" if _draws(cell) else "Code"
        return [*_folded(label, _code(code, [])), _code("#| echo: false\npass", cell["outputs"])]
    options = "".join(f"#| {key}: {value}\n" for key, value in directives.items() if value and key != "export")
    shown = _code(options + code, cell["outputs"])
    if not directives.keys() & {"export", "exports", "exporti"}:
        return [shown]
    found = [] if "exporti" in directives else find_definitions(code)
    definitions += found
    anchors = "".join(f'<span id="def-{item.name}"></span>' for item in found)
    summary = f"Source of {', '.join(item.name for item in found)}" if found else "Source"
    body = _folded(summary, shown) if folder == "evidence" or code.count("\n") >= _LONG else [shown]
    return [_raw_html(f'<div class="exported">{anchors}'), *body, _raw_html("</div>")]


def _joined_exports(cells: list[dict]) -> Iterator[dict]:
    "The cells, with each run of exported ones made into one, so that it has one fold."
    for exported, own in groupby(cells, lambda cell: joined(cell["source"]).startswith("#| export\n")):
        first, *rest = own
        codes = [joined(first["source"]), *(split_directives(cell)[1] for cell in rest)]
        yield from [first | {"source": "\n\n\n".join(codes)}] if exported else [first, *rest]


def _opening(notebook: dict, page: Path) -> tuple[str, ...]:
    "A notebook's title, its summary, and the rest of its first cell."
    source = joined(notebook["cells"][0]["source"]).strip()
    if not (opening := re.fullmatch(r"# (.+?)\n+> (.+?)(?:\n\n(.*))?", source, re.DOTALL)):
        raise SystemExit(f"nbs/{page} must open with a Markdown cell of `# Title` and `> summary`.")
    return opening.groups("")


def stage_notebook(
    notebook: dict, page: Path, settings: Mapping[str, str], *, searched: bool = True
) -> tuple[dict, Module | None]:
    "A notebook as a page, and the public module that it exports, if any."
    (title, summary, introduction), rest = _opening(notebook, page), notebook["cells"][1:]
    module, setup, definitions, cells = "", [], [], [_text(introduction)]
    for cell in _joined_exports(rest) if page.parts[0] == "evidence" else rest:
        if cell["cell_type"] != "code":
            cells.append(cell)
            continue
        directives, code = split_directives(cell)
        module = directives.get("default_exp", module)
        if is_hidden(directives) or not code:
            continue
        if len(cells) == 1 and not cell["outputs"] and _is_setup(code) and page.parts[0] != "tutorials":
            setup.append(code)
        else:
            cells += _code_cells(cell, definitions, page.parts[0])
    about = {"title": title, "description": summary} | ({} if searched else {"search": False})
    head = [_text(f"---\n{yaml.safe_dump(about, allow_unicode=True)}---", "raw")]
    head.append(_raw_html(page_links(page, settings)))
    public = module and not any(part.startswith("_") for part in module.split("."))
    if module and not module.endswith("__init__"):
        label = (
            f"Module [auditkit.{module}]({module_link(module)})" if public else f"Private module `auditkit.{module}`"
        )
        head.append(_text(f"::: {{.module}}\n{label}\n:::"))
    if setup:
        head += _folded("Setup", _code("\n\n".join(setup), []))
    cells = list(_fold_asides(cells))
    assets, scripts = "../" * (len(page.parts) - 1) + "assets", ["vega"] * any(map(_draws, rest)) + ["book"]
    cells.append(_raw_html("".join(f'<script defer src="{assets}/{script}.js"></script>' for script in scripts)))
    numbered = [cell | {"id": f"cell-{number}"} for number, cell in enumerate(head + cells)]
    exported = Module(module, page.as_posix(), title, summary, definitions) if public else None
    return notebook | {"cells": numbered}, exported


def _copy_libraries(assets: Path) -> None:
    "Vega comes from vl-convert, and KaTeX from npm, at the version in package-lock.json."
    (assets / "vega.js").write_text(vl_convert.javascript_bundle(vl_version=VEGA_LITE), encoding="utf-8")
    katex = ROOT / "tools/node_modules/katex"
    if not katex.is_dir():
        if not (npm := shutil.which("npm")):
            raise SystemExit("The site takes KaTeX from npm, which is not on PATH. Install Node.js and try again.")
        subprocess.run([npm, "ci", "--ignore-scripts", "--no-audit", "--no-fund"], cwd=ROOT / "tools", check=True)
    fonts = [font.relative_to(katex / "dist") for font in katex.glob("dist/fonts/*.woff2")]
    for name in ["katex.min.js", "katex.min.css", "contrib/auto-render.min.js", *fonts]:
        (assets / "katex" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(katex / "dist" / name, assets / "katex" / name)
    shutil.copy(katex / "LICENSE", assets / "katex")


def _top_level() -> list[str]:
    "The names in `auditkit.__all__`."
    for node in ast.parse((ROOT / "auditkit/__init__.py").read_text(encoding="utf-8")).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            return [name for name in ast.literal_eval(node.value) if not name.startswith("_")]
    return []


def _write_config(folder: Path, config: dict) -> None:
    (folder / "_quarto.yml").unlink(missing_ok=True)  # It may be a link to the original
    (folder / "_quarto.yml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")


def stage(folder: Path) -> None:
    "Write every page and asset of the site into `folder`."
    shutil.copytree(NBS, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".*", "_*", "*.ipynb"))
    _copy_libraries(folder / "assets")
    config = yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))
    sidebar, modules, settings = config["website"]["sidebar"], [], read_settings()
    book, openings = set(listed_pages(sidebar["contents"])), {}
    for page in find_notebooks():
        source = load(NBS / page)
        notebook, module = stage_notebook(source, page, settings, searched=page.as_posix() in book)
        if page.as_posix() not in book or "default_exp" in json.dumps(source):
            openings[page.as_posix()] = _opening(source, page)[:2]
        (folder / page).parent.mkdir(parents=True, exist_ok=True)
        (folder / page).write_text(json.dumps(notebook), encoding="utf-8")
        modules += [module] if module else []
    (folder / "reference").mkdir(exist_ok=True)
    reference = reference_pages(modules, _top_level()) | {"modules.md": modules_page(openings)}
    for name, text in reference.items():
        (folder / "reference" / name).write_text(text, encoding="utf-8")
    sidebar["contents"] = completed(sidebar["contents"], [f"reference/{name}" for name in reference])
    _write_config(folder, config)
    (folder / "_symbols.json").write_text(json.dumps(symbol_links(modules)), encoding="utf-8")


if __name__ == "__main__":
    if Path.cwd().name != "_proc":
        raise SystemExit("This overwrites the notebooks of its folder, so it runs only in _proc. Use `make docs`.")
    stage(Path.cwd())
