"""The bridge's joint moves, against the emulated driver among obstacles."""

import math
import os
from contextlib import ExitStack

import numpy as np
import pytest

from iiwa_bridge.joints.bridge import make_bridge
from iiwa_bridge.kinematics import JOINT_RANGE, Chain
from iiwa_bridge.lockstep import Lockstep
from iiwa_bridge.settings import BridgeSettings
from tampc_common.errors import CanceledError, FaultError, InputError
from tampc_common.robots import load_robot
from tampc_common.schema import nested
from tampc_sim.emulator.driver import Driver
from tampc_sim.reach_task import ReachTask

START = [0, 0.3, 0, -1.3, 0, 1.2, 0]  # the tip is at (0.61, 0, 0.51)
TURN = np.eye(7)[0]
AT_THE_WRIST = {"shape": "box", "center": [0.6, 0.13, 0.7], "size": [0.3, 0.04, 0.3]}
AT_THE_ELBOW = {"shape": "sphere", "center": [0.13, 0.15, 0.77], "radius": 0.03}


@pytest.fixture
def whole_arm():
    with ExitStack() as stack:

        def whole_arm(settings=None, obstacles=(), enable=True, **flaws):
            keys = {"name": "t", "world": "reach", "robot": "iiwa14", "driver": "emulated"}
            keys |= {"start": START, "goal": START, "obstacles": obstacles}
            task = ReachTask.parse(keys | {"flaws": {"joint_friction": 1.0} | flaws}, "test")
            values = {"robot": "iiwa14", "limits.workspace_high": [1, 1, 1]} | (settings or {})
            arm = Lockstep(Driver(task, 0), BridgeSettings.parse(nested(values), "test"))
            stack.enter_context(arm)
            if enable:
                arm.start()
            return arm

        yield whole_arm


def assert_holds(arm):
    arm.wait(1.0)
    before = arm.driver.arm.angles()
    arm.wait(0.3)
    assert arm.driver.arm.angles() == pytest.approx(before, abs=0.002)


def test_the_urdf_and_the_tools_chain_are_one_arm():
    angles = np.random.default_rng(0).uniform(-2, 2, 7)
    tip = Chain(BridgeSettings().arm).tool(angles).position
    assert load_robot("iiwa14").tool_position(angles) == pytest.approx(tip, abs=1e-8)


def test_free_steps_end_at_their_aim_within_the_limits_and_friction_is_not_felt(whole_arm):
    arm, limits = whole_arm(), BridgeSettings().limits
    for action in np.random.default_rng(0).uniform(-1, 1, (3, 7)) * [[1], [0.1], [1]]:
        aim, move, references, tips = (
            arm.state()[:7] + 0.1 * action,
            arm.bridge.move(action),
            [],
            [],
        )
        while not move.done():
            references += [command.reference for command in arm.wait(0.01)]
            tips.append(arm.bridge.position)
        assert arm.state()[:7] == pytest.approx(aim, abs=0.002)
        assert np.abs(arm.state()[7:]).max() < 0.2
        assert np.abs(np.diff(references, axis=0)).max() <= 0.01 * limits.joint_speed + 1e-9
        assert np.linalg.norm(np.diff(tips, axis=0), axis=1).max() < 0.01 * 1.3 * limits.speed


@pytest.mark.slow
def test_with_every_flaw_at_once_steps_are_near_and_nothing_is_felt(whole_arm, worst):
    arm = whole_arm(**{key: worst[key] for key in worst if not key.startswith(("table", "clear"))})
    for action in [[0.5, 1, 0.3, 0.8, -1, -1, 0.2]] * 4:
        aim, state = arm.state()[:7] + 0.1 * np.array(action), arm.move(action)
        assert state[:7] == pytest.approx(aim, abs=0.008)
        assert np.abs(state[7:]).max() < 0.5


@pytest.mark.parametrize("obstacle", [AT_THE_WRIST, AT_THE_ELBOW])
def test_a_contact_anywhere_stops_the_step_gently_is_reported_and_is_left(whole_arm, obstacle):
    arm = whole_arm(obstacles=[obstacle])
    states = [arm.move(TURN) for _ in range(5)]
    tally = arm.driver.take_tally()
    assert states[-1][:7] == pytest.approx(states[-2][:7], abs=0.01)
    assert states[-1][7] < -0.5
    assert 2 < tally.peak_force < 30
    assert tally.penetration < 0.003
    assert arm.driver.arm.contact.force == 0
    assert np.abs(arm.state()[7:]).max() < 0.5  # a reading in between does not use the outcome up
    assert arm.bridge.outcome()[7] == states[-1][7]


def test_the_workspace_and_a_joints_range_are_felt_as_walls(whole_arm):
    arm = whole_arm({"limits.workspace_high": [1, 0.03, 1], "limits.joint_margin": 0.7})
    assert arm.move(TURN)[7] == pytest.approx(-6.1, abs=0.3)
    assert 0.027 < arm.bridge.position[1] < 0.031
    for _ in range(3):
        state = arm.move(-np.eye(7)[3])
        assert -1.395 < state[3] < -1.37  # friction keeps it 1 Nm / 50 Nm/rad from its reference
        assert state[10] == 3


def test_a_hard_shove_latches_a_fault_until_reset(whole_arm):
    arm = whole_arm()
    move = arm.bridge.move(TURN)
    arm.driver.arm.load = np.array([0, 0, 60.0]) @ arm.bridge.robot.tool_jacobian(np.array(START))
    arm.wait(0.1)
    arm.driver.arm.load = np.zeros(7)
    assert "fault_force is 30 N" in str(move.exception())
    with pytest.raises(FaultError, match="call reset"):
        arm.move(TURN)
    arm.wait(2.0)
    arm.bridge.reset(arm.now)
    assert arm.state()[0] + 0.1 == pytest.approx(arm.move(TURN)[0], abs=0.002)


@pytest.mark.parametrize(
    ("settings", "flaws", "cause"),
    [
        ({"arm.torque_sign": -1}, {"obstacles": [AT_THE_WRIST]}, "torque_sign"),
        ({}, {"joint_friction": 9}, "its friction is over evidence.friction"),
        ({}, {"deaf": True}, "the driver is ignoring commands"),
        ({}, {"crashed": True}, "have not arrived"),
    ],
)
def test_a_fault_names_its_cause_and_the_arm_holds(whole_arm, settings, flaws, cause):
    broken = flaws.keys() & {"deaf", "crashed"}
    arm = whole_arm(settings, **({} if broken else flaws))
    for key in broken:
        setattr(arm.driver, key, True)
    with pytest.raises(FaultError, match=cause):
        [arm.move(TURN) for _ in range(3)]
    assert arm.driver.tally.peak_force < 40
    assert_holds(arm)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("TAMPC_FAULT_CASES", 7))))
def test_every_limit_holds_on_every_command_through_a_fault_at_a_random_moment(whole_arm, seed):
    causes = {"stale": "after their stamps", "nan": "not finite", "missing": "lack"}
    causes |= {"silence": "have not arrived", "deaf": "ignoring", "shove": "", "cancel": ""}
    rng, fault = np.random.default_rng(seed), list(causes)[seed % len(causes)]
    most, fastest = rng.uniform([0.18, 0.5], [0.3, 1.2]).tolist()
    settings = {"limits.joint_offset": most, "limits.joint_speed": fastest}
    obstacles = [AT_THE_WRIST] * (fault != "deaf")
    arm = whole_arm(settings, obstacles, joint_friction=rng.uniform(0, 2))
    bridge, driver, move, last = arm.bridge, arm.driver, None, None
    begins = rng.integers(500)
    ends = begins + (600 if fault == "deaf" else 70)
    for cycle in range(ends + 100):
        if not bridge.fault and (move is None or move.done()):
            move = bridge.move([1, *rng.uniform(-0.5, 0.5, 6)])
        now = fault if begins <= cycle < ends else ""
        driver.deaf = now == "deaf"
        push = rng.normal(0, 20, 3) @ bridge.robot.tool_jacobian(driver.arm.angles())
        if cycle in (begins, ends):
            driver.arm.load = push * (now == "shove")
        if cycle == begins and fault == "cancel":
            bridge.cancel()
        arm.now += driver.period
        state, names = driver.cycle(), driver.joint_names[: 6 if now == "missing" else 7]
        if now == "silence":
            bridge.watch(arm.now)
            continue
        bridge.sensors.take_torques(state.external_torques.tolist(), arm.now)
        angles = state.positions * (math.nan if now == "nan" else 1)
        command = bridge.update(names, angles.tolist(), arm.now - 0.05 * (now == "stale"), arm.now)
        if command:
            assert now not in ("stale", "nan", "missing")
            offsets = np.abs(command.reference - angles)
            assert offsets.max() <= most + 1e-9
            free = offsets < most - 1e-9  # that limit outranks the others
            assert (np.abs(command.reference) <= JOINT_RANGE - 0.05)[free].all()
            if last and last[0] == bridge.fault:
                change = np.abs(command.reference - last[1])
                assert (change[free] <= 0.01 * fastest * (not bridge.fault) + 1e-9).all()
            last = bridge.fault, command.reference
            driver.follow(command.reference.tolist())
    assert causes[fault] in bridge.fault
    assert fault != "cancel" or not bridge.fault


def test_a_cancel_and_a_bad_action_leave_the_arm_where_it_is(whole_arm):
    arm = whole_arm()
    for bad in ([0, 0], 1.5 * TURN):
        with pytest.raises(InputError, match="action"):
            arm.move(bad)
    move = arm.bridge.move(TURN)
    arm.wait(0.3)
    arm.bridge.cancel()
    assert isinstance(move.exception(), CanceledError)
    assert_holds(arm)
    assert 0.005 < arm.state()[0] < 0.05


def test_enable_is_refused_in_contact_with_a_heavy_tool_and_outside_the_workspace(whole_arm):
    arm = whole_arm(enable=False)
    arm.driver.arm.load = np.array([0, 15.0, 0]) @ arm.bridge.robot.tool_jacobian(np.array(START))
    arm.wait(0.6)
    with pytest.raises(FaultError, match="it is in contact"):
        arm.start()
    with pytest.raises(FaultError, match="declare its load"):
        whole_arm(tool_mass=2.5)
    with pytest.raises(FaultError, match="outside the workspace"):
        whole_arm({"limits.workspace_high": [1, 1, 0.3]})


@pytest.mark.parametrize("keys", [{"robot": "panda"}, {"robot": "iiwa14", "arm.model": "iiwa7"}])
def test_the_urdf_of_another_arm_is_refused(keys):
    with pytest.raises(InputError, match="do not lie as those of arm"):
        make_bridge(BridgeSettings.parse(nested(keys), "test"))
