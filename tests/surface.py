"""The public surface of the importable auditkit, one entry to a line.

At a release, record it with: python tests/surface.py > tests/fixtures/surface-VERSION.txt
"""

import argparse
import dis
import inspect
from importlib import import_module
from pathlib import Path

import auditkit
from auditkit.cli._options import build_parser

SPECIAL = {"__call__", "__len__", "__iter__", "__getitem__", "__enter__", "__exit__", "_repr_html_"}


def parameters(thing):
    "A signature with its types left out and `0` for every default. Empty if the thing is not our own callable."
    if not callable(thing) or not getattr(thing, "__module__", "").startswith("auditkit"):
        return ""
    try:
        found = inspect.signature(thing).parameters.values()
    except ValueError:  # An exception class
        return ""
    bare = [p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else 0) for p in found]
    return str(inspect.Signature(bare))


def members(cls):
    "The public methods, fields and attributes of a class, with those that it inherits from our own classes."
    names = set()
    for base in (base for base in cls.__mro__ if base.__module__.startswith("auditkit")):
        names |= {*vars(base), *inspect.get_annotations(base)}
        if inspect.isfunction(init := vars(base).get("__init__")):
            names |= {step.argval for step in dis.get_instructions(init) if step.opname == "STORE_ATTR"}
    return sorted(name for name in names if not name.startswith("_") or name in SPECIAL)


def python_surface():
    "Each public module, name and member, with its parameters."
    root = Path(auditkit.__file__).parent
    paths = (path.relative_to(root.parent).with_suffix("").parts for path in sorted(root.rglob("*.py")))
    modules = [".".join(parts) for parts in paths if not any(part.startswith("_") for part in parts)]
    found = {f"auditkit.{name}": "" for name in dir(auditkit)}
    for module in map(import_module, modules):
        for name in module.__all__:
            found |= entries(f"{module.__name__}.{name}", getattr(module, name))
    return found


def entries(path, thing):
    "The entry for one name, and for a class those of its members."
    found = {path: parameters(thing)}
    if inspect.isclass(thing):
        found |= {f"{path}.{name}": parameters(getattr(thing, name, None)) for name in members(thing)}
    return found


def command_surface(parser=None, path="$ auditkit"):
    "Each command, option and choice. Positional arguments and required options are given as a signature."
    actions, found = (parser or build_parser())._actions, {}
    for action in actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                found |= command_surface(command, f"{path} {name}")
        for option in action.option_strings:
            found[f"{path} {option}"] = "()" if action.nargs == 0 else "(value, /)"
            found |= {f"{path} {option} {choice}": "" for choice in action.choices or ()}
    places = [a.dest + "=0" * (not a.required) for a in actions if not a.option_strings]
    needed = [a.dest for a in actions if a.option_strings and a.required]
    return found | {path: f"({', '.join([*places, *['/'] * bool(places), *['*'] * bool(needed), *needed])})"}


if __name__ == "__main__":
    for entry, signature in (python_surface() | command_surface()).items():
        print(entry + signature)
