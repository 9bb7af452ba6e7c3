"""Check two ways in which the book leaves the checkout: through nbdev's page processing, and as a download.

Both work on a copy. Neither needs Quarto or the network.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
from downloads import FOLDER, read_settings, write_downloads
from nbclient import NotebookClient
from notebooks import CHART, ROOT, find_notebooks

CHAPTER = "inference/calibration.ipynb"


def check_page_processing(source: Path) -> None:
    "Do what `nbdev-docs` does before it calls Quarto: run each page's imports and exports, and rewrite its cells."
    code = "from nbdev.serve import proc_nbs; proc_nbs(n_workers=0)"
    subprocess.run([sys.executable, "-c", code], cwd=source, check=True)
    if missing := set(find_notebooks()) - set(find_notebooks(source / "_proc")):
        raise SystemExit(f"nbdev left out {sorted(map(str, missing))}.")
    print(f"nbdev processed all {len(find_notebooks())} pages.")


def check_download(source: Path, elsewhere: Path) -> None:
    "Install a wheel, and run a downloaded chapter against it in a Jupyter kernel, in a folder of its own."
    installed, folder = elsewhere / "installed", elsewhere / "downloads"
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", elsewhere, source], check=True)
    [wheel] = elsewhere.glob("*.whl")
    subprocess.run([*pip, "install", "--no-deps", "--no-index", "--target", installed, wheel], check=True)
    write_downloads(elsewhere / "site", read_settings())
    for path in (elsewhere / "site" / FOLDER).rglob("*.ipynb"):
        nbformat.validate(json.loads(path.read_text(encoding="utf-8")))
    folder.mkdir()
    notebook = nbformat.read(shutil.copy(elsewhere / "site" / FOLDER / CHAPTER, folder), as_version=4)
    from_the_wheel = f"import auditkit\nassert auditkit.__file__.startswith({str(installed)!r}), auditkit.__file__"
    notebook.cells.append(nbformat.v4.new_code_cell(from_the_wheel))
    client = NotebookClient(notebook, resources={"metadata": {"path": folder}})
    client.execute(env=os.environ | {"PYTHONPATH": str(installed)})
    if not any(CHART in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])):
        raise SystemExit(f"{CHAPTER} ran, but drew no chart.")
    print(f"The download of {CHAPTER} ran against the installed wheel.")


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        source = Path(temporary) / "auditkit"
        unwanted = shutil.ignore_patterns(".*", "_docs", "_proc", "build", "*.egg-info", "node_modules", "tests")
        shutil.copytree(ROOT, source, ignore=unwanted)
        check_download(source, Path(temporary))
        check_page_processing(source)


if __name__ == "__main__":
    main()
