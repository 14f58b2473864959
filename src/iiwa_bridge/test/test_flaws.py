"""The bridge on an arm with friction, drift, delay and an undeclared tool."""

import math

import numpy as np
import pytest

from iiwa_bridge.ranges import verdict
from tampc_common.errors import FaultError
from tampc_sim.task import load_task

WALLS = load_task("arm-t").walls  # one stops the tip at x = 0.55
HOLE, BESIDE_IT = np.array(load_task("arm-t").goal), (0.62, -0.018)


def misses(arm, actions):
    """Return how far each step is from the one that was asked for, m."""
    states = np.array([arm.move([0, 0]), *map(arm.move, actions)])
    return np.linalg.norm(np.diff(states[:, :2], axis=0) - 0.02 * np.array(actions), axis=1)


def test_steps_are_true_with_every_flaw(make_arm, worst):
    assert misses(make_arm(**worst), np.random.default_rng(0).uniform(-1, 1, (8, 2))).max() < 0.004


def test_it_does_not_stop_between_steps_in_free_space(make_arm):
    arm = make_arm()
    arm.move([0, 1])
    began, speeds = arm.now, []
    for _ in range(4):
        motion = arm.bridge.move([0, 1])
        while not motion.done():
            before = arm.driver.arm.tip()
            arm.cycle()
            speeds.append(math.dist(before, arm.driver.arm.tip()) / arm.driver.period)
    assert min(speeds) > 0.04
    assert arm.now - began < 4 * 0.3
    arm.wait(1.5)
    assert arm.driver.arm.tip()[1] == pytest.approx(0.13, abs=0.004)


def test_drift_is_followed_in_motion_and_at_rest(make_arm):
    arm = make_arm(force_drift=0.2)
    arm.driver.phantom[1] = 2.0
    assert misses(arm, [[0, 1], [0, 1], [0, -1], [0, -1]] * 3).max() < 0.003
    arm.wait(10)
    assert np.linalg.norm(arm.driver.phantom) > 2.5 > 1 > np.linalg.norm(arm.state()[3:])


@pytest.mark.slow
@pytest.mark.parametrize("flawed", [False, True])
def test_nothing_winds_up_against_a_wall(make_arm, worst, flawed):
    arm = make_arm(walls=WALLS, **(worst if flawed else {}))
    states = [arm.move([1, 0]) for _ in range(8)]
    assert -9 < states[-1][3] < -3
    forces = []
    for _ in range(30):
        arm.wait(0.5)
        forces.append(np.linalg.norm(arm.driver.arm.contact))
    assert max(forces) < 12
    assert not arm.bridge.fault


def test_a_tool_of_a_kilogram_is_weighed_and_carried(make_arm):
    arm = make_arm(tool_mass=1.0)
    assert misses(arm, [[1, 0]] * 5).max() < 0.003
    assert arm.bridge.sensors.weight == pytest.approx(10, rel=0.15)
    assert arm.driver.arm.table.height_above(arm.driver.arm.tip()) > 0.002


def test_a_heavier_one_is_refused_by_name(make_arm):
    with pytest.raises(FaultError, match="undeclared tool"):
        make_arm(tool_mass=2.0).move([1, 0])


@pytest.mark.parametrize("moves", [0, 2])
@pytest.mark.parametrize("friction", [0.1, 2.0])
def test_a_deaf_driver_is_named_within_two_seconds(make_arm, friction, moves):
    arm = make_arm(joint_friction=friction, stiction=1.5)
    for _ in range(moves):
        arm.move([0, 1])
    arm.driver.deaf, began = True, arm.now
    with pytest.raises(FaultError, match="ignoring commands"):
        arm.move([0, 1])
    assert arm.now - began < 2


def test_too_much_friction_is_not_blamed_on_the_driver(make_arm):
    with pytest.raises(FaultError, match=r"its friction is over evidence\.friction"):
        make_arm(joint_friction=8.0).move([0, 1])


def test_a_wrong_sign_is_named_at_the_first_wall(make_arm):
    arm = make_arm({"arm.torque_sign": -1}, walls=WALLS)
    with pytest.raises(FaultError, match="torque_sign"):
        [arm.move([1, 0]) for _ in range(10)]
    assert arm.driver.tally.peak_force < 30


@pytest.mark.slow
@pytest.mark.parametrize("flawed", [False, True])
def test_a_whole_cycle(make_arm, worst, flawed):
    arm = make_arm(start=BESIDE_IT, seed=1, **(worst if flawed else {}))
    truth = arm.driver.arm
    assert arm.insert(HOLE)
    assert truth.depth() > 0.01
    arm.retract()
    assert truth.depth() == 0
    assert arm.insert(HOLE)
    inserted = truth.tip()
    arm.move([1, 0])  # which pulls it out first
    assert (truth.depth(), truth.tip()[0] - inserted[0]) == (0, pytest.approx(0.02, abs=0.004))
    assert arm.driver.tally.peak_force < 30


@pytest.mark.slow
def test_a_search_that_finds_nothing_says_so_and_lifts_the_peg(make_arm):
    arm = make_arm({"motion.search_radius": 0.007}, start=BESIDE_IT, hole_error=0.04)
    assert not arm.insert(HOLE)
    assert arm.driver.arm.table.height_above(arm.driver.arm.tip()) > 0.002


def test_a_peg_that_is_held_is_pulled_within_the_limit_and_then_named(make_arm):
    arm = make_arm(start=BESIDE_IT, hole_error=0.04)
    arm.move([0, 0])
    arm.driver.arm.load = np.array([0, 0, -20.0])
    arm.wait(1)
    with pytest.raises(FaultError, match="held down"):
        arm.retract(0.01)


def test_a_table_that_is_out_of_reach_is_named(make_arm):
    with pytest.raises(FaultError, match="no table is felt"):
        make_arm(start=BESIDE_IT, table_offset=-0.03).insert(HOLE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("friction", "delay", "mass", "sign", "in_range"),
    [(0.1, 0.005, 0.1, 1, True), (2.0, 0.02, 0.3, 1, True), (0.5, 0.03, 0.0, -1, False)],
)
def test_the_check_measures_the_arm(make_arm, worst, friction, delay, mass, sign, in_range):
    flaws = worst | {"joint_friction": friction, "command_delay": delay, "tool_mass": mass}
    arm = make_arm({"arm.torque_sign": sign}, **flaws)
    findings = arm.check()
    assert findings.joint_friction == pytest.approx([friction] * 7, rel=0.25)
    assert findings.command_delay == pytest.approx(delay, rel=0.25)
    assert findings.tool_mass == pytest.approx(mass, rel=0.25, abs=0.02)
    assert (findings.torque_sign, verdict(findings)[0]) == (sign, in_range)
