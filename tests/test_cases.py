"""Small logs of today's agents, each with the values that it must give. Their content is invented."""

import json
import re
import warnings
from pathlib import Path

import pytest

import auditkit as ak
from auditkit.traces.native import dumps

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))
OF_STEP = {
    "kinds": lambda step: step.kind,
    "actions": lambda step: step.action,
    "results": lambda step: step.result or None,
    "errors": lambda step: bool(step.error),
    "cost": lambda step: step.cost,
}


def read(source, **options):
    "The runs, and all that was warned of."
    with warnings.catch_warnings(record=True, action="always") as caught:
        return ak.read(source, **options), " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("name", [name for name, case in EXPECTED.items() if "refused" not in case])
def test_a_case_gives_its_values(name):
    case = EXPECTED[name]
    runs, warned = read(CASES / name, **case.get("options", {}))
    runs.sort(key=lambda run: -len(run) * case.get("any_order", False))
    found = {key: [list(map(value, run.steps)) for run in runs] for key, value in OF_STEP.items()}
    found |= {"runs": len(runs), "steps": list(map(len, runs)), "ids": [run.id for run in runs]}
    found |= {"question": [run.question for run in runs], "distinct_ids": len({run.id for run in runs}) == len(runs)}
    assert {key: found[key] for key in case if key in found} == {key: case[key] for key in case if key in found}
    for step, piece in zip(runs[0].steps, case.get("results_contain", ()), strict=False):
        assert piece in step.result and not step.context if piece else not step.result
    assert all(piece in dumps(runs[0]) for piece in case.get("contains", ()))
    assert re.search(case.get("warns", ""), warned)
    assert read([json.loads(dumps(run)) for run in runs])[0] == runs


@pytest.mark.parametrize("name", [name for name, case in EXPECTED.items() if "refused" in case])
def test_a_case_is_refused_with_its_cause(name):
    with pytest.raises(ak.AuditError, match=EXPECTED[name]["refused"]):
        ak.read(CASES / name)
