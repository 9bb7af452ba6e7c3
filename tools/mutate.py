"""Put one small error at a time into `inference` and `limits`, and list the errors that no check notices.

A mutant faces only its own module's tests and its own chapter, and stops at the first failure. Each runs in a fork of
this process, which has the large libraries loaded already. No file is changed.
"""

import argparse
import ast
import copy
import importlib
import linecache
import os
import random
import signal
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.machinery import SourceFileLoader
from pathlib import Path

import pytest
from notebooks import NBS, ROOT, load, split_directives

PACKAGES = ("inference", "limits")
GOAL = 0.9
_WARM = ("altair", "crepes", "hypothesis", "mpmath", "pandas", "scipy.integrate", "scipy.signal", "scipy.stats")
_PAIRS = [(ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.And, ast.Or), (ast.BitAnd, ast.BitOr), (ast.Eq, ast.NotEq)]
_PAIRS += [(ast.Lt, ast.GtE), (ast.Gt, ast.LtE), (ast.Is, ast.IsNot), (ast.In, ast.NotIn)]
_NAMES = [("min", "max"), ("minimum", "maximum"), ("argmin", "argmax"), ("any", "all"), ("floor", "ceil")]
_NAMES += [("cdf", "sf"), ("ppf", "isf"), ("log", "log1p"), ("exp", "expm1"), ("sum", "mean")]
_OPPOSITE = {old: new for pair in _PAIRS + _NAMES for old, new in (pair, pair[::-1])} | {ast.Pow: ast.Mult}
_BOUNDARY = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}


def _changed(node: ast.AST, **fields: object) -> ast.AST:
    clone = copy.copy(node)
    vars(clone).update(fields)
    return clone


def _variants(node: ast.AST) -> Iterator[ast.AST]:
    "The wrong versions of one piece of code."
    match node:
        case ast.BinOp(left=left, right=right):  # Leave out a term or a factor
            yield from (left, right)
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)):
            yield ast.Constant(value + 1 if isinstance(value, int) or value == 0 else value * 2)
        case ast.Compare(ops=ops):
            for i, op in enumerate(map(type, ops)):
                for new in filter(None, [_OPPOSITE.get(op), _BOUNDARY.get(op)]):
                    yield _changed(node, ops=[*ops[:i], new(), *ops[i + 1 :]])
        case ast.Attribute(attr=name) if name in _OPPOSITE:
            yield _changed(node, attr=_OPPOSITE[name])
        case ast.Name(id="min" | "max" as name):
            yield _changed(node, id=_OPPOSITE[name])
        case ast.Raise() | ast.Expr(value=ast.Call()):  # Skip a check on the input
            yield ast.Pass()
    if isinstance(node, ast.BinOp | ast.BoolOp | ast.AugAssign) and type(node.op) in _OPPOSITE:
        yield _changed(node, op=_OPPOSITE[type(node.op)]())


def _sites(node: ast.AST) -> Iterator[ast.AST]:
    "The code in which an error can be put: all but type annotations and the wording of error messages."
    yield node
    for name, value in () if isinstance(node, ast.Raise) else ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and name not in ("annotation", "returns"):
                yield from _sites(child)


@dataclass(frozen=True)
class Mutant:
    "A module in which one node is replaced. With no nodes, it is the module as it stands."

    path: Path
    tree: ast.Module
    old: ast.AST | None = None
    new: ast.AST | None = None

    def __str__(self) -> str:
        old, new = (ast.unparse(node)[:70] for node in (self.old, self.new))
        place = f"{self.path.relative_to(ROOT)}:{self.old.lineno}:{self.old.col_offset + 1}"
        return f"{place}: {old}  ->  {new}\n    {linecache.getline(str(self.path), self.old.lineno).strip()}"

    def install(self) -> None:
        "Make this process import the mutant in place of its module."
        mutant, original = self, SourceFileLoader.get_code

        class Replace(ast.NodeTransformer):
            def visit(self, node: ast.AST) -> ast.AST:
                return mutant.new if node is mutant.old else self.generic_visit(node)

        code = compile(ast.unparse(Replace().visit(self.tree)), self.path, "exec", dont_inherit=True)
        SourceFileLoader.get_code = lambda loader, name: (
            code if Path(loader.path) == self.path else original(loader, name)
        )


def _run_checks(path: Path) -> None:
    "The module's tests, and then every cell of its chapter but the exported ones. Raises at the first failure."
    package, name = path.parent.name, path.stem
    tests = [ROOT / "tests" / folder / f"test_{name.lstrip('_')}.py" for folder in (package, "")]
    for file in filter(Path.exists, tests):
        if pytest.main(["-xq", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", str(file)]):
            raise AssertionError(file)
    namespace = dict(vars(importlib.import_module(f"auditkit.{package}.{name}")))
    for cell in load(NBS / package / f"{name.lstrip('_')}.ipynb")["cells"]:
        directives, code = split_directives(cell)
        if cell["cell_type"] == "code" and not directives.keys() & {"export", "exporti"}:
            exec(code, namespace)


def survives(mutant: Mutant, seconds: float) -> bool:
    "Whether every check passes within so much processor time."
    if (child := os.fork()) == 0:
        try:
            for stream in (sys.stdout, sys.stderr):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            signal.setitimer(signal.ITIMER_PROF, seconds)
            mutant.install()
            _run_checks(mutant.path)
            os._exit(0)
        finally:
            os._exit(1)
    return os.waitpid(child, 0)[1] == 0


def find_mutants(path: Path) -> list[Mutant]:
    tree = ast.parse(path.read_text(encoding="utf-8"))
    return [Mutant(path, tree, node, new) for node in _sites(tree) for new in _variants(node)]


def count_survivors(path: Path, mutants: list[Mutant]) -> int:
    "Try some mutants of one module, and print those that survive. One that runs on and on counts as caught."
    before = sum(os.times()[2:4])
    if not survives(Mutant(path, mutants[0].tree), 600):
        raise SystemExit(f"The checks of {path.relative_to(ROOT)} fail with no error put in. Mend that first.")
    limit, survivors = 5 + 3 * (sum(os.times()[2:4]) - before), 0
    for mutant in mutants:
        if survives(mutant, limit):
            survivors += 1
            print(mutant, flush=True)
    return survivors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", help="the names of some modules, such as fdr (default: all)")
    parser.add_argument("--sample", type=int, help="try only so many mutants, drawn at random")
    parser.add_argument("--seed", type=int, default=0)
    options, start = parser.parse_args(), time.monotonic()
    paths = sorted(path for package in PACKAGES for path in (ROOT / "auditkit" / package).glob("*.py"))
    every = [m for path in paths if path.stem in (options.modules or [path.stem]) for m in find_mutants(path)]
    if not every:
        parser.error(f"no module of {' or '.join(PACKAGES)} has such a name")
    chosen = set(random.Random(options.seed).sample(every, min(options.sample or len(every), len(every))))
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    sys.path.insert(0, str(ROOT))
    for library in _WARM:
        importlib.import_module(library)
    groups = {path: [mutant for mutant in every if mutant in chosen and mutant.path == path] for path in paths}
    caught = len(chosen) - sum(count_survivors(path, mutants) for path, mutants in groups.items() if mutants)
    share, minutes = caught / len(chosen), (time.monotonic() - start) / 60
    print(f"Caught {caught} of {len(chosen)} ({share:.1%}) in {minutes:.0f} minutes. There are {len(every)} in all.")
    if share < GOAL:
        raise SystemExit(f"That is below {GOAL:.0%}. Add checks that notice the errors above.")


if __name__ == "__main__":
    main()
