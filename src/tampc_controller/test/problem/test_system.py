import math

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from tampc_controller.problem.system import System, load_system

KEYS = {
    "name": "sled",
    "state": "[x, y, yaw, force]",
    "angles": "[yaw]",
    "action_low": "[-1, 0, -1]",
    "action_high": "[1, 1, 1]",
}


@pytest.fixture
def write(tmp_path):
    def write(**changes):
        path = tmp_path / "sled.yaml"
        path.write_text("\n".join(f"{key}: {value}" for key, value in (KEYS | changes).items()))
        return path

    return write


def measure(function, a, b):
    return function(*(torch.tensor(each, dtype=torch.float64) for each in (a, b))).item()


def test_the_pegs_distance_and_goal_cost_ignore_height_and_force():
    peg, state = load_system("peg"), [0.3, 0.4, 1, 9, 9]
    assert measure(peg.distance, state, [0] * 5) == pytest.approx(0.5)
    assert measure(peg.goal_cost, state, [0.3, 0.2]) == pytest.approx(0.04)


def test_by_default_only_the_position_and_the_whole_action_count(write):
    sled = load_system(write())
    assert measure(sled.distance, [3, 4, 1, 9], [0] * 4) == pytest.approx(5)
    assert measure(sled.similarity, [0.6, 0.8, 0], [1, 0, 0]) == pytest.approx(0.6)
    assert sled.is_idle(np.zeros(3))
    assert not sled.is_idle(np.array([0, 0, 1e-9]))


def test_a_file_chooses_the_measures(write):
    sled = load_system(
        write(
            distance_weights="{y: 1, yaw: 0.5}",
            similarity_entries="[0, 2]",
            drive_entries="[1]",
            goal_weight=10,
        )
    )
    distance = measure(sled.distance, [7, 0.3, math.pi - 0.4, 9], [0, 0, 0.4 - math.pi, 0])
    assert distance == pytest.approx(0.5)
    assert measure(sled.similarity, [0.6, 0.8, 0], [1, 0, 0]) == pytest.approx(1)
    assert measure(sled.goal_cost, [1, 2, 3, 4], [0, 0]) == pytest.approx(50)
    assert sled.is_idle(np.array([1, 0, 1]))


def test_only_angles_are_wrapped_and_in_a_copy(cart):
    states = np.array([[7.0, -7, 7], [0, 0, -4]])
    assert_allclose(cart.wrapped(states), [[7, -7, 7 - math.tau], [0, 0, math.tau - 4]])
    assert states[0, 2] == 7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"state": "[x, x]", "angles": "[]"}, "state must be a list of distinct names"),
        ({"action_high": "[1, 1]"}, "action_high must have shape (3,), not (2,)"),
        ({"action_high": "[1, 0, 1]"}, "every entry of action_low must be below that of action_"),
        ({"position_size": 5}, "position_size must be 1 to 4, not 5"),
        ({"angles": "[jaw]"}, "angles: 'jaw' is not in the state: did you mean 'yaw'?"),
        ({"resolution": "[1, 1, 1, 0]"}, "resolution must be positive"),
        ({"effort_weight": -1}, "resolution must be positive, and effort_weight not negative"),
        ({"drive_entries": "[3]"}, "drive_entries must be among (0, 1, 2), not (3,)"),
        ({"similarity_entries": "[3]"}, "similarity_entries must be among 0 to 2"),
        ({"distance_weights": "{x: 0}"}, "distance_weights must give some entry a weight"),
        ({"distance_weights": "{q: 1}"}, "distance_weights: 'q' is not in the state: choose from"),
        ({"goal_weight": 0}, "goal_weight must be positive, not 0"),
    ],
)
def test_an_error_names_the_file_and_the_key(write, refusal, changes, message):
    path = write(**changes)
    assert refusal(load_system, path).startswith(f"{path}: {message}")


@pytest.mark.parametrize("state", ["xy", 2, []])
def test_the_state_must_be_a_list_of_names(refusal, state):
    message = refusal(System, state, [-1], [1])
    assert message == f"state must be a list of distinct names, not {state!r}"


def test_actions_have_names_of_their_own_or_numbered_ones(tmp_path, refusal):
    path, text = (
        tmp_path / "s.yaml",
        "name: s\nstate: [x]\naction_low: [0, 0]\naction_high: [1, 1]\n",
    )
    path.write_text(text)
    assert load_system(path).action == ("u0", "u1")
    path.write_text(text + "action: [left, right]")
    assert load_system(path).action == ("left", "right")
    for names in ("[left]", "[left, left]", "[left, x]"):
        path.write_text(f"{text}action: {names}")
        assert "action must be a list of 2 distinct names" in refusal(load_system, path)
