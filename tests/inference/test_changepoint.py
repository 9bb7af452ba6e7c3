from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auditkit.core.errors import AuditError
from auditkit.inference.calibration import Scores, run_max_pvalues
from auditkit.inference.changepoint import WATCHES, Detector, Evidence

RNG = np.random.default_rng(0)
REFERENCE, TYPICAL = Scores.of(RNG.standard_normal((39, 10))), RNG.standard_normal(500)


def watched(detector, scores):
    return list(accumulate(scores, detector.advance, initial=Evidence()))[1:]


@given(st.lists(st.lists(st.floats(-5, 5), max_size=6), max_size=4), st.sampled_from(WATCHES))
def test_step_by_step_equals_the_batch_on_runs_of_any_length(runs, watch):
    detector = Detector.calibrate(REFERENCE, TYPICAL, watch=watch)
    batch = detector.adjusted(Scores(np.array([x for run in runs for x in run]), [len(run) for run in runs]))
    assert batch.tolist() == [evidence.p for run in runs for evidence in watched(detector, run)]


def test_watching_for_a_fault_is_the_batch_audit():
    run = Scores.of([[0.0, 2.0, 1.0, 2.5, 9.0]])
    levels = Detector.calibrate(REFERENCE, TYPICAL, watch="fault").adjusted(run)
    assert levels == pytest.approx(np.minimum.accumulate(run_max_pvalues(run, REFERENCE)))


def test_the_onset_is_the_first_changed_step():
    last = watched(Detector.calibrate(REFERENCE, TYPICAL), [-1.0] * 7 + [1.9] * 8)[-1]
    assert (last.onset, last.steps, last.change_p) == (7, 15, 0.05) and last.fault_p > 0.1


def test_an_agent_that_always_scores_the_same_raises_no_alarm():
    detector = Detector.calibrate(Scores.of(np.ones((30, 5))), np.ones(9))
    assert watched(detector, [1.0] * 500)[-1].p == 1


def test_repeats_of_one_question_count_once():
    repeated = Scores.of(np.zeros((100, 3)), groups=np.arange(100) % 4)
    assert watched(Detector.calibrate(repeated, TYPICAL), [9.0])[-1].p == pytest.approx(2 / 5)


def test_bad_input_is_refused():
    with pytest.raises(AuditError, match="Unknown watch"):
        Detector.calibrate(REFERENCE, TYPICAL, watch="drift")
    with pytest.raises(AuditError, match="ruler"):
        Detector.calibrate(REFERENCE, [])
    with pytest.raises(AuditError, match="NaN"):
        Detector.calibrate(REFERENCE, TYPICAL).advance(Evidence(), np.nan)


def test_the_ruler_is_49_quantiles_and_a_run_starts_with_no_evidence():
    assert Detector.calibrate(REFERENCE, np.arange(101)).ruler == pytest.approx(np.arange(2, 100, 2), abs=1)
    assert (Evidence().fault_p, Evidence().change_p, Evidence().onset) == (1, 1, 0)
    with pytest.raises(AuditError, match="ruler"):
        Detector.calibrate(REFERENCE, [1, np.inf])


def test_the_onset_is_that_of_the_richest_gambler():
    assert Evidence(log_wealth=(0, 2, 1), starts=(5, 3, 1)).onset == 3
    detector = Detector.calibrate(REFERENCE, TYPICAL)
    assert detector.advance(Evidence(4, log_wealth=(0.5, 0, -1), starts=(1, 2, 3)), 0).starts == (1, 4, 4)
    assert watched(detector, [9.0])[0].log_wealth == pytest.approx(
        [np.log(k * 50 ** (1 - k)) for k in (0.25, 0.5, 0.75)]
    )


def test_an_alarm_that_is_not_watched_for_stays_silent():
    last = watched(Detector.calibrate(REFERENCE, TYPICAL, watch="change"), [9.0] * 9)[-1]
    assert (last.fault_p, last.change_p) == (1, 1 / 40)
