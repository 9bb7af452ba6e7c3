"""Completes the sidebar of _quarto.yml with the API reference, and with every page that it does not name."""

from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath


def listed_pages(entries: list) -> Iterator[str]:
    "Every page that a sidebar's entries name, in order."
    for entry in entries:
        if isinstance(entry, str):
            yield entry
        else:
            yield from [entry["href"]] if "href" in entry else []
            yield from listed_pages(entry.get("contents", []))


def _by_folder(pages: list[PurePosixPath], depth: int = 0) -> list:
    "The pages of one folder, then a section for each folder within it."
    folders = sorted({page.parts[depth] for page in pages if len(page.parts) > depth + 1})
    return [str(page) for page in pages if len(page.parts) == depth + 1] + [
        {"section": folder, "contents": _by_folder([page for page in pages if page.parts[depth] == folder], depth + 1)}
        for folder in folders
    ]


def completed(entries: list, pages: Iterable[str]) -> list:
    "The entries, with each page that they leave out: under the API reference if it is of that, or else last of all."
    left = [PurePosixPath(page) for page in sorted({*pages} - {*listed_pages(entries)})]
    *before, reference, last = entries
    return [
        *before,
        reference | {"contents": [str(page) for page in left if page.parts[0] == "reference"]},
        last | {"contents": last["contents"] + _by_folder([page for page in left if page.parts[0] != "reference"])},
    ]
