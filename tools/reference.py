"""The pages of the API reference."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from interfaces import Definition

# In the order of the overview. A package that is missing here comes last, under the summary of its first module.
PACKAGES = {
    "core": "Errors, arrays and files, shared by everything else.",
    "tables": "What a table holds, what changed between two, and what looks wrong.",
    "traces": "Logs become runs of steps.",
    "recording": "A live analysis becomes a run.",
    "features": "A run becomes arrays.",
    "models": "The next step is predicted from the past.",
    "inference": "Residuals become flags with a guarantee. Plain functions on NumPy arrays.",
    "limits": "What no audit can see. Plain functions on NumPy arrays.",
    "evidence": "What each source of evidence says about a step.",
    "judge": "A language model rates each step, within a budget.",
    "views": "Charts and the HTML report.",
    "audit": "The parts put together: the auditor, its reports and its files.",
    "studies": "The evidence: simulators, injected faults, baselines and metrics.",
    "cli": "The command line.",
}
_OUTSIDE = {
    "ArrayLike": "https://numpy.org/doc/stable/reference/typing.html#numpy.typing.ArrayLike",
    "np.random.Generator": "https://numpy.org/doc/stable/reference/random/generator.html",
    "pd.DataFrame": "https://pandas.pydata.org/docs/reference/frame.html",
    "Path": "https://docs.python.org/3/library/pathlib.html",
}


@dataclass(frozen=True)
class Module:
    "An exported module and the page that teaches it."

    name: str  # Without the leading `auditkit.`
    page: str
    title: str
    summary: str
    definitions: list[Definition]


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


def _escaped(text: str) -> str:
    "Text that Markdown leaves alone, even in a table. Words in backticks stay code."
    return re.sub(r"(`[^`]*`)|([\\*_<>\[\]|$^~@])", lambda match: match[1] or f"\\{match[2]}", text)


def _linked(annotation: str, links: dict[str, str]) -> str:
    "A type in which each name that is described somewhere is a link."
    parts = re.split(r"([\w.]+)", annotation)
    text = "".join(f"[{_escaped(part)}]({links[part]})" if part in links else _escaped(part) for part in parts)
    return f'<span class="type">{text}</span>' if annotation else ""


def _parameter_table(item: Definition, links: dict[str, str]) -> str:
    "The parameters of a function or the fields of a class, without any column that would be empty."
    columns = {
        "Parameter" if item.signatures else "Field": [f"`{each.name}`" for each in item.parameters],
        "Type": [_linked(each.annotation, links) for each in item.parameters],
        "Default": [f"`{each.default}`" if each.default else "" for each in item.parameters],
        "Meaning": [_escaped(each.comment) for each in item.parameters],
    }
    rows = zip(*([title, "---", *cells] for title, cells in columns.items() if any(cells)), strict=True)
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _entry(item: Definition, module: Module, links: dict[str, str], owner: str = "") -> Iterator[str]:
    "The paragraphs that describe a name, and then those of each of its methods."
    name = f"{owner}.{item.name}" if owner else item.name
    title = f"[{_escaped(name)}](/{module.page}#def-{owner or item.name})"
    yield f"{'####' if owner else '###'} {title} {{#{_anchor(module.name, name)} .api}}"
    if item.signatures:
        yield "````python\n" + "\n".join(item.signatures) + "\n````"
    yield _escaped(item.doc)
    if item.bases:
        yield f"Extends {', '.join(_linked(base, links) for base in item.bases)}."
    yield _parameter_table(item, links)
    if item.returns not in ("", "None"):
        yield f"Returns {_linked(item.returns, links)}."
    for member in item.members:
        yield from _entry(member, module, links | {"Self": module_link(module.name, item.name)}, item.name)


def _package_page(package: str, job: str, modules: list[Module], links: dict[str, str]) -> str:
    parts = [f'---\ntitle: "{package}"\ndescription: "{job}"\ntoc-depth: 4\n---']
    for module in modules:
        parts.append(f"## {module.name} {{#{_anchor(module.name)}}}")
        parts.append(f"{module.summary} See [{module.title}](/{module.page}).")
        own = {item.name: module_link(module.name, item.name) for item in module.definitions}
        for item in module.definitions:
            parts += _entry(item, module, _OUTSIDE | links | own)
    return "\n\n".join(filter(None, parts)) + "\n"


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
        + "Anything else is imported from its module, as in `from auditkit.models.bridge import Bridge`. "
        + "[The list of modules](modules.md) has the private ones too.\n\n"
        + f"| Package | Its job |\n|--|--------|\n{rows}\n"
    )
    return {"index.md": overview} | {
        f"{name}.md": _package_page(name, jobs[name], members[name], links) for name in members
    }
