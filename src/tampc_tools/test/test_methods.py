"""Every built-in method in the real simulator."""

from dataclasses import replace

import numpy as np
import pytest

from tampc_common.goal import Goal
from tampc_controller.methods.method import load_method
from tampc_controller.problem.decision import Mode
from tampc_controller.problem.episode import Outcome
from tampc_controller.settings.method_files import built_in_methods
from tampc_sim.task import Task
from tampc_tools.running.in_process import run_in_process
from tampc_tools.running.trial import Trial

OPEN = {
    "peg": Task(name="open", world="peg", start=(0, 0), goal=(0.15, -0.1), max_steps=100),
    "block": Task(name="open", world="block", start=(0, 0, 0), goal=(0.5, 0.1), max_steps=100),
}


def run(method, task, on_step=lambda step: None):
    return run_in_process(replace(Trial.load("peg-t", method, seed=0), task=task), on_step)


@pytest.mark.parametrize("world", OPEN)
@pytest.mark.parametrize("method", built_in_methods())
@pytest.mark.slow
def test_reaches_a_goal_in_free_space(method, world):
    assert run(method, OPEN[world]).outcome is Outcome.REACHED


@pytest.mark.parametrize("method", ["apf-vo", "apf-sp"])
def test_a_potential_field_cannot_turn_the_block_to_a_goal_behind_it(method):
    task = OPEN["block"].model_copy(update={"goal": (-0.5, 0.0), "max_steps": 40})
    assert min(task.as_goal().distance(state) for state in run(method, task).states) > 0.45


def at_a_wall(method):
    """Return the decisions and the requests of a controller whose peg stops after four steps."""
    loaded = load_method(method, "peg", overrides={"residual.iterations": 1})
    planner, requests = loaded.planner(), []
    controller = loaded.controller(
        Goal(np.array([0.0, 1.0]), 0.02, 100),
        np.random.default_rng(0),
        lambda request: requests.append(request) or planner(request),
    )
    state, decisions = np.array([0, 0, 0.195, 0, 0]), []
    for step in range(16):
        decisions.append(controller.step(state))
        action = decisions[-1].action
        force = -(6.14 if step < 4 else 14) * action / np.linalg.norm(action)
        state = np.array([*state[:2] + 0.03 * action * (step < 4), 0.195, *force])
    return decisions, requests


@pytest.mark.parametrize(
    ("method", "residual", "recovers"),
    [
        ("paper", {False, True}, True),
        ("paper-original-space", {False, True}, True),
        ("paper-no-residual", {False}, True),
        ("adaptive-mpc", {True}, False),
        ("non-adaptive", {False}, False),
    ],
)
def test_each_ablation_lacks_its_part(method, residual, recovers):
    decisions, requests = at_a_wall(method)
    assert {request.residual is not None for request in requests} == residual
    assert any(each.mode is Mode.RECOVERY and each.traps for each in decisions) == recovers


def test_random_recovery_stores_traps_but_does_not_plan_its_way_out():
    recovering = [each for each in at_a_wall("paper-random-recovery")[0] if each.mode == "recovery"]
    assert len(recovering) > 1
    assert all(each.plan is None and each.traps for each in recovering)


def test_the_original_space_model_is_lost_far_from_its_data():
    errors = {}
    for method in ("paper", "paper-original-space"):
        change = load_method(method, "peg").model.predict(
            np.array([[10, 10, 0.195, -6.14, 0]]), np.array([[1.0, 0.0]])
        )
        errors[method] = np.linalg.norm(change[0, :2] - [0.03, 0])
    assert errors["paper"] < 0.005 < errors["paper-original-space"]
