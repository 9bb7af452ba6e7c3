"""The API reference, read from the exported cells without importing them."""

import ast
import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

# In import order. A package that is missing here comes last, under the summary of its first module.
PACKAGES = {
    "core": "Errors, arrays and files, shared by everything else.",
    "traces": "Files and live analyses become runs of steps.",
    "features": "A run becomes arrays.",
    "models": "The next step is predicted from the past.",
    "inference": "Residuals become flags with a guarantee. Plain functions on NumPy arrays.",
    "limits": "What no audit can see. Plain functions on NumPy arrays.",
    "views": "Charts and the HTML report.",
    "audit": "The parts put together: the auditor, its reports and its files.",
    "studies": "The evidence: simulators, injected faults, baselines and metrics.",
    "cli": "The command line.",
}
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


@dataclass(frozen=True)
class Definition:
    "A public name and its interface as source code."

    name: str
    interface: str


@dataclass(frozen=True)
class Module:
    "An exported module and the page that teaches it."

    name: str  # Without the leading `auditkit.`
    page: str
    title: str
    summary: str
    definitions: list[Definition]


def _names(node: ast.stmt) -> list[str]:
    "The public names that a statement defines."
    if isinstance(node, _DEFINITIONS):
        names = [node.name]
    elif isinstance(node, ast.Assign | ast.AnnAssign):
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        flat = [item for target in targets for item in getattr(target, "elts", [target])]
        names = [item.id for item in flat if isinstance(item, ast.Name)]
    else:
        names = []
    return [name for name in names if not name.startswith("_") or name in ("__init__", "__call__")]


def _interface(node: ast.stmt, lines: list[str]) -> str:
    "A statement's source with its comments and docstrings, but without function bodies or private members."
    if not isinstance(node, _DEFINITIONS):
        source = lines[node.lineno - 1 : node.end_lineno]
        return "\n".join(source if len(source) <= 12 else [*source[:6], "    ...", source[-1]])
    start = min(item.lineno for item in [node, *node.decorator_list])
    first = node.body[0]
    body = min(item.lineno for item in [first, *getattr(first, "decorator_list", [])])
    end = first.end_lineno if ast.get_docstring(node) else max(body - 1, node.lineno)
    parts = ["\n".join(lines[start - 1 : end])]
    if isinstance(node, ast.ClassDef):
        members = [member for member in node.body if _names(member)]
        parts.append("\n".join(_interface(m, lines) for m in members if not isinstance(m, _DEFINITIONS)))
        parts += [_interface(member, lines) for member in members if isinstance(member, _DEFINITIONS)]
    return "\n\n".join(part for part in parts if part)


def find_definitions(code: str) -> Iterator[Definition]:
    "The public names of an exported cell."
    for node in ast.parse(code).body:
        for name in _names(node):
            yield Definition(name, textwrap.dedent(_interface(node, code.split("\n"))))


def module_link(module: str, name: str = "") -> str:
    "Where the reference describes a module, or a name in it, from the root of the site."
    return f"/reference/{module.partition('.')[0]}.md#{_anchor(module, name)}"


def _anchor(module: str, name: str = "") -> str:
    return "-".join(filter(None, [*module.split("."), name]))


def symbol_links(modules: list[Module]) -> dict[str, str]:
    "A link for each public name that only one module defines."
    pairs = [(item.name, module.name) for module in modules for item in module.definitions]
    counts = Counter(name for name, _ in pairs)
    return {name: module_link(module, name) for name, module in pairs if counts[name] == 1}


def _package_page(package: str, job: str, modules: list[Module]) -> str:
    parts = [f'---\ntitle: "{package}"\ndescription: "{job}"\ntoc-depth: 2\n---']
    for module in modules:
        parts.append(f"## {module.name} {{#{_anchor(module.name)}}}")
        parts.append(f"{module.summary} See [{module.title}](/{module.page}).")
        for item in module.definitions:
            parts.append(
                f"### [{item.name}](/{module.page}#def-{item.name}) {{#{_anchor(module.name, item.name)} .api}}"
            )
            parts.append(f"````python\n{item.interface}\n````")
    return "\n\n".join(parts) + "\n"


def reference_pages(modules: list[Module], top_level: list[str]) -> dict[str, str]:
    "The Markdown of an overview and of a page for each package, by file name."
    members: dict[str, list[Module]] = {package: [] for package in PACKAGES}
    for module in modules:
        members.setdefault(module.name.partition(".")[0], []).append(module)
    members = {package: found for package, found in members.items() if found}
    jobs = {package: PACKAGES.get(package, found[0].summary) for package, found in members.items()}
    links = symbol_links(modules)
    common = ", ".join(f"[`{name}`]({links[name]})" if name in links else f"`{name}`" for name in top_level)
    rows = "\n".join(f"| [{package}]({package}.md) | {job} |" for package, job in jobs.items())
    overview = (
        '---\ntitle: "API reference"\ndescription: "Every public name, linked to the page that derives it."\n---\n\n'
        + (f"`import auditkit` gives {common}. " if top_level else "")
        + "Anything else is imported from its module, as in `from auditkit.traces.run import Step`.\n\n"
        + f"| Package | Its job |\n|--|--------|\n{rows}\n"
    )
    return {"index.md": overview} | {f"{name}.md": _package_page(name, jobs[name], members[name]) for name in members}
