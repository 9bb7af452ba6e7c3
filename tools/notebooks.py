"""What the site and the README both need to know about a notebook."""

import json
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NBS = ROOT / "nbs"
CHART = "application/vnd.vegalite.v5+json"
# A section whose third-level heading opens with one of these is an aside. The first three are notes on the paper.
ASIDES = ("Error", "Missing assumption", "Remark", "Detail")


def joined(text: str | list[str]) -> str:
    "Notebook text, which may be stored as a list of lines."
    return "".join(text)


def load(path: Path) -> dict:
    return json.loads(path.read_text(encoding="utf-8"))


def find_notebooks(folder: Path = NBS) -> list[Path]:
    "Every notebook that is a page, relative to `folder`."
    paths = (path.relative_to(folder) for path in folder.rglob("*.ipynb"))
    return sorted(path for path in paths if not any(part.startswith((".", "_")) for part in path.parts))


def split_directives(cell: dict) -> tuple[dict[str, str], str]:
    "The `#|` lines that open a code cell, and the code beneath them."
    lines, directives = joined(cell["source"]).split("\n"), {}
    while lines and (match := re.fullmatch(r"#\s*\|\s*([\w-]+):?\s*(.*?)\s*", lines[0])):
        directives[match[1]] = match[2]
        lines.pop(0)
    return directives, "\n".join(lines).strip("\n")


def is_hidden(directives: dict[str, str]) -> bool:
    "Whether a cell is left out of the published page, with its outputs."
    return "hide" in directives or directives.get("include") == "false"


def slug(heading: str) -> str:
    "The anchor of a heading."
    return "-".join(re.sub(r"[^\w\s.-]", "", heading.lower()).split())
