"""The default method, with its default settings, on each kind of body and plant."""

from collections import deque

import numpy as np
import pytest

import tampc
from tampc_controller.touch.moves import Moves
from tampc_controller.touch.space import Space

pytestmark = pytest.mark.slow

STEP = 0.05


def model_of(dynamics, state, actions=2, low=-1, plant=None, **options):
    """Return that of NumPy `dynamics`, with errors measured on `plant` if there is one."""
    system = tampc.System(state, [low] + [-1] * (actions - 1), [1] * actions, **options)
    rng = np.random.default_rng(0)
    states = rng.uniform(-1, 1, (400, len(state)))
    inputs = rng.uniform(system.action_low, system.action_high, (400, actions))
    changes = (plant or dynamics)(states, inputs)
    return tampc.model_from_function(system, dynamics, states, inputs, states + changes)


def point(size, **options):
    names = [f"q{entry}" for entry in range(size)]
    return model_of(lambda x, u: STEP * u, names, size, position_size=size, **options)


def until_blocked(state, change, blocked):
    for _ in range(10):
        if blocked(state + change / 10):
            break
        state = state + change / 10
    return state


def bowl(state):
    """Half a shell round (0.3, 0, ...), open towards the origin."""
    offset = state - 0.3 * np.eye(len(state))[0]
    return offset[0] > 0 and 0.2 < np.linalg.norm(offset) < 0.24


def drive(controller, move, state, limit=400, sense=lambda state: state):
    """Return the decisions, after which the true state has arrived."""
    state, decisions = np.array(state, float), []
    while not controller.has_arrived(state):
        assert len(decisions) < limit
        decisions.append(controller.step(sense(state)))
        state = move(state, decisions[-1].action)
    return decisions


def sliding(blocked):
    return lambda state, action: until_blocked(state, STEP * action, blocked)


@pytest.mark.parametrize("size", [2, 3, 5])
def test_a_point_gets_out_of_a_bowl_in_any_dimension(size):
    controller = tampc.Controller(point(size), 0.9 * np.eye(size)[0], tolerance=0.03)
    last = drive(controller, sliding(bowl), np.zeros(size))[-1]
    assert (last.contacts.shape[1], last.route.shape[1]) == (2 * size, size)
    assert np.linalg.norm(last.contacts[:, size:], axis=1) == pytest.approx(1)


def rolling(car):
    def dynamics(states, actions):
        turn = 0.35 * actions[..., 1] * (actions[..., 0] if car else 1)
        heading, length = states[..., 2] + turn / 2, STEP * actions[..., 0]
        return np.stack([length * np.cos(heading), length * np.sin(heading), turn], axis=-1)

    return dynamics


@pytest.mark.parametrize("car", [False, True], ids=["differential drive", "car"])
def test_wheels_reverse_out_of_it(car):
    model = model_of(rolling(car), ["x", "y", "yaw"], angles=["yaw"])

    def move(state, action):
        return until_blocked(state, rolling(car)(state, action), lambda x: bowl(x[:2]))

    drive(tampc.Controller(model, [0.9, 0], tolerance=0.03), move, [0, 0, 0])


@pytest.mark.parametrize(("low", "cornered"), [(-1, False), (0, True)])
def test_how_a_body_moves_is_read_from_its_model(low, cornered):
    model = model_of(rolling(car=True), ["x", "y", "yaw"], low=low, angles=["yaw"])
    moves = Moves.of(model, space := Space.of(model))
    assert (space.steered, moves.free, moves.cornered) == (True, False, cornered)
    assert np.abs(moves.directions[0, :, 1]).max() < 0.2  # never sideways


def test_a_part_turns_through_a_slot_and_to_a_goal_across_pi():
    steps, along = np.array([STEP, STEP, 0.15]), np.linspace(-0.15, 0.15, 31)

    def blocked(pose):
        rod = pose[0] + 1j * pose[1] + along * np.exp(1j * pose[2])
        return ((np.abs(rod.real - 0.4) < 0.02) & (np.abs(rod.imag) > 0.1)).any()

    names = ["x", "y", "yaw"]
    model = model_of(lambda x, u: steps * u, names, 3, position=names, angles=["yaw"])
    controller = tampc.Controller(model, [0.8, 0, 1.6 - 2 * np.pi], tolerance=[0.03, 0.03, 0.1])
    drive(controller, lambda x, u: until_blocked(x, steps * u, blocked), [0, 0, 1.6])


@pytest.mark.parametrize(
    ("gain", "delay", "noise"),
    [(0.6, 0, 0), (1, 2, 0), (1, 0, 0.25)],
    ids=["weak", "late", "noisy"],
)
def test_a_plant_that_is_unlike_its_model(gain, delay, noise):
    rng, pending = np.random.default_rng(0), deque([np.zeros(2)] * delay)

    def sense(state):
        return state + rng.normal(0, noise * STEP, state.shape)

    def move(state, action, blocked):
        pending.append(action)
        return until_blocked(state, gain * STEP * pending.popleft(), blocked)

    model = point(2, plant=lambda x, u: sense(sense(gain * STEP * np.roll(u, delay, axis=0))))
    for blocked, most in ((lambda state: False, 1), (bowl, 60)):
        controller = tampc.Controller(model, [0.9, 0], tolerance=0.04)
        decisions = drive(controller, lambda x, u, b=blocked: move(x, u, b), [0, 0], sense=sense)
        assert most // 60 <= len(decisions[-1].contacts) <= most


def test_slow_ground_is_crossed_not_skirted():
    def move(state, action):
        return state + STEP * action * (0.5 if 0.3 < state[0] < 0.6 else 1)

    assert len(drive(tampc.Controller(point(2), [0.9, 0], tolerance=0.03), move, [0, 0])) < 40


def test_the_position_may_be_anywhere_in_the_state():
    def dynamics(states, actions):
        return np.column_stack([0.1 - states[:, 0], STEP * actions[:, 1], STEP * actions[:, 0]])

    def move(state, action):
        return np.array([0.1, *sliding(bowl)(state[:0:-1], action)[::-1]])

    model = model_of(dynamics, ["charge", "y", "x"], position=["x", "y"])
    last = drive(tampc.Controller(model, [0.9, 0], tolerance=0.03), move, [0.1, 0, 0])[-1]
    assert last.route[-1] == pytest.approx([0.9, 0])


def test_a_maze_of_thin_walls():
    def blocked(state):  # six baffles, open at the top and the bottom by turns
        column, within = divmod(state[0], 0.3)
        baffle = 0 <= column < 6 and within > 0.28 and (-1) ** column * state[1] < 0.35
        return baffle or abs(state[1]) > 0.5 or state[0] < -0.1

    drive(tampc.Controller(point(2), [2, 0], tolerance=0.03), sliding(blocked), [0, 0], limit=900)


def test_a_new_goal_keeps_what_has_been_felt():
    controller, states = tampc.Controller(point(2), [0.9, 0], tolerance=0.03), []

    def move(state, action):
        states.append(sliding(bowl)(state, action))
        return states[-1]

    first = drive(controller, move, [0, 0])
    controller.set_goal([0, 0])
    drive(controller, move, states[-1])
    controller.set_goal([0.9, 0])
    again = drive(controller, move, states[-1])
    assert len(again) < 0.7 * len(first)


def test_bounds_are_kept_and_a_goal_beyond_them_is_refused(refusal):
    model, states = point(2, bounds={"q1": (-0.05, 1)}), []

    def move(state, action):
        states.append(sliding(bowl)(state, action))
        return states[-1]

    drive(tampc.Controller(model, [0.9, 0], tolerance=0.03), move, [0, 0])
    assert np.min(states, axis=0)[1] > -0.051
    assert "q1 is -1, not within -0.05 to 1" in refusal(tampc.Controller, model, [0, -1])


def test_a_closed_box_is_reported():
    controller = tampc.Controller(point(2), [0.9, 0])
    with pytest.raises(tampc.WalledInError):
        drive(controller, sliding(lambda state: np.abs(state).max() > 0.04), [0, 0])


@pytest.mark.parametrize("method", ["tampc", "non-adaptive"])
def test_a_system_that_gets_nowhere_says_so(method):
    controller = tampc.Controller(point(2), [0.9, 0], method=method)
    reasons = [controller.step([0, 0]).reason for _ in range(22)]
    assert ["no progress" in reasons[step] for step in (10, 21)] == [False, True]


def test_the_grid_replanner_bars_cells_until_it_is_round():
    controller = tampc.Controller(point(2), [0.9, 0], tolerance=0.03, method="replan")
    assert "a move failed" in {each.reason for each in drive(controller, sliding(bowl), [0, 0])}
