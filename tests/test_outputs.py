"""Trace text stays text in the outputs that other programs read."""

import csv
import io

import numpy as np
import pytest

import auditkit as ak
from auditkit.audit.report import Basis, Reason

BASIS = Basis(0.1, "run-max", "A guarantee.", [], 99, 4.0, 1.0, 0.0)


def flagged(text):
    "A report with `text` in every place that a trace can reach."
    run, no = ak.Run([ak.Step(text, text, source=text)], text), np.zeros(1, bool)
    reasons = [Reason(text, text, 1.0, None, text, text, text)]
    return ak.Report(
        run, "flagged", np.array([9.0]), np.array([0.01]), [], no, no, [text], None, BASIS, lambda _: reasons
    )


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_no_cell_is_a_formula_wherever_a_reader_splits(tmp_path, delimiter):
    starts = ["", "a;", "a,b;", "a; ", 'a;"', 'a;""', '";', "a;;", "a|", "a\t", "a,", "a\n", "a\r", "a;\ufeff"]
    ak.Reports(flagged(f"{start}{sign}3+3") for start in starts for sign in "=+-@＝").to_csv(tmp_path / "r.csv")
    text = (tmp_path / "r.csv").read_text(encoding="utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert text.count("3+3") == 4 * 5 * len(starts)
    assert not [cell for cell in cells if cell.lstrip(" \ufeff").startswith(tuple("=+-@＝"))]
