import numpy as np
import pytest

from tampc_controller.decision import Mode
from tampc_controller.episode import Goal
from tampc_controller.learning.model import save_model
from tampc_controller.method import load_method


@pytest.mark.parametrize(
    ("name", "architecture"), [("paper", "invariant"), ("non-adaptive", "feedforward")]
)
def test_a_method_comes_with_its_model_and_heads_for_the_goal(name, architecture):
    method = load_method(name, "peg")
    state = method.model.examples.states[1]
    goal = Goal(state[:2] + np.array([0, 0.5]), 0.02, 10)
    decision = method.controller(goal, np.random.default_rng(0)).step(state)
    assert method.model.dynamics.architecture == architecture
    assert decision.mode is Mode.NOMINAL
    assert decision.plan.path[-1, 1] > state[1] + 0.05


def test_a_users_world_and_model_are_loaded_from_files(tmp_path, network_model, point):
    world, path = tmp_path / "point.yaml", tmp_path / "point.safetensors"
    world.write_text("{name: point, state: [x, y], action_low: [-1, -1], action_high: [1, 1]}")
    save_model(model := network_model(point, "invariant"), path)
    method = load_method("paper", world, path, {"mppi.horizon": 4})
    assert (method.model.identity, method.settings.mppi.horizon) == (model.identity, 4)


def test_a_goal_of_the_wrong_size_is_refused(refusal):
    controller, rng = load_method("paper", "peg").controller, np.random.default_rng(0)
    message = refusal(controller, Goal(np.zeros(3), 0.02, 10), rng)
    assert message == "goal must have shape (2,), not (3,)"
