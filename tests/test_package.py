"""The package as it is installed: what it loads, its metadata and its wheel."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
KEPT = ROOT / "tests/fixtures/version-1"

WITHOUT = """
import contextlib, io, sys
import auditkit
assert "numpy" not in sys.modules
from auditkit.cli.main import main

kept, folder = sys.argv[1:]
auditkit.write(auditkit.read(f"{kept}/text.jsonl") * 10, f"{folder}/sound.jsonl")
with contextlib.suppress(SystemExit):
    main(["--help"])
assert not {"scipy", "pandas", "jinja2", "altair"} & sys.modules.keys()
for command in (
    ["convert", f"{kept}/text.jsonl"],
    ["fit", f"{folder}/sound.jsonl", "-o", f"{folder}/model"],
    ["audit", f"{folder}/model", f"{kept}/text.jsonl", "--html", f"{folder}/report.html"],
):
    assert main(command) == 0
assert not {"torch", "distributed", "sklearn", "IPython"} & sys.modules.keys()
"""


def test_the_linear_path_does_not_import_torch(tmp_path):
    done = subprocess.run([sys.executable, "-c", WITHOUT, KEPT, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


UNDISTURBED = """
import importlib, logging, pathlib, warnings
import numpy as np
import auditkit as ak
from auditkit.features.dimension import intrinsic_dimension
from auditkit.features.encoders import WordVectors

for path in (root := pathlib.Path(ak.__file__).parent).glob("*/**/[a-z]*.py"):
    importlib.import_module(".".join(path.relative_to(root.parent).with_suffix("").parts))
intrinsic_dimension(np.random.default_rng(0).normal(size=(60, 3)))
WordVectors().encode(["text"])
assert (logging.getLogger().level, logging.getLogger().handlers) == (logging.WARNING, [])
warnings.warn("The guarantee is in doubt", ak.AuditWarning)
"""


def test_no_dependency_silences_warnings_or_takes_over_logging():
    done = subprocess.run([sys.executable, "-c", UNDISTURBED], capture_output=True, text=True)
    assert done.returncode == 0 and "The guarantee is in doubt" in done.stderr, done.stderr


def test_the_wheel_has_its_metadata_its_types_and_the_book(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "_docs", "build", "*.egg-info", "tools", "tests"))
    built = subprocess.run([sys.executable, "-m", "build", "--no-isolation", source], capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    lines = next(site.glob("*.dist-info/METADATA")).read_text(encoding="utf-8").splitlines()
    needed = [line for line in lines if line.startswith("Requires-Dist") and "extra ==" not in line]
    assert "License-Expression: Apache-2.0" in lines and needed and not any("torch" in line for line in needed)
    assert (site / "auditkit/py.typed").is_file()

    code = "import auditkit.cli.main as m; assert '/site/' in m.__file__; m.main(['notebooks', '-o', '../book'])"
    subprocess.run([sys.executable, "-c", code], cwd=site, check=True)
    copied, written = (
        {path.relative_to(f) for path in f.glob("[!.]*/**/*.*") if "/." not in path.relative_to(f).as_posix()}
        for f in (tmp_path / "book", ROOT / "nbs")
    )
    assert copied == written and (tmp_path / "book/index.ipynb").is_file()
