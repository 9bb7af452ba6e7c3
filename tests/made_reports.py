"""Reports made by hand, for the tests of what is done with them."""

import numpy as np

import auditkit as ak
from auditkit.audit.report import Basis, Reason

BASIS = Basis(0.1, "run-max", "A guarantee.", [], 99, 4.0, 1.0, 0.0)


def report(run, flags, score=9.0, warnings=()):
    "A report on `run` that flags the steps in `flags`, which maps each to its one reason."
    hit, no = np.isin(range(len(run)), list(flags)), np.zeros(len(run), bool)
    arrays = np.where(hit, score, 1.0), np.where(hit, 0.01, 0.9), [], no, no
    verdict = "flagged" if flags else "clear"
    return ak.Report(run, verdict, *arrays, [*warnings], None, BASIS, lambda i: [flags[i]] if i in flags else [])


def saturated(text, id=None):
    "A flagged report with `text` in every place that a trace can reach."
    run = ak.Run([ak.Step(*[text] * 4, source=text)], text if id is None else id, text)
    return report(run, {0: Reason(text, text, 1.0, None, text, text, text)}, warnings=[text])
