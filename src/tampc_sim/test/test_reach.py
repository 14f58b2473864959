"""The reach world, checked against PyBullet's own Panda where that can be done."""

from contextlib import closing

import numpy as np
import pytest
import yaml

from tampc_common.errors import InputError
from tampc_sim.joint_paths import find_way
from tampc_sim.reach_task import ReachTask
from tampc_sim.task import load_task
from tampc_sim.worlds import make_world
from tampc_sim.worlds.physics import Physics
from tampc_sim.worlds.robot_body import RobotBody

READY = [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
KEYS = {"name": "t", "world": "reach", "robot": "panda", "start": READY, "goal": READY}


def box(center, size):
    return {"shape": "box", "center": center, "size": size}


def ball(center):
    return {"shape": "sphere", "center": center, "radius": 0.03}


def world(**keys):
    return make_world(ReachTask.parse(KEYS | keys, "test"))


def pushed(env, action, steps):
    env.reset(seed=0)
    return np.array([env.step(action)[0] for _ in range(steps)]), env.take_tally()


def test_in_free_space_a_step_ends_at_its_aim_or_at_a_limit_and_feels_only_noise():
    action = np.array([1, 0.3, -0.5, 0.2, 1, 0.4, 1])
    with world() as env:
        states, tally = pushed(env, action, 25)
        assert np.array_equal(states, pushed(env, action, 25)[0])
        aims = (READY + 0.1 * np.outer(range(1, 26), action)).clip(None, env.task.arm.high)
    assert states[:, :7] == pytest.approx(aims, abs=0.002)
    assert states[:, 7:].std() == pytest.approx(0.2, rel=0.15)
    assert (tally.touches, tally.peak_force) == (0, 0)


@pytest.mark.parametrize(
    ("obstacle", "action", "outermost"),
    [
        (box([0.3, 0, 0.4], [0.3, 0.3, 0.04]), [0, 1, 0, 0, 0, 0, 0], 5),  # the fingers
        (ball([-0.16, -0.15, 0.6]), [1, 0, 0, 0, 0, 0, 0], 3),  # the elbow
        (ball([0.11, -0.09, 0.333]), [1, 0, 0, 0, 0, 0, 0], 1),  # the shoulder, with hardly a lever
    ],
)
def test_pushing_on_and_on_stays_gentle_and_is_felt_by_the_joints_before_the_link(
    obstacle, action, outermost
):
    with world(obstacles=[obstacle]) as env:
        states, tally = pushed(env, action, 12)
        panda = env.task.arm
    assert states[-1, :7] == pytest.approx(states[-3, :7], abs=0.005)
    torques = states[-4:, 7:].mean(axis=0)
    assert torques @ action < -0.5
    assert np.abs(torques[outermost + 1 :]).max() < 0.6
    assert tally.touches >= 4
    assert 5 < tally.peak_force < 40
    assert 0 < tally.penetration < 0.005
    with closing(Physics(gui=False)) as physics:
        theirs = physics.loadURDF(str(panda.urdf), useFixedBase=True)
        physics.place(theirs, [*states[-1, :7], 0, 0, 0.04, 0.04])
        thing = RobotBody(physics, panda, env.task.obstacles).obstacles[0]
        gap = min(point[8] for point in physics.getClosestPoints(theirs, thing, 1))
    assert -0.001 < gap < 0.003


def test_the_torques_are_those_of_one_force_at_the_fingers_and_leaving_is_no_touch():
    with world(obstacles=[box([0.3, 0, 0.4], [0.3, 0.3, 0.04])], torque_noise=0) as env:
        state = pushed(env, [0, 1, 0, 0, 0, 0, 0], 4)[0][-1]
        left = env.step([0, -1, 0, 0, 0, 0, 0])[0]
        assert (env.take_tally().touches, left[1]) == (0, pytest.approx(state[1] - 0.1, abs=0.002))
        jacobian = env.task.arm.tool_jacobian(state[:7])
    force = np.linalg.lstsq(jacobian.T, state[7:], rcond=None)[0]
    assert force @ jacobian == pytest.approx(state[7:], abs=0.5)
    assert 5 < force[2] < 30
    assert np.hypot(*force[:2]) < 0.6 * force[2]


def test_the_arm_stops_at_itself_and_its_base_may_stand_in_a_floor():
    folded = {"start": [0, -0.2, 0, -2.7, 0, 1.4, 0.785], "obstacles": [box([0, 0, 0], [0.1] * 3)]}
    with world(**folded) as env:
        states, tally = pushed(env, [0, 1, 0, -0.3, 0, -0.5, 0], 9)
    assert states[-1, :7] == pytest.approx(states[-2, :7], abs=0.005)
    assert tally.touches == 0
    assert 3 < tally.peak_force < 40


def test_a_urdf_is_found_beside_its_task_and_a_goal_may_be_the_tools(tmp_path):
    iiwa = load_task("reach-iiwa-shelf").arm
    (tmp_path / "mine.urdf").write_text(iiwa.urdf.read_text())
    goal = {"position": iiwa.tool_position([0, 0.6, 0, -1, 0, 1, 0]).tolist()}
    keys = {"robot": "mine.urdf", "start": [0, 0.4, 0, -1, 0, 1, 2], "goal": goal}
    (tmp_path / "task.yaml").write_text(yaml.safe_dump(KEYS | keys))
    with make_world(load_task(tmp_path / "task.yaml")) as env:
        env.reset(seed=0)
        assert [env.step([0, 1, 0, 0, 0, 0, 0])[2] for _ in range(3)] == [False, True, False]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"robot": "pandas"}, "robot: unknown robot 'pandas': did you mean 'panda'"),
        ({"robot": "gone.urdf"}, "robot: .*gone.urdf: no such URDF file"),
        ({"start": READY[:6]}, "start: has 6 values, but panda has 7 joints"),
        ({"goal": [0, 0, 0, 0.5, 0, 1, 0]}, "goal: panda_joint4 is 0.5, beyond its limits"),
        ({"goal": {"position": [2, 0, 0]}}, "goal: .* is out of the reach of panda"),
        ({"goal": {"postion": [0.4, 0, 0.4]}}, "goal: unknown key 'postion'"),
        ({"obstacles": [ball([0.3, 0, 0.6])]}, r"start: .*joint7 is \d+ mm inside obstacles\[0\]"),
        ({"obstacles": [ball([1, 1, 1]) | {"length": 1}]}, "a sphere takes radius, and no other"),
        ({"flaws": {"joint_friction": 1}}, "add 'driver: emulated'"),
        ({"driver": "emulated"}, "only an iiwa's is emulated"),
    ],
)
def test_a_bad_task_is_refused_with_its_cause(tmp_path, keys, cause):
    (tmp_path / "task.yaml").write_text(yaml.safe_dump(KEYS | keys))
    with pytest.raises(InputError, match=f"task.yaml: .*{cause}"):
        load_task(tmp_path / "task.yaml")


@pytest.mark.parametrize(
    "name", ["reach-shelf", "reach-bin", "reach-under-table", "reach-iiwa-shelf", "reach-layout-3"]
)
def test_a_shipped_task_is_clear_at_its_goal_and_barred_on_the_straight_way(name):
    task = load_task(name)
    assert task.overlap(task.goal) is None
    with closing(Physics(gui=False)) as physics:
        body = RobotBody(physics, task.arm, task.obstacles)
        assert body.free_share(np.array(task.start), np.subtract(task.goal, task.start)) < 1


@pytest.mark.slow
def test_a_way_that_is_found_can_be_followed_without_a_touch():
    task = load_task("reach-bin")
    with closing(Physics(gui=False)) as physics:
        body, rng = RobotBody(physics, task.arm, task.obstacles), np.random.default_rng(0)
        way = find_way(body, np.array(task.start), np.array(task.goal), rng, 1000)
    with make_world(task) as env:
        state = env.reset(seed=0)[0]
        for corner in way:
            for left in range(int(np.abs(corner - state[:7]).max() / 0.09) + 1, 0, -1):
                state = env.step((corner - state[:7]) / left / 0.1)[0]
        assert task.as_goal().is_reached(state)
        assert env.take_tally().touches == 0
