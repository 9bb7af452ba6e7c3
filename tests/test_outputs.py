"""Trace text stays text in the outputs that other programs read."""

import csv
import io

import pytest
from made_reports import report, saturated
from markdown_it import MarkdownIt

import auditkit as ak
from auditkit.audit.exports import write_reports
from auditkit.audit.report import Reason


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_no_cell_is_a_formula_wherever_a_reader_splits(tmp_path, delimiter):
    starts = ["", "a;", "a,b;", "a; ", 'a;"', 'a;""', '";', "a;;", "a|", "a\t", "a,", "a\n", "a\r", "a;\ufeff"]
    ak.Reports(saturated(f"{start}{sign}3+3") for start in starts for sign in "=+-@＝").to_csv(tmp_path / "r.csv")
    text = (tmp_path / "r.csv").read_text(encoding="utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert text.count("3+3") >= 4 * 5 * len(starts)
    assert not [cell for cell in cells if cell.lstrip(" \ufeff").startswith(tuple("=+-@＝"))]


MARKUP = [
    *["<img src=x> <b>", "[a](https://a.example) ![a](b)", "www.a.example a@a.example", "@team #12 GH-3 :tada:"],
    *[
        "a|b",
        r"a\|b",
        r"a\\|b",
        "`",
        "``a`",
        "a` <b> `",
        "` `",
        "*a* _b_ ~~c~~ $d$ &lt;",
        "a\n\n# b\n- c",
        "\\",
        " ",
        "",
    ],
    *["“a `b` <i>”", "---", "1. a", "= =", "</details>"],
]


@pytest.mark.parametrize("text", MARKUP)
def test_trace_text_is_no_markdown(tmp_path, text):
    def parsed(text):
        ak.Reports([saturated(text)] * 2).to_markdown(tmp_path / "r.md")
        return MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse((tmp_path / "r.md").read_text("utf-8"))

    blocks, plain = parsed(text), parsed("plain")
    assert [block.type for block in blocks] == [block.type for block in plain]
    pieces = [piece for block in blocks for piece in block.children or ()]
    assert {piece.type for piece in pieces} == {"text", "code_inline", "strong_open", "strong_close"}
    assert sum(piece.type == "strong_open" for piece in pieces) == 1
    prose = " ".join(piece.content for piece in pieces if piece.type == "text")
    assert not any(sign in prose for sign in ("@", "#", "example", "GH-", ":tada", "$", "<", "|"))
    assert [block.content for block in blocks if block.type == "inline"][10:12] == ["2", "2"]  # The row kept its cells


def test_the_summaries_count_runs_that_they_do_not_list(tmp_path):
    reason = Reason("measures", "rows_kept", 0.4, None, "kept 40% of rows")
    runs = (ak.Run([ak.Step("join" if i % 2 else f"tool{i}", "a")], f"r{i}") for i in range(1200))
    reports = (report(run, {0: reason} if i < 1100 else {}) for i, run in enumerate(runs))
    write_reports(reports, markdown=tmp_path / "r.md", html=tmp_path / "r.html")
    summary, page = ((tmp_path / name).read_text("utf-8") for name in ("r.md", "r.html"))
    assert "1,100 of 1,200 runs flagged" in summary and "| `join` | rows kept | 550 | 550 |" in summary
    assert "543 more flags" in summary and "1,090 more flagged runs" in summary and len(summary) < 3000
    assert "flag 120 of the 1,200" in summary and "flag 120 of the 1,200" in page
    assert page.count('<details class="run"') == 1000 and "550 runs:" in page
