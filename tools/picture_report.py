"""Redraw the pictures of the demo's report in nbs/assets: one run, and the summary of all. Needs Chromium on PATH."""

import shutil
import tempfile
from pathlib import Path

from notebooks import NBS
from playwright.sync_api import Page, sync_playwright

from auditkit import Auditor, Report, Reports
from auditkit.studies.demo import _COUNTS, demo_runs


def picture(page: Page, reports: Report | Reports, name: str, last: str) -> None:
    "Save the top of a report, down to the first element that the selector `last` finds."
    with tempfile.TemporaryDirectory() as folder:
        reports.to_html(path := Path(folder, "report.html"))
        page.goto(path.as_uri())
    box = page.locator(last).first.bounding_box()
    clip = {"x": 0, "y": 0, "width": 960, "height": box["y"] + box["height"]}
    page.screenshot(path=NBS / "assets" / name, clip=clip, full_page=True)


def main() -> None:
    sound, suspect, _ = demo_runs(*_COUNTS)
    reports = Auditor().fit(sound).audit(suspect)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 960, "height": 600})
        picture(page, reports[1], "report.png", ".timeline")
        picture(page, reports, "triage.png", ".run:nth-child(2)")


if __name__ == "__main__":
    main()
