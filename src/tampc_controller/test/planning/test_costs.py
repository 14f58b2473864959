import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from tampc_controller.planning.costs import EffortCost, GoalCost, RecoveryCost, TrapCost
from tampc_controller.problem.system import System

# Two steps of two rollouts of one sample.
STATES = torch.tensor([[[[1.0, 0]], [[0, 2]]], [[[2, 0]], [[0, 4]]]])
ACTIONS = torch.tensor([[[[1.0, 0]]], [[[0.3, 0.4]]]])


def test_the_goal_cost_counts_the_last_state_again(point):
    cost = GoalCost(np.array([1.0, 0]), terminal_weight=10)(point, STATES, ACTIONS)
    assert_allclose(cost, [(0 + 5) / 2 + 11 * (1 + 17) / 2])


def test_the_effort_cost_is_the_weighted_sum_of_squares(point):
    assert_allclose(EffortCost(2.0)(point, STATES, ACTIONS), [2 * (1 + 0.25)], rtol=1e-6)


@pytest.mark.parametrize(
    ("action", "similarities"), [([0.5, 0], [1, 0.6]), ([0, 1], [0, 0.8]), ([-1, 0], [0, 0])]
)
def test_a_trap_repels_only_actions_like_its_own(point, action, similarities):
    cost = TrapCost(np.zeros((1, 2)), np.array([action]), 3.0)(point, STATES, ACTIONS)
    closeness = [(1 + 1 / 4) / 2, (1 / 4 + 1 / 16) / 2]
    assert_allclose(cost, [3 * np.dot(similarities, closeness)], rtol=1e-6)


def test_the_cost_at_a_trap_itself_is_capped(point):
    trap = TrapCost(np.array([[1.0, 0]]), np.array([[1.0, 0]]), 1.0)
    assert_allclose(trap(point, STATES[:1, :1], ACTIONS[:1]), [1e5], rtol=1e-6)


def test_the_costs_of_many_traps_add_up(point):
    rng = np.random.default_rng(0)
    states, actions = rng.normal(size=(5, 4, 700, 2)), rng.normal(size=(5, 1, 700, 2))
    trap_states, trap_actions = rng.normal(size=(2, 17, 2))
    expected = np.zeros(700)
    for state, action in zip(trap_states, trap_actions, strict=True):
        cosine = actions @ action / np.linalg.norm(actions, axis=-1) / np.linalg.norm(action)
        closeness = np.minimum(1 / ((states - state) ** 2).sum(axis=-1), 1e5)
        expected += 0.5 * (cosine.clip(min=0) * closeness).mean(axis=1).sum(axis=0)
    tensors = (torch.tensor(each, dtype=torch.float32) for each in (states, actions))
    assert_allclose(TrapCost(trap_states, trap_actions, 0.5)(point, *tensors), expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("fastest", "second"), [([[0.0, 0]], (1 + 4) / 2 + (4 + 16) / 2), (np.empty((0, 2)), 0)]
)
def test_the_recovery_cost_is_to_the_nearest_target_of_each_set(point, fastest, second):
    cost = RecoveryCost(np.array([[1.0, 0], [0, 3]]), np.array(fastest), np.array([0.25, 0.75]))
    first = (0 + 1) / 2 + (1 + 1) / 2
    assert_allclose(cost(point, STATES, ACTIONS), [0.25 * first + 0.75 * second], rtol=1e-6)


def test_a_measure_that_keeps_the_last_axis_is_refused_by_name(refusal):
    system = System(["x", "y"], [-1, -1], [1, 1], goal_cost=lambda x, goal: (x - goal) ** 2)
    assert refusal(GoalCost(np.zeros(2), 0.0), system, STATES, ACTIONS) == (
        "goal_cost must reduce the last axis and broadcast over the others: "
        "for shapes (2, 2, 1, 2) and (2,) it gave (2, 2, 1, 2), not (2, 2, 1)"
    )
