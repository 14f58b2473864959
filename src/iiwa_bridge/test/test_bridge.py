"""The bridge's spring, limits and faults."""

import math

import numpy as np
import pytest

from iiwa_bridge.kinematics import JOINT_RANGE
from tampc_common.errors import CanceledError, FaultError, InputError
from tampc_sim.emulator.driver import JOINT_NAMES

NAMES = list(JOINT_NAMES)


def tip(arm):
    return arm.driver.arm.tip()


def assert_latched_and_holding(arm, cause):
    assert cause in arm.bridge.fault
    arm.wait(0.5)
    before = tip(arm)
    references = [command.reference for command in arm.wait(1)]
    assert np.ptp(references, axis=0).max() == 0
    assert math.dist(tip(arm), before) < 1e-3
    for request in (lambda: arm.move([1, 0]), lambda: arm.bridge.enable(arm.now)):
        with pytest.raises(FaultError, match="call reset"):
            request()
    arm.bridge.reset(arm.now)
    assert arm.move([0, 1])[1] > before[1] + 0.005


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("stiffness", [300.0, 450.0])
def test_stiffness_and_the_estimate_of_a_known_load(make_arm, axis, stiffness):
    arm = make_arm({"stiffness.translation": stiffness})
    start, arm.driver.arm.load = tip(arm), 10 * np.eye(3)[axis]
    arm.wait(6)
    assert 10 / (tip(arm) - start)[axis] == pytest.approx(stiffness, rel=0.15)
    assert math.dist(arm.bridge.wrench()[:3], arm.driver.arm.load) < 1


def test_nothing_is_commanded_until_it_is_enabled(make_arm):
    arm = make_arm(enable=False)
    with pytest.raises(FaultError, match="not enabled"):
        arm.move([1, 0])
    assert not arm.wait(0.5)


def test_the_first_reference_is_the_measured_pose_and_an_unknown_tool_sags_within_bounds(make_arm):
    arm = make_arm(enable=False)
    arm.driver.arm.place(arm.driver.arm.angles() + np.array([0.3, -0.2, 0.2, 0.1, 0, 0.1, 0.5]))
    arm.wait(1)
    start = arm.start()[:3]
    assert arm.wait(0.01)[0].reference == pytest.approx(arm.driver.arm.angles(), abs=1e-5)
    arm.driver.arm.load = np.array([0, 0, -5.0])  # 0.5 kg
    arm.wait(5)
    assert 0.01 < start[2] - tip(arm)[2] < 0.02


@pytest.mark.parametrize("metres", [0.5, 5, math.nan])
def test_a_far_target_is_refused(make_arm, metres):
    arm = make_arm()
    start = tip(arm)
    with pytest.raises(InputError):
        arm.move([metres / 0.02, 0])
    with pytest.raises(InputError):
        arm.insert(start[:2] + metres)
    arm.wait(0.5)
    assert math.dist(tip(arm), start) < 1e-4


def test_every_command_is_within_the_limits_even_under_a_shove(make_arm):
    limits = {"speed": 0.03, "force": 8.0, "joint_speed": 0.3, "joint_offset": 0.06}
    arm = make_arm({"limits": limits | {"fault_force": 100.0}})
    arm.bridge.move([1, 1])
    rows = []
    for cycle in range(500):
        arm.driver.arm.load = np.array([0, 0, 25.0 * (cycle > 300)])
        if command := arm.cycle():
            rows.append((command.reference, arm.bridge.sensors.angles, command.position, tip(arm)))
    references, angles, targets, tips = map(np.array, zip(*rows, strict=True))
    assert np.abs(references - angles).max() == pytest.approx(0.06)
    assert np.abs(np.diff(references[:150], axis=0)).max() <= 0.3 * 0.01 + 1e-9
    assert np.linalg.norm(np.diff(targets[:150], axis=0), axis=1).max() == pytest.approx(0.0003)
    assert 300 * np.linalg.norm(targets - tips, axis=1).max() == pytest.approx(8, abs=0.01)


def test_the_reference_speed_limit_binds_when_it_is_low(make_arm):
    arm = make_arm({"limits.joint_speed": 0.01})
    arm.bridge.move([1, 1])
    references = [command.reference for command in arm.wait(0.5)]
    assert np.abs(np.diff(references, axis=0)).max() == pytest.approx(0.01 * 0.01)


def test_a_workspace_edge_feels_like_a_wall(make_arm):
    arm = make_arm({"limits.workspace_high": [0.8, 0.05, 0.6]})
    states = [arm.move([0, 1]) for _ in range(4)]
    assert 0.048 < states[-1][1] < 0.051
    assert arm.bridge.setpoint.position[1] <= 0.05
    assert states[-1][4] < -4
    assert not arm.bridge.fault


def test_a_joint_limit_feels_like_a_wall_and_no_reference_passes_it(make_arm):
    arm = make_arm({"limits.joint_margin": 0.3})
    for _ in range(9):
        before, after = arm.state(), arm.move([-1, 0])
    assert np.abs(arm.wait(0.01)[0].reference / (JOINT_RANGE - 0.3)).max() == pytest.approx(1)
    assert before[0] - after[0] < 0.005
    assert after[3] > 3
    assert not arm.bridge.fault


def test_drift_is_tared_away_but_not_a_contact(make_arm):
    arm = make_arm(torque_bias=0)
    arm.driver.bias = np.array([0, 1.1, 0, 1.1, 0, 0, 0])
    arm.wait(5)
    assert np.linalg.norm(arm.bridge.wrench()[:3]) > 2
    arm.bridge.tare(arm.now)
    assert np.linalg.norm(arm.bridge.wrench()[:3]) < 1
    arm.driver.arm.load = np.array([0, 0, 10.0])
    arm.wait(4)
    with pytest.raises(FaultError, match="in contact"):
        arm.bridge.tare(arm.now)


def test_joints_are_found_by_name(make_arm):
    arm = make_arm()
    angles, position = arm.bridge.sensors.angles.tolist(), arm.state()[:3]
    order = [0, 1, 3, 4, 2, 6, 5]
    names, values = ["gripper", *(NAMES[i] for i in order)], [math.nan, *(angles[i] for i in order)]
    assert np.isfinite(arm.bridge.update(names, values, arm.now + 0.01, arm.now).reference).all()
    assert np.array_equal(arm.state()[:3], position)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda b, t: b.update(NAMES[:3] + NAMES[4:], [0.0] * 6, t, t), "lack ['joint_a4']"),
        (lambda b, t: b.update(NAMES, [math.nan] * 7, t, t), "joint states are not finite"),
        (lambda b, t: b.sensors.take_torques([math.inf] * 7, t), "torques are not finite"),
        (lambda b, t: b.sensors.take_torques([0.0] * 7, t), "exactly 0"),
        (lambda b, t: b.sensors.take_torques([0.1] * 6, t), "6 entries"),
        (lambda b, t: b.watch(t + 0.3), "have not arrived"),
    ],
)
def test_bad_state_latches_a_fault_that_aborts_the_move(make_arm, spoil, cause):
    arm = make_arm()
    motion = arm.bridge.move([0, 1])
    arm.wait(0.15)
    spoil(arm.bridge, arm.now)
    arm.bridge.watch(arm.now)
    assert cause in str(motion.exception(timeout=0))
    assert_latched_and_holding(arm, cause)


def test_old_state_freezes_the_reference_and_then_is_a_fault(make_arm):
    arm = make_arm()
    angles, answers = arm.bridge.sensors.angles.tolist(), []
    for now in arm.now + 0.01 * np.arange(1, 31):
        arm.bridge.sensors.take_torques([0.1] * 7, now)
        answers.append((arm.bridge.update(NAMES, angles, now - 0.05, now), arm.bridge.fault))
    assert answers[10] == (None, "")
    assert "after their stamps" in answers[-1][1]


def test_too_much_force_latches_a_fault(make_arm):
    arm = make_arm()
    arm.driver.arm.load = np.array([0, 40.0, 0])
    arm.wait(0.1)
    with pytest.raises(FaultError, match="force on the tool"):
        arm.bridge.reset(arm.now)
    arm.driver.arm.load = np.zeros(3)
    arm.wait(2)
    assert_latched_and_holding(arm, "fault_force")


@pytest.mark.parametrize(
    ("settings", "angles", "cause"),
    [
        ({"limits.workspace_low": [0.55, -1, 0]}, None, "outside the workspace"),
        ({"limits.workspace_high": [2, 2, 2]}, [0, 0.8, 0, -0.1, 0, 1, 0], "singularity"),
    ],
)
def test_it_is_not_enabled_in_a_bad_pose(make_arm, settings, angles, cause):
    arm = make_arm(settings, enable=False)
    if angles:
        arm.driver.arm.place(np.array(angles))
        arm.wait(1)
    with pytest.raises(FaultError, match=cause):
        arm.start()


def test_a_cancel_leaves_it_holding_short_of_the_target(make_arm):
    arm = make_arm()
    start, motion = tip(arm), arm.bridge.move([0, 1])
    arm.wait(0.15)
    arm.bridge.cancel()
    assert isinstance(motion.exception(timeout=0), CanceledError)
    arm.wait(2)
    assert tip(arm)[1] - start[1] < 0.008
