"""Write each page as a notebook that runs outside the checkout, under `notebooks/` in the built site.

This is the `post-render` script of _quarto.yml. With `repository` set in settings.ini, a notebook installs auditkit by
itself, and its page also links to Colab and Binder. Those two open notebooks only from GitHub, so the Pages workflow
copies the folder to a branch of the same name.
"""

import base64
import json
import mimetypes
import os
import posixpath
import re
from collections.abc import Mapping
from configparser import ConfigParser
from pathlib import Path
from urllib.parse import quote

from notebooks import NBS, ROOT, find_notebooks, joined, load

FOLDER = "notebooks"
_IMPORTED_AS = {"scikit-learn": "sklearn", "scikit-dimension": "skdim"}
_LINK = re.compile(r"(```.*?```|`[^`\n]*`)|(!?)(\[[^\]]*\])\((?![a-z]+:|#)([^)\s]+)\)", re.DOTALL)


def read_settings() -> Mapping[str, str]:
    parser = ConfigParser()
    parser.read(ROOT / "settings.ini", encoding="utf-8")
    return parser["DEFAULT"]


def _repository(settings: Mapping[str, str]) -> str:
    "The repository's address with nothing after its name, or nothing if none is set."
    address = settings.get("repository", "").strip().rstrip("/").removesuffix(".git")
    if address and not re.fullmatch(r"https://github\.com/[\w.-]+/[\w.-]+", address):
        raise SystemExit(f"In settings.ini, repository must look like https://github.com/OWNER/NAME, got {address}.")
    return address


def page_links(page: Path, settings: Mapping[str, str]) -> str:
    "The HTML links with which a reader takes a page away to run it."
    path, root = quote(page.as_posix()), "../" * (len(page.parts) - 1)
    links = [f'<a href="{root}{FOLDER}/{path}" download>Download this notebook</a>']
    if name := _repository(settings).removeprefix("https://github.com/"):
        links += [
            f'<a href="https://colab.research.google.com/github/{name}/blob/{FOLDER}/{path}">Open in Colab</a>',
            f'<a href="https://mybinder.org/v2/gh/{name}/{FOLDER}?labpath={path}">Open in Binder</a>',
        ]
    return f'<div class="take-away">{"".join(links)}</div>'


def _extras(code: str, settings: Mapping[str, str]) -> list[str]:
    "The extras that some code needs: the book's own two, and the first that provides each other import."
    extras, wanted = ["lab", "neural"], set(re.findall(r"^\s*(?:from|import) (\w+)", code, re.MULTILINE))

    def provided(key: str) -> set[str]:
        names = (re.match(r"[\w-]+", requirement)[0] for requirement in settings[key].split())
        return {_IMPORTED_AS.get(name, part) for name in names for part in (name.replace("-", "_"), name.split("-")[0])}

    wanted -= {"auditkit"}.union(*map(provided, ["requirements", "extra_lab", "extra_neural"]))
    for key in settings:
        if key.startswith("extra_") and wanted & provided(key):
            extras.append(key.removeprefix("extra_"))
            wanted -= provided(key)
    return extras


def _installer(code: str, settings: Mapping[str, str]) -> str:
    "A cell that installs auditkit if it is missing, or says how to."
    extras, repository = ",".join(_extras(code, settings)), _repository(settings)
    remedy = (
        f'%pip install --quiet "auditkit[{extras}] @ git+{repository}"'
        if repository
        else f"""raise ImportError('Install auditkit first. In a copy of its source: pip install ".[{extras}]"')"""
    )
    return f'import importlib.util\n\nif importlib.util.find_spec("auditkit") is None:\n    {remedy}'


def _self_contained(markdown: str, page: Path, repository: str) -> str:
    "Pictures are embedded. Links lead to the repository if there is one, and otherwise to other downloads."

    def replace(match: re.Match) -> str:
        code, picture, text, target = match.groups()
        if code:
            return code
        path = posixpath.normpath(posixpath.join(page.parent.as_posix(), target))
        if picture:
            data = base64.b64encode((NBS / path).read_bytes()).decode()
            return f"!{text}(data:{mimetypes.guess_type(path)[0]};base64,{data})"
        if not (NBS / path.partition("#")[0]).exists():  # A page that only the site has
            return text[1:-1]
        return f"{text}({repository}/blob/HEAD/nbs/{path})" if repository else match[0]

    return _LINK.sub(replace, markdown)


def downloadable(notebook: dict, page: Path, settings: Mapping[str, str]) -> dict:
    "A page's notebook, with its outputs, made independent of the checkout."
    cells = [
        cell | {"source": _self_contained(joined(cell["source"]), page, _repository(settings))}
        if cell["cell_type"] == "markdown"
        else cell
        for cell in notebook["cells"]
    ]
    if code := "\n".join(joined(cell["source"]) for cell in cells if cell["cell_type"] == "code"):
        empty = {"cell_type": "code", "id": "install", "metadata": {}, "execution_count": None, "outputs": []}
        cells.insert(1, empty | {"source": _installer(code, settings)})
    return notebook | {"cells": cells}


def write_downloads(site: Path, settings: Mapping[str, str]) -> None:
    "Write every page's notebook into a built site, with the file from which Binder builds its environment."
    for page in find_notebooks():
        (path := site / FOLDER / page).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(downloadable(load(NBS / page), page, settings), indent=1), encoding="utf-8")
    if repository := _repository(settings):
        (site / FOLDER / "requirements.txt").write_text(f"auditkit[lab,neural] @ git+{repository}\n", encoding="utf-8")
        (site / FOLDER / "runtime.txt").write_text(f"python-{settings['min_python']}\n", encoding="utf-8")


if __name__ == "__main__":
    write_downloads(Path(os.environ["QUARTO_PROJECT_OUTPUT_DIR"]), read_settings())
