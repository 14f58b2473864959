import numpy as np
import pytest
import torch

from tampc_common.goal import Goal
from tampc_controller.baselines.sac import SacAgent, SacController
from tampc_controller.problem.episode import run_episode

GOAL = Goal(np.array([0.3, 0.0]), tolerance=0.02, max_steps=40)


def slide(agent, goal=GOAL):
    state = np.zeros(2)

    def move(action):
        nonlocal state
        state = state + 0.03 * action
        return state

    return run_episode(SacController(agent, goal, 2), move, state, goal)


@pytest.mark.slow
def test_it_learns_online_from_the_reward_alone(point_model):
    agent = SacAgent(point_model, np.random.default_rng(0))
    distances = [GOAL.distance(slide(agent).states[-1]) for _ in range(8)]
    assert distances[0] > 0.1
    assert distances[-1] < 0.05


def test_the_seed_alone_decides_and_global_generators_are_left_alone(point_model):
    short = Goal(GOAL.position, 0.02, max_steps=5)
    before = torch.get_rng_state(), np.random.get_state()[1].copy()
    first = slide(SacAgent(point_model, np.random.default_rng(3)), short)
    assert torch.equal(torch.get_rng_state(), before[0])
    assert np.array_equal(np.random.get_state()[1], before[1])
    torch.rand(1)
    second = slide(SacAgent(point_model, np.random.default_rng(3)), short)
    assert np.array_equal(first.actions, second.actions)


def test_a_saved_policy_is_loaded_whole(point_model, tmp_path):
    SacAgent(point_model, np.random.default_rng(0)).save(tmp_path / "a")
    other = SacAgent(point_model, np.random.default_rng(1))
    other.load(tmp_path / "a")
    other.save(tmp_path / "b")
    a, b = ((tmp_path / name).read_bytes() for name in "ab")
    header = 8 + int.from_bytes(a[:8], "little")
    assert a[header:] == b[header:]
