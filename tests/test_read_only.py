"""A scripted agent that only searches, and whose faults are wrong conclusions."""

import json

import numpy as np
import pytest

import auditkit as ak

SYLLABLES = ["ka", "lo", "mi", "ren", "tu", "vas", "bel", "dor"]


def search_run(rng, tools, wrong):
    def word():
        return "".join(rng.choice(SYLLABLES, 3))

    town, steps = word().title(), []
    for tool in [tools[0]] * rng.integers(1, 4) + [tools[-1]]:
        years = rng.integers(1200, 1900, 2)
        page = f"{town} was founded in {years[0]} and burnt in {years[1]}. " + " ".join(word() for _ in range(40))
        steps.append(ak.Step(tool, json.dumps({"query": f"{town} {word()}"}), page))
    year = rng.choice([years[1], rng.integers(1200, 1900)]) if wrong else years[0]
    steps.append(ak.Step("message", f"{town} was founded in {year}."))
    return ak.Run(steps, question=f"When was {town} founded?")


@pytest.mark.parametrize("tools", [["search"], ["search", "open_page"]])
def test_the_wrong_conclusion_outranks_the_searches(tools):
    rng = np.random.default_rng(0)
    auditor = ak.Auditor().fit([search_run(rng, tools, False) for _ in range(90)])
    reports = auditor.audit([search_run(rng, tools, True) for _ in range(60)])
    assert np.mean([(report.scores[-1] > report.scores[:-1]).mean() for report in reports]) > 0.7


def test_a_wrong_conclusion_outranks_a_right_one():
    "The prior alone puts any conclusion above a search. This needs the conclusion to be read against the results."
    rng = np.random.default_rng(0)
    auditor = ak.Auditor().fit([search_run(rng, ["search"], False) for _ in range(90)])
    right, wrong = (
        np.array([own.scores[-1] for own in auditor.audit([search_run(rng, ["search"], fault) for _ in range(200)])])
        for fault in (False, True)
    )
    error = np.sqrt(401 / (12 * 200 * 200))  # Of an AUROC that is really one half, which is its largest
    assert (wrong[:, None] > right).mean() > 0.5 + 4 * error
