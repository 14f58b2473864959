import subprocess
import sys

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from tampc_common.errors import InputError
from tampc_common.readings import state_from
from tampc_sim.geometry import Wall
from tampc_sim.task import load_task
from tampc_sim.worlds import make_world
from tampc_sim.worlds.peg import PegWorld

SLIDING_FORCE = 0.8 * 0.3 * (2.01 * 10 + 5.5)
PEG_TASKS = ["peg-u", "peg-i", "peg-t", "peg-t-translated"]


def task_like(name, **changes):
    return load_task(name).model_copy(update=changes)


def play(task, actions, seed=0, **options):
    with make_world(task) as world:
        start, _ = world.reset(seed=seed, options=options)
        return np.array([start, *(world.step(action)[0] for action in actions)])


def random_actions(count):
    return np.random.default_rng(0).uniform(-1, 1, (count, 2))


def blundering_actions(task, count):
    """Straight towards the goal, into a wall, and then at random with a drift that way."""
    heading = np.subtract(task.goal, task.start)
    heading /= np.linalg.norm(heading)
    return np.vstack([[heading] * 7, np.clip(random_actions(count) + 0.5 * heading, -1, 1)])


def test_is_a_gymnasium_environment():
    with make_world(task_like("peg-u", force_noise=1.0)) as world:
        check_env(world, skip_render_check=True)
        picture = world.render()
    assert picture.shape == (480, 640, 3)
    assert len(np.unique(picture.reshape(-1, 3), axis=0)) >= 4  # board, hole, wall and peg


def test_reset_gives_the_start_and_no_force():
    (state,) = play(load_task("peg-t"), [])
    assert state == pytest.approx([0.15, 0.07, 0.195, 0, 0], abs=2e-5)
    assert not state[3:].any()


@pytest.mark.parametrize("name", ["peg-t", "peg-t-translated"])
def test_free_space_follows_coulombs_law(name):
    actions = random_actions(40)
    states = play(task_like(name, walls=()), actions)
    assert np.diff(states[:, :2], axis=0) == pytest.approx(0.03 * actions, abs=1e-6)
    directions = actions / np.linalg.norm(actions, axis=1, keepdims=True)
    assert states[1:, 3:] == pytest.approx(-SLIDING_FORCE * directions, abs=0.01)


@pytest.mark.parametrize("offset", [0.0, 10.0])
@pytest.mark.parametrize("lane", [-0.0315, -0.0165, -0.002, 0.002, 0.0165, 0.0315])
def test_seams_beside_the_hole_are_not_felt(offset, lane):
    task = task_like("peg-t", walls=(), goal=(offset, offset))
    for axis in np.eye(2):
        start = offset - 0.0615 * axis + lane * axis[::-1]  # each step ends flush with a seam
        states = play(task, [axis] * 4, start=start)
        assert states[-1, :2] == pytest.approx(start + 0.12 * axis, abs=1e-6)
        assert states[1:, 3:] @ axis == pytest.approx(-SLIDING_FORCE, abs=0.01)


def test_friction_scale_multiplies_the_sliding_force():
    states = play(task_like("peg-t", friction_scale=1.3), [[1, 0]])
    assert states[1, 3] == pytest.approx(-1.3 * SLIDING_FORCE, abs=0.01)


@pytest.mark.parametrize(("action", "force"), [([0, 1], [0, -10]), ([1, 1], [-10, -10])])
def test_a_wall_stops_the_peg_and_balances_the_drive(action, force):
    states = play(load_task("peg-i"), [action] * 4, start=[0.0, 0.1])
    assert states[-1, 1] == pytest.approx(0.17 - 0.015 - 0.015, abs=1e-4)
    assert states[-1, :2] == pytest.approx(states[-2, :2], abs=1e-4)
    assert states[-1, 3:] == pytest.approx(force, abs=0.01)


@pytest.mark.parametrize("creep", [0, 0.001, 0.003])
def test_pushed_askew_into_a_wall_the_peg_creeps_along_it_and_no_farther_in(creep):
    states = play(task_like("peg-i", creep=creep), [[0, 1]] * 2 + [[-1, 1]] * 4, start=[0, 0.1])
    assert np.diff(states[3:, 0]) == pytest.approx(-creep, abs=1e-4)
    assert states[2:, 1] == pytest.approx(0.14, abs=1e-4)
    assert states[-1, 3:] == pytest.approx([10, -10], abs=0.01)


def test_creep_changes_nothing_in_free_space():
    plain, creeping = (task_like("peg-t", walls=(), creep=each) for each in (0, 0.003))
    assert np.array_equal(play(plain, random_actions(10)), play(creeping, random_actions(10)))


def test_a_turned_wall_stops_the_peg_at_its_corner():
    wall = Wall(center=(0.0, 0.1), size=(0.5, 0.03), yaw=0.3)
    task = task_like("peg-i", walls=(wall,))
    end = play(task, [[0, 1]] * 8)[-1]
    assert task.facts.footprint.clearance(wall, end[:2]) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("name", PEG_TASKS)
def test_the_peg_never_enters_a_wall_nor_feels_more_than_the_drive_gives(name):
    task = load_task(name)
    states = play(task, blundering_actions(task, 60))
    clearances = [task.facts.footprint.clearance(wall, states[:, :2]) for wall in task.walls]
    assert np.min(clearances) == pytest.approx(0, abs=2e-4)
    assert np.abs(states[:, 3:]).max() == pytest.approx(10, abs=0.2)


@pytest.mark.parametrize("name", ["peg-t", "peg-t-translated"])
def test_the_peg_drops_into_the_hole_and_stays(name):
    task = load_task(name)
    with make_world(task) as world:
        world.reset(options={"start": np.add(task.goal, [-0.05, 0.001])})
        steps = [world.step(action) for action in ([1, 0], [1, 0], [1, 0], [-1, -1])]
    assert [terminated for _, _, terminated, _, _ in steps[1:]] == [True] * 3
    assert steps[0][0][2] == pytest.approx(0.195, abs=1e-4)
    for state, *_ in steps[1:]:
        assert state[2] == pytest.approx(0.195 - 0.025, abs=5e-4)
        assert state[:2] == pytest.approx(task.goal, abs=0.0017)


def test_after_an_episodes_end_the_peg_is_lifted_out_for_the_next_goal():
    task = load_task("peg-t")
    with make_world(task) as world:
        world.reset(options={"start": np.add(task.goal, [-0.05, 0])})
        assert [world.step(action)[0][2] for action in ([1, 0], [1, 0])][-1] < 0.18
        world.take_tally()
        states = [world.step(action)[0] for action in ([-1, 0], [1, 0], [-1, 0])]
    assert states[-1][:3] == pytest.approx([task.goal[0] - 0.03, task.goal[1], 0.195], abs=2e-3)


@pytest.mark.parametrize("name", ["peg-u", "peg-t"])
def test_a_step_is_quasi_static(name, monkeypatch):
    task = load_task(name)
    actions = blundering_actions(task, 30)
    usual = play(task, actions)
    monkeypatch.setattr(PegWorld, "sub_steps", 4 * PegWorld.sub_steps)
    slow = play(task, actions)
    assert np.abs(usual[:, 3:]).max() > 9.9
    assert usual[:, :3] == pytest.approx(slow[:, :3], abs=1.5e-3)
    assert np.median(np.abs(usual[:, 3:] - slow[:, 3:])) < 0.01


def test_a_used_world_repeats_a_new_one_exactly():
    task = task_like("peg-t", force_noise=1.0, position_noise=0.001)
    actions = blundering_actions(task, 20)
    with make_world(task) as world:
        world.reset(seed=1, options={"start": task.goal})
        world.step([1, 1])
        start, _ = world.reset(seed=5)
        again = [start, *(world.step(action)[0] for action in actions)]
    assert np.array_equal(again, play(task, actions, seed=5))


def test_noise_is_in_the_reading_and_not_in_the_physics():
    task = task_like("peg-t", walls=(), force_noise=1.0, position_noise=0.0005)
    actions = random_actions(150)
    error = (play(task, actions) - play(task_like("peg-t", walls=()), actions))[1:]
    assert error.std(axis=0) == pytest.approx([0.0005] * 3 + [1.0] * 2, rel=0.2)
    with make_world(task) as world:
        assert not world.reset(seed=0)[0][3:].any()
        state = world.step([1, 0])[0]
        assert np.array_equal(state, state_from(world.reading, task.facts.layout))


def test_is_truncated_at_the_step_limit():
    with make_world(task_like("peg-t", max_steps=2)) as world:
        world.reset()
        assert [world.step([0, 0])[3] for _ in range(2)] == [False, True]


@pytest.mark.parametrize(
    ("action", "message"),
    [([np.nan, 0], "must be finite"), ([1], "must have shape"), ([0, 1.01], "must lie between")],
)
def test_a_bad_action_moves_nothing(action, message):
    with make_world(load_task("peg-t")) as world:
        start, _ = world.reset()
        with pytest.raises(InputError, match=message):
            world.step(action)
        assert world.step([0, 0])[0] == pytest.approx(start, abs=1e-5)


def test_misuse_is_refused_with_its_cause():
    with make_world(load_task("peg-t")) as world:
        with pytest.raises(InputError, match="must be reset"):
            world.step([0, 0])
        with pytest.raises(InputError, match="did you mean 'start'"):
            world.reset(options={"strat": [0, 0]})
        with pytest.raises(InputError, match=r"the peg is in walls\[0\]"):
            world.reset(options={"start": [0.1, 0.17]})


def test_closing_twice_leaves_other_worlds_alone():
    first = make_world(load_task("peg-t"))
    first.close()
    with make_world(load_task("peg-t")) as second:
        first.close()
        assert second.reset()[0][0] == pytest.approx(0.15)


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 has DISPLAY")
def test_a_window_needs_a_display(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(InputError, match="DISPLAY is not set"):
        make_world(load_task("peg-t"), gui=True)


def test_prints_nothing_and_needs_no_torch():
    program = (
        "import sys; from tampc_sim import task, worlds;"
        "worlds.make_world(task.load_task('peg-u')).reset(); sys.exit('torch' in sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
