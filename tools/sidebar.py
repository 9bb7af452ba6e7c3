"""How each page is reached: from the sidebar of _quarto.yml, from the API reference, or from the list of modules."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from operator import itemgetter
from pathlib import PurePosixPath

_LINK = re.compile(r"\[(.*?)\]\(.*?\)")  # In a summary it is relative to that page, so only its words are kept


def listed_pages(entries: list) -> Iterator[str]:
    "Every page that a sidebar's entries name, in order."
    for entry in entries:
        if isinstance(entry, str):
            yield entry
        else:
            yield from [entry["href"]] if "href" in entry else []
            yield from listed_pages(entry.get("contents", []))


def completed(entries: list, reference: Iterable[str]) -> list:
    "The entries, with the pages of the API reference in the last section."
    *before, last = entries
    return [*before, last | {"contents": [page for page in reference if page != last["href"]]}]


def modules_page(openings: Mapping[str, tuple[str, ...]]) -> str:
    "The Markdown of a list of pages by folder, given the title and the summary of each."
    parts = ['---\ntitle: "All modules"\ndescription: "The notebook of each module, by folder."\nsearch: false\n---']
    pages = sorted(map(PurePosixPath, openings), key=lambda page: (page.parent.parts, page.name))
    for folder, own in groupby(pages, lambda page: page.parent):
        rows = [f"- [{page.stem}](/{page}): {_LINK.sub(itemgetter(1), openings[str(page)][1])}" for page in own]
        parts += [
            f"{'##' if len(folder.parts) < 2 else '###'} {folder if folder.parts else 'auditkit'}",
            "\n".join(rows),
        ]
    return "\n\n".join(parts) + "\n"
