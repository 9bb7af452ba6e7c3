"""Build the site from the notebooks' stored outputs, with smalldocs. Nothing is run, and no page needs the network."""

import argparse
import tempfile
from pathlib import Path

from downloads import read_settings, write_downloads
from notebooks import ROOT
from smalldocs.config import BuildError, ConfigError, load
from smalldocs.layout import KATEX
from smalldocs.site import Site
from stage_pages import stage

# Quarto reads this option. smalldocs always links KaTeX from a CDN, and `build` points those links at the copy.
EXPECTED_WARNING = "format.html.html-math-method is ignored"


def build(output: Path) -> list[str]:
    "Write the site into `output`, and return the warnings, such as broken links."
    with tempfile.TemporaryDirectory() as temporary:
        staging = Path(temporary) / "_proc"
        stage(staging)
        project = load(staging)
        # Both are called here, since smalldocs, unlike Quarto, does not read its settings again after the first.
        del project.project["pre-render"], project.project["post-render"]
        project.project["output-dir"] = str(output.resolve())
        site = Site(project, quiet=True)
        site.build()
    write_downloads(output, read_settings())
    for page in site.pages.values():
        path, local = output / page.out, "../" * (len(page.out.parts) - 1) + "assets/katex"
        path.write_text(path.read_text(encoding="utf-8").replace(KATEX, local), encoding="utf-8")
    return [warning for warning in site.warnings if warning != EXPECTED_WARNING]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "-o", "--output", type=Path, default=ROOT / "_docs", help="the folder to write (default: _docs)"
    )
    output = parser.parse_args().output
    try:
        warnings = build(output)
    except (BuildError, ConfigError) as error:
        raise SystemExit(str(error)) from None
    print(f"Built the site. To read it: python -m http.server --bind 127.0.0.1 --directory {output}")
    if warnings:
        raise SystemExit("\n".join(warnings))


if __name__ == "__main__":
    main()
