from itertools import count

import numpy as np
from refusals import check_edges

from auditkit.inference.localization import measure_localization

SOUND = np.random.default_rng(0).normal(size=(8, 3, 1))
FAULTY = SOUND + np.array([[0], [100], [0]])


def first_coordinate(states):
    return states[..., 0]


def test_the_level_is_shared_among_the_steps():
    # Two samples of eight lie wholly apart with chance 2 / 12870.
    usual = {"scorer": first_coordinate, "sound": SOUND, "faulty": FAULTY}
    assert measure_localization(**usual).window == range(1, 2)
    assert measure_localization(**usual).distances.tolist() == [0, 1, 0]
    check_edges(measure_localization, usual, {"level": [5.9 / 12870, 1]}, {"level": [6.1 / 12870]})
    nearly = np.concatenate([FAULTY[:7], SOUND[7:] - 100])  # Its chance is 32 / 12870
    assert measure_localization(first_coordinate, SOUND, nearly, level=95 / 12870).window == range(0)
    assert measure_localization(first_coordinate, SOUND, nearly, level=97 / 12870).window == range(1, 2)
    check_edges(measure_localization, usual | {"faulty": FAULTY[:4], "level": 6.1 / 495}, {"level": [5.9 / 495]})


def test_rounding_is_not_looking_ahead_at_any_scale():
    def looks_ahead(scale, leak, at):
        def scorer(states):
            return (
                scale * np.array([1, 0, 1])[: states.shape[1]]
                + 0 * states[..., 0]
                + scale * leak * (states.shape[1] == at)
            )

        return measure_localization(scorer, SOUND, FAULTY).looks_ahead

    for scale in 1e-9, 1e9:
        assert not looks_ahead(scale, 0.9e-5, 2) and looks_ahead(scale, 1.1e-5, 2)
        assert not looks_ahead(scale, 1.9e-5, 1) and looks_ahead(scale, 2.1e-5, 1)


def test_bad_input_is_refused():
    calls = count()
    scorers = [lambda x: x, lambda x: np.where(x[..., 0] > 50, np.inf, 0), lambda x: x[..., 0] + next(calls)]
    refused = {"scorer": scorers, "faulty": [FAULTY[..., 0], FAULTY[:, :2], FAULTY[:0], np.tile(FAULTY, 2)]}
    check_edges(measure_localization, {"scorer": first_coordinate, "sound": SOUND, "faulty": FAULTY}, refused)


def test_samples_that_agree_with_each_other_must_still_have_three_axes():
    def measure(index):
        return measure_localization(lambda states: np.zeros(states.shape[:2]), SOUND[index], FAULTY[index])

    check_edges(measure, {"index": np.s_[:]}, {"index": [np.s_[..., 0], np.s_[..., :0]]})


def test_the_level_counts_the_sizes_of_both_samples():
    usual = {"scorer": first_coordinate, "sound": SOUND[:3], "faulty": FAULTY[:5], "level": 6.1 / 56}
    check_edges(measure_localization, usual, {"level": [5.9 / 56]})
