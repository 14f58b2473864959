import numpy as np
import pytest
import torch

from tampc_common.goal import Goal
from tampc_controller.baselines.potential_fields import SwitchedPotentials, VirtualObstacles
from tampc_controller.problem.decision import Mode
from tampc_controller.problem.episode import Outcome, run_episode
from tampc_controller.problem.system import System
from tampc_controller.settings.schema import PotentialFieldSettings

GOAL = Goal(np.array([0.0, 0.3]), tolerance=0.02, max_steps=150)
SETTINGS = PotentialFieldSettings(samples=2000, radius=0.06)


@pytest.fixture(scope="module")
def model(exact_model):
    system = System(["x", "y", "fx", "fy"], [-1, -1], [1, 1], forces=["fx", "fy"])
    return exact_model(system, lambda x, u: torch.cat([0.03 * u, -x[:, 2:]], dim=1))


def past_a_disc(controller):
    """Run round a smooth disc of radius 0.06 that lies between the start and the goal."""
    position, centre = np.zeros(2), np.array([0.0, 0.15])

    def move(action):
        nonlocal position
        position = position + 0.03 * action
        outward = position - centre
        if np.linalg.norm(outward) >= 0.06:
            return np.array([*position, 0, 0])
        outward /= np.linalg.norm(outward)
        position = centre + 0.06 * outward
        return np.array([*position, *(12 * outward)])

    return run_episode(controller, move, np.zeros(4), GOAL)


def test_a_stall_puts_a_virtual_obstacle_one_step_ahead_and_it_repels(model):
    controller = VirtualObstacles(model, SETTINGS, GOAL, np.random.default_rng(0))
    first, second = controller.step(np.zeros(4)), controller.step(np.zeros(4))
    assert first.action[1] > 0.9
    assert not first.traps
    assert second.traps[0].state[:2] == pytest.approx(0.03 * first.action)
    assert second.action[1] < 0.5


def test_moving_on_makes_no_virtual_obstacle(model):
    controller = VirtualObstacles(model, SETTINGS, GOAL, np.random.default_rng(0))
    assert not any(controller.step([0, 0.03 * step, 0, 0]).traps for step in range(5))


def test_a_large_force_makes_an_obstacle_and_a_step_back(model):
    controller = SwitchedPotentials(model, SETTINGS, GOAL, np.random.default_rng(0))
    first, second = controller.step(np.zeros(4)), controller.step([0, 0.01, 0, -11])
    assert second.mode is Mode.RECOVERY
    assert second.action == pytest.approx(-0.7 * first.action)
    assert second.traps[0].state[:2] == pytest.approx([0, 0.01] + 0.03 * first.action)


@pytest.mark.parametrize("seed", range(3))
def test_switched_potentials_always_circle_the_same_way(model, seed):
    episode = past_a_disc(SwitchedPotentials(model, SETTINGS, GOAL, np.random.default_rng(seed)))
    assert episode.outcome is Outcome.REACHED
    assert all(x < 0 for x, y, *_ in episode.states if abs(y - 0.15) < 0.03)


def test_virtual_obstacles_get_past_a_disc(model):
    episode = past_a_disc(VirtualObstacles(model, SETTINGS, GOAL, np.random.default_rng(0)))
    assert episode.outcome is Outcome.REACHED


def test_switched_potentials_need_a_force(point_model, refusal):
    assert "senses forces" in refusal(SwitchedPotentials, point_model, SETTINGS, GOAL, None)
