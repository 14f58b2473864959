import numpy as np
import pytest

import tampc
from tampc_controller.learning.examination import examined
from tampc_controller.learning.logs import Log
from tampc_controller.problem.system import System

PUCK = System(["x", "y"], [-1, -1], [1, 1])
BALL = System(["x", "y", "vx", "vy"], [-1, -1], [1, 1])
CAR = System(["x", "y", "yaw"], [-1, -1], [1, 1], angles=["yaw"])
NOISE = np.random.default_rng(1)


def steer(x, u):
    return x + u[0] * np.array([0.03 * np.cos(x[2]), 0.03 * np.sin(x[2]), 0.3 * u[1]])


PLANTS = {
    "puck": (PUCK, lambda x, u: x + 0.03 * u),
    "noise": (PUCK, lambda x, u: x + 0.03 * u + NOISE.normal(0, 0.01, 2)),
    "dead band": (PUCK, lambda x, u: x + 0.03 * u * (abs(u) > 0.3)),
    "millimetres": (PUCK, lambda x, u: x + 30 * u),
    "absolute targets": (PUCK, lambda x, u: 0.1 * x + 0.9 * u),
    "inertia": (BALL, lambda x, u: np.r_[x[:2] + 0.1 * x[2:], 0.95 * x[2:] + 0.1 * u]),
    "delay in the state": (BALL, lambda x, u: np.r_[x[:2] + 0.03 * x[2:], u]),
    "wrapping angle": (CAR, lambda x, u: CAR.wrapped(steer(x, u))),
    "winding angle": (CAR, lambda x, u: steer(x, u) + np.array([0, 0, 0.5])),
}
RANDOM = np.random.default_rng(0).uniform(-1, 1, (300, 2))
ACTIONS = {
    "random": RANDOM,
    "smooth": np.sin(np.arange(300)[:, None] * [0.17, 0.29]),
    "held": RANDOM[np.arange(300) // 5],
    "mostly idle": RANDOM * (np.arange(300)[:, None] % 10 == 0),
}


def path_of(plant="puck", actions=RANDOM):
    system, move = PLANTS[plant]
    states = [np.ones(system.state_size)]
    for action in actions:
        states.append(move(states[-1], action))
    return np.array(states)


def examine(system, *arrays):
    told = []
    return examined(Log.of(system, *arrays), system, told.append), told


@pytest.mark.parametrize("plant", PLANTS)
def test_good_data_passes_whole_and_without_a_word(plant):
    system, move = PLANTS[plant]
    starts = np.random.default_rng(2).uniform(-1, 1, (300, system.state_size))
    cases = {name: (path_of(plant, each), each) for name, each in ACTIONS.items()}
    cases["independent"] = starts, RANDOM, list(map(move, starts, RANDOM))
    for name, arrays in cases.items():
        data, told = examine(system, *arrays)
        assert (name, len(data), told) == (name, 300, [])


@pytest.mark.parametrize(
    ("rows", "value", "notes"),
    [
        (137, np.nan, ["2 of 300 transitions, from rows 136-137: a value is missing"]),
        (200, 0, ["2 of 300 transitions, from rows 199-200: the state jumps"]),
        (200, -9999, ["rows 199-200: the state jumps"]),
        (slice(50, 60), 0, ["rows 49, 59: the state jumps", "rows 50-58: the position stands"]),
    ],
)
def test_a_dropout_is_left_out_and_named(rows, value, notes):
    states = path_of()
    states[rows] = value
    data, told = examine(PUCK, states, RANDOM)
    assert all(note in each for note, each in zip(notes, told, strict=True))
    assert data.changes(PUCK) == pytest.approx(0.03 * data.actions)


def test_a_glitch_beside_the_position_or_in_an_action_is_left_out():
    states, actions = path_of("inertia"), RANDOM.copy()
    states[300, 3], actions[7], actions[0, 0] = -9999, 40, 1.0004  # the last as if rounded
    data, told = examine(BALL, states, actions)
    assert "row 7: the action is outside" in told[0]
    assert "row 299: the state jumps" in told[1]
    assert (len(data), data.actions.max()) == (298, 1)


def test_a_log_that_is_cut_across_its_resets_loses_only_those():
    states = path_of() + 0.2 * (np.arange(301)[:, None] // 25 % 3)
    data, (note,) = examine(PUCK, states[:-1], RANDOM, states[1:], np.arange(300) // 25)
    assert note.startswith("left out 12 of 300 transitions, from rows 24, 49, 74,")
    assert data.changes(PUCK) == pytest.approx(0.03 * data.actions)


@pytest.mark.parametrize("plant", ["puck", "inertia", "delay in the state", "wrapping angle"])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x, u, end: (x, np.roll(u, 1, 0), end), "seem to be logged 1 row late"),
        (lambda x, u, end: (x, np.roll(u, 2, 0), end), "seem to be logged 2 rows late"),
        (lambda x, u, end: (x, u, end - x), "next_states seems to hold the change of state"),
        (lambda x, u, end: (end, u, x), "states and next_states seem to be swapped"),
        (lambda x, u, end: (x, 30 * u, end), "outside the bounds of the custom world"),
        (lambda x, u, end: (x, 0 * u + 1, end), "every action is [1.0, 1.0]"),
        (lambda x, u, end: (x, u, x), "the position never changes"),
        (lambda x, u, end: (x, u, end * np.nan), "in every transition a value is missing"),
    ],
)
def test_data_that_is_wrong_as_a_whole_is_refused_with_the_cause(refusal, plant, spoil, cause):
    states = path_of(plant)
    assert cause in refusal(examine, PLANTS[plant][0], *spoil(states[:-1], RANDOM, states[1:]))


def test_a_delay_that_the_state_lacks_is_named(refusal):
    assert "the plant has a delay" in refusal(examine, PUCK, path_of(), np.roll(RANDOM, -1, 0))


def test_degrees_are_refused(refusal):
    states = path_of("wrapping angle") * [1, 1, 180 / np.pi]
    assert "seems to be in degrees" in refusal(examine, CAR, states, RANDOM)


def test_doubtful_actions_are_used_with_a_note():
    assert "u0 spans only -0.03 to 0.0" in examine(PUCK, path_of(), 0.03 * np.sign(RANDOM))[1][0]
    assert "explain nothing of the motion" in examine(PUCK, path_of(), RANDOM[::-1])[1][0]


@pytest.mark.slow
def test_learn_model_examines_its_data_too(refusal):
    states = path_of()
    assert "1 row late" in refusal(tampc.learn_model, PUCK, states, np.roll(RANDOM, 1, 0))
    states[20] = np.nan
    with pytest.warns(UserWarning, match="left out 2 of 300 transitions, from rows 19-20"):
        model = tampc.learn_model(PUCK, states, RANDOM, epochs=1)
    assert model.step_length == pytest.approx(0.03, rel=0.1)
