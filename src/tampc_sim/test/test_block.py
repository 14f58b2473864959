import math

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from tampc_sim.geometry import Wall, axes
from tampc_sim.task import load_task
from tampc_sim.worlds import make_world
from tampc_sim.worlds.block import BlockWorld

# Action, then change of position, change of yaw and force, as measured in the paper's simulator.
PAPER_RESPONSE = [
    ((0, 1, 0), (0.0375, 0), 0, (-6.15, 0)),
    ((1, 1, 0), (0.0296, -0.0079), -0.052, (-5.33, 1.33)),
    ((0, 1, 1), (0.0263, 0.0182), -0.052, (-5.00, -3.64)),
    ((0, 0.3, 0), (0.0112, 0), 0, (-6.97, -0.05)),
    ((0, 0, 0), (0, 0), 0, (0, 0)),
]


def play(actions, start, task="block-h", **changes):
    with make_world(load_task(task).model_copy(update=changes)) as world:
        first, _ = world.reset(seed=0, options={"start": start})
        return np.array([first, *(world.step(action)[0] for action in actions)])


@pytest.mark.parametrize("changes", [{"force_noise": 1.0}, {"loose": True}])
def test_is_a_gymnasium_environment(changes):
    with make_world(load_task("block-d").model_copy(update=changes)) as world:
        check_env(world, skip_render_check=True)


@pytest.mark.parametrize("loose", [False, True])
@pytest.mark.parametrize(("action", "motion", "turn", "force"), PAPER_RESPONSE)
def test_free_space_response_is_within_15_percent_of_the_papers(action, motion, turn, force, loose):
    _, state = play([action], [0, 0, 0], walls=(), loose=loose)
    assert state[:2] == pytest.approx(motion, rel=0.15, abs=3e-4 if loose else 1e-4)
    assert state[2] == pytest.approx(turn, rel=0.15, abs=1e-3)
    assert np.linalg.norm(state[3:] - force) <= 0.15 * np.linalg.norm(force)


@pytest.mark.parametrize("start", [[0, 0, 0.7], [10, 10, 2.5], [-3, 1, -1.9]])
def test_a_push_is_nearly_the_same_anywhere_and_at_any_heading(start):
    _, reference = play([(0.5, 1, 0.5)], [0, 0, 0], walls=())
    before, after = play([(0.5, 1, 0.5)], start, walls=())
    assert axes(start[2]) @ (after - before)[:2] == pytest.approx(reference[:2], abs=0.003)
    assert after[2] - before[2] == pytest.approx(reference[2], abs=0.02)


def test_yaw_wraps():
    yaws = play([(-1, 1, -1)] * 3, [0, 0, math.pi - 0.1], walls=())[:, 2]
    assert yaws[0] > 3
    assert -math.pi <= yaws[-1] < -2.5


@pytest.mark.parametrize("heading", [-1.5, -1.2, -0.7])
def test_friction_jams_the_block_against_a_wall(heading):
    states = play([(0, 1, 0)] * 40, [0, 0.2, heading])
    assert states[:, 1].min() > 0.1 - 1e-3  # the wall's face is at -0.05
    assert np.linalg.norm(states[-1, :2] - states[-2, :2]) < 1e-3
    assert states[-1, 4] == pytest.approx(20, abs=0.1)


def test_jammed_on_a_wall_only_a_loose_block_works_itself_round():
    start = [0, -0.05 + 0.15 * (math.cos(0.8) + math.sin(0.8)), -0.8]
    firm, loose = (play([(0.1, 1, -1)] * 3, start, loose=each) for each in (False, True))
    assert firm[-1, 2] - start[2] < 0.02 < 0.035 < loose[-1, 2] - start[2]
    assert loose[:, 1] == pytest.approx(start[1], abs=2e-3)
    assert loose[-1, 4] == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize("loose", [False, True])
def test_a_pusher_that_would_start_in_a_wall_does_not_push(loose):
    behind = Wall(center=(-0.2, 0.1), size=(0.06, 0.1))
    start, blocked, pushed = play(
        [(0.8, 1, 0), (-0.8, 1, 0)], [0, 0, 0], walls=(behind,), loose=loose
    )
    assert blocked == pytest.approx(start, abs=1e-9)
    assert pushed[0] > 0.02


def test_a_slower_push_ends_in_the_same_place(monkeypatch):
    actions = np.random.default_rng(0).uniform([-1, 0, -1], 1, (10, 3))
    fast = play(actions, [0, 0, 0.3], walls=())
    monkeypatch.setattr(BlockWorld, "sub_steps", 4 * BlockWorld.sub_steps)
    slow = play(actions, [0, 0, 0.3], walls=())
    assert np.diff(fast[:, :2], axis=0) == pytest.approx(np.diff(slow[:, :2], axis=0), abs=0.002)
