import shutil
import subprocess
import sys
import typing

import numpy as np
import pytest

import tampc_controller
from tampc_common.goal import Goal
from tampc_controller.learning.model import save_model
from tampc_controller.methods.method import CONTROLLERS, load_method
from tampc_controller.problem.decision import Mode
from tampc_controller.settings.schema import RecoverySettings, Settings
from tampc_controller.traps.recovery import RECOVERY_POLICIES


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


@pytest.mark.parametrize(
    ("field", "parts"),
    [
        (Settings.model_fields["controller"], CONTROLLERS),
        (RecoverySettings.model_fields["policy"], RECOVERY_POLICIES),
    ],
)
def test_the_settings_offer_exactly_the_parts_that_are_known(field, parts):
    assert set(typing.get_args(field.annotation)) == set(parts)


@pytest.mark.slow
def test_the_papers_method_runs_without_the_default_methods_folder(tmp_path):
    package = tmp_path / "tampc_controller"
    shutil.copytree(tampc_controller.__path__[0], package, ignore=shutil.ignore_patterns("touch"))
    lines = (file := package / "methods" / "method.py").read_text().splitlines(keepends=True)
    kept = [line for line in lines if ".touch" not in line]
    assert len(kept) == len(lines) - 1
    file.write_text("".join(kept))
    command = [sys.executable, "-m", "tampc_tools", "run", "peg-u", "--method"]
    for method, status in (("paper", 0), ("tampc", 2)):
        assert subprocess.run([*command, method], cwd=tmp_path).returncode == status
