"""The HTML report in a browser: finding runs, opening flags, and marking them."""

import json
from pathlib import Path

import numpy as np
import pytest
from browser import chromium, watched_page
from made_reports import report, saturated

import auditkit as ak
from auditkit.audit.report import Reason
from auditkit.cli.main import main
from auditkit.studies.cohort import Cohort

LOST = Reason("measures", "rows_kept", 0.4, None, "kept 40% of rows", "df = df.merge(b)", "They keep 97% or more.")
ODD = Reason("attempts", "call", 0, None, "passed an order that no other attempt did", "#W7", "3 of 3 passed `#W1`")
JUDGED = Reason("judge", "judge", 1, None, "got 1 from `judge`. In its words: “It refunds the `wrong` order.”")


def nightly():
    steps = [
        ak.Step("load", "df = read()"),
        ak.Step("join", "b = read()\ndf = df.merge(b)"),
        ak.Step("refund", json.dumps({"note": "#W77 " * 500, "order": "#W7"})),
    ]
    flags = {"r10": {1: LOST, 2: ODD}, "r9": {1: LOST}, "a/b c": {2: JUDGED}, "calm": {}}
    questions = {name: f"Order {len(name)} kettles" for name in flags} | {"r9": "Return a Toaster"}
    scores = {"r9": 30, "r10": 20, "a/b c": 10, "calm": 0}
    return ak.Reports(report(ak.Run(steps, name, questions[name]), flags[name], scores[name]) for name in flags)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def show(browser, tmp_path):
    "Opens reports as a file in a new tab. The test fails if the tab meets an error or makes a request."
    with watched_page(browser) as (page, problems):

        def show(reports, anchor=""):
            reports.to_html(tmp_path / "report.html")
            page.goto("about:blank")
            page.goto((tmp_path / "report.html").as_uri() + anchor)
            return page

        yield show
    assert not problems


def listed(page):
    return page.locator(".run:visible > summary > b").all_text_contents()


def download(page):
    with page.expect_download() as started:
        page.click("#download")
    return Path(started.value.path())


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_runs_are_searched_filtered_and_sorted(show):
    page = show(nightly())
    assert listed(page) == ["r9", "r10", "a/b c", "calm"]
    for words, found in [("toaster RETURN", ["r9"]), ("other attempt", ["r10"]), ("toaster kettles", [])]:
        page.fill("#search", words)
        assert listed(page) == found and f"{len(found)} of 4 runs" in page.text_content("#status")
    page.click("#reset")
    page.select_option("#show", "clear")
    assert listed(page) == ["calm"]
    page.click("#reset")
    page.click(".bar[data-kind=refund]")
    assert listed(page) == ["r10", "a/b c"] and "Step 2" in page.inner_text("#run-r10 > summary")
    page.select_option("#topic", "rows kept")  # r10 has both, but not in one flag
    assert listed(page) == []
    page.click(".group")
    assert listed(page) == ["r9", "r10"]
    page.click(".group")
    for order, first in [("name", ["a/b c", "calm", "r9"]), ("flags", ["r10", "r9", "a/b c"]), ("rank", ["r9"])]:
        page.select_option("#order", order)
        assert listed(page)[: len(first)] == first


def test_an_open_flag_marks_the_piece_at_fault_beside_what_others_did(show):
    page = show(nightly(), "#run-r10/2")
    line, call = page.locator("#run-r10 .flag").all()
    assert page.evaluate("document.activeElement.id") == "run-r10/2"
    assert [flag.locator("mark").all_inner_texts() for flag in (line, call)] == [["df = df.merge(b)"], ["#W7"]]
    assert "Sound steps of this kind" in line.inner_text() and "The other attempts" in call.inner_text()
    assert call.locator(".usual").bounding_box()["x"] > call.locator("pre").bounding_box()["x"] + 300

    page.fill("#search", "toaster")  # A link still leads to a run that is filtered out
    page.evaluate("location.hash = '#run-a%2Fb%20c/2'")
    judged = page.locator(".flag:focus")
    assert judged.locator("li q").inner_text() == "“It refunds the `wrong` order.”"
    assert judged.get_by_text("Link").get_attribute("href") == "#run-a%2Fb%20c/2"
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_flags_are_marked_by_keyboard_and_remembered(show):
    page = show(nightly())
    assert page.is_disabled("#download")
    press(page, "/", *"kettles", "Enter", "Enter", "j", "r", "j", "r", "w", "k", "r", "r")
    page.click("#run-r10 tr[data-step='0'] button")
    labels = {"r10": [{"step": 0, "faulty": True}, {"step": 1, "faulty": True}, {"step": 2, "faulty": False}]}
    assert json.loads(download(page).read_text()) == labels

    page = show(nightly()[:2])  # A later audit of the same runs
    page.select_option("#show", "unmarked")
    assert listed(page) == ["r9"] and json.loads(download(page).read_text()) == labels
    assert show(report(ak.Run([ak.Step("other")], "r10"), {0: LOST})).is_disabled("#download")


def test_trace_text_stays_text_and_ids_reach_the_labels_whole(show):
    markup = "\"'></option></button></script><img src=x onerror='window.ran=1'> “<b id=search>” `<i id=runs>`\x1b"
    ids = [markup, "__proto__", "*", "x" * 500, "a\r\nb\ud800", "twin", "twin", ""]
    page = show(ak.Reports(saturated(markup, id) for id in ids))
    for _ in ids:
        press(page, "j", "Enter", "j", "r")
    assert page.evaluate("[window.ran, document.querySelectorAll('img, i, b[id], script').length]") == [None, 1]
    assert json.loads(download(page).read_text()) == {id: [{"step": 0, "faulty": True}] for id in ids[:5]}
    assert page.get_by_text("it has no id of its own").count() == 3
    page.click(".group")
    assert len(listed(page)) == len(ids) and "<img src=x" in page.input_value("#kind")


def test_the_report_can_be_read_with_scripts_off(browser, tmp_path):
    nightly().to_html(tmp_path / "report.html")
    page = browser.new_page(java_script_enabled=False)
    page.goto((tmp_path / "report.html").as_uri())
    page.click("#run-r9 > summary")
    assert page.locator("#run-r9 .flag mark").is_visible() and page.is_hidden("#search")


def test_the_download_is_what_evaluate_takes(show, tmp_path, capsys):
    rng = np.random.default_rng(0)
    sound, failed = Cohort().runs(60, rng), Cohort().runs(4, rng, {4: 150})
    for number, run in enumerate(failed):
        run.id = f"failed-{number}"
    page = show(ak.Auditor().fit(sound).audit(failed + sound[:5]))
    page.select_option("#show", "flagged")
    for name, verdict in ("failed-1", "Right"), ("failed-2", "Wrong"):
        page.fill("#search", name)
        assert listed(page) == [name]
        page.click(".run:visible > summary")
        page.locator(f"[id='run-{name}/4']").get_by_role("button", name=verdict).click()
    labels = download(page)

    ak.write(sound, good := tmp_path / "sound.jsonl")
    ak.write(failed, bad := tmp_path / "failed.jsonl")
    assert main(["evaluate", str(good), "--failed", str(bad), "--labels", str(labels)]) == 0
    assert "labelled runs with the fault flagged" in capsys.readouterr().out
    marks = json.loads(labels.read_text())
    assert marks == {"failed-1": [{"step": 4, "faulty": True}], "failed-2": [{"step": 4, "faulty": False}]}
