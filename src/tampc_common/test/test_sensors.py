"""Sensors as real robots have them, and what must be made of each."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tampc_common.errors import FaultError
from tampc_common.sensors.force_check import ForceCheck
from tampc_common.sensors.frames import ForceSample, Frames, PoseSample, WrenchSettings
from tampc_common.sensors.outcome import Sensed, outcome
from tampc_common.sensors.pairing import SECOND, Pairing

NOW, MS = 1_800_000_000 * SECOND, SECOND // 1000
UPRIGHT = np.array([0.0, 0, 0, 1])
TURNED = Rotation.from_euler("xyz", [3.0, 0.2, 1.1])
FORCE = np.array([4.0, -7, 0])


def pose(stamp=NOW, frame="base", x=0.0, orientation=UPRIGHT):
    return PoseSample(stamp, frame, np.array([x, 0, 0]), orientation)


def stream(pose_hz, wrench_hz, pose_late=0, wrench_late=0, offset=0):
    """Return the readings of a second in which x and the force jump from 0.1 to 0.7 at 503 ms."""
    events = [(t + pose_late * MS, t, "pose") for t in range(0, SECOND, SECOND // pose_hz)]
    times = range(offset * MS, SECOND, SECOND // wrench_hz)
    events += [(t + wrench_late * MS, t, "wrench") for t in times]
    pairing, readings = Pairing(Frames(WrenchSettings()), 1.0), []
    for arrival, stamp, kind in sorted(events):
        value = 0.7 if stamp >= 503 * MS else 0.1
        if kind == "pose":
            pairing.take_pose(pose(NOW + stamp, x=value), NOW + arrival)
        else:
            pairing.take_force(ForceSample(NOW + stamp, "", np.full(3, value)), NOW + arrival)
        readings += pairing.readings(NOW + arrival)
    return readings


@pytest.mark.parametrize(
    "sensors",
    [
        (20, 20),
        (50, 125, 0, 0, 1),
        (250, 250, 100),
        (250, 250, 0, 100),
        (1000, 1000),
        (10, 1000, 30),
        (1000, 10, 0, 30, 2),
    ],
    ids=str,
)
def test_no_reading_holds_anything_from_before_its_stamp(sensors):
    readings = stream(*sensors)
    after = [each for each in readings if each.stamp >= NOW + 503 * MS]
    assert {(each.reading.position[0], each.reading.force[0]) for each in after} == {(0.7, 0.7)}
    assert after[0].stamp - NOW - 503 * MS <= max(SECOND // sensors[1], 10 * MS)
    assert len(readings) <= 250


def test_a_pair_of_equal_stamps_is_a_reading_at_once_and_only_once():
    pairing, force = Pairing(Frames(WrenchSettings()), 1.0), np.array([0.1, 1 / 3, -1e-9])
    for expected in ([force.tolist()], []):
        pairing.take_force(ForceSample(NOW, "base", force), NOW)
        assert not list(pairing.readings(NOW))
        pairing.take_pose(pose(), NOW)
        assert [each.reading.force.tolist() for each in pairing.readings(NOW)] == expected


def test_a_fast_stream_is_averaged_and_can_be_tared():
    frames, rng, forces = Frames(WrenchSettings()), np.random.default_rng(0), []
    pairing = Pairing(frames, 1.0)
    for stamp in range(NOW, NOW + SECOND, MS):
        pairing.take_pose(pose(stamp), stamp)
        pairing.take_force(ForceSample(stamp, "", FORCE + rng.normal(size=3)), stamp)
        forces += [each.reading.force for each in pairing.readings(stamp)]
    assert np.std(forces[30:], axis=0).max() < 0.45
    assert pairing.resting_force(stamp) == pytest.approx(FORCE, abs=0.2)


def test_a_system_without_forces_needs_no_wrench():
    pairing = Pairing(Frames(WrenchSettings(bias=(1.0, 1.0, 1.0))), 1.0, forces=False)
    assert pairing.silent(NOW) == ["pose"]
    pairing.take_pose(pose(x=2.0), NOW)
    assert [each.reading.position[0] for each in pairing.readings(NOW)] == [2]
    assert pairing.silent(NOW) == []


def test_readings_go_on_when_a_simulator_sets_the_clock_back():
    pairing = Pairing(Frames(WrenchSettings()), 1.0, forces=False)
    for now in (90 * SECOND, SECOND):
        pairing.take_pose(pose(now), now)
        assert [each.stamp for each in pairing.readings(now)] == [now]


@pytest.mark.parametrize(
    ("stamp", "now", "cause"),
    [
        (NOW - 3 * SECOND, NOW, "the pose is 3.00 s old, and max_age is 1 s"),
        (NOW + 3 * SECOND, NOW, "3.00 s ahead; synchronise the clocks"),
        (5 * SECOND, NOW, "if it is that of /clock, set use_sim_time"),
        (NOW, 5 * SECOND, "use_sim_time on every node and publish /clock, or set it on none"),
        (5 * SECOND, 0, "publish /clock"),
        (0, NOW, "the pose has no stamp"),
    ],
)
def test_a_bad_stamp_is_refused_with_its_likely_cause(stamp, now, cause):
    with pytest.raises(FaultError, match=cause):
        Pairing(Frames(WrenchSettings()), 1.0).take_pose(pose(stamp), now)


def test_a_pose_in_another_frame_is_refused_with_both_names():
    frames = Frames(WrenchSettings())
    frames.check_pose(pose(frame="base"))
    frames.check_pose(pose(frame="/base"))
    with pytest.raises(FaultError, match="frame 'camera', but it began in 'base'"):
        frames.check_pose(pose(frame="camera"))
    with pytest.raises(FaultError, match="frame 'base', but the parameter frame is 'map'"):
        Frames(WrenchSettings(), "map").check_pose(pose())


@pytest.mark.parametrize(
    ("settings", "frame", "read"),
    [
        ({}, "", FORCE),
        ({"tool_frame": "tool0"}, "base", FORCE),
        ({"sign": -1, "bias": (1, 2, 3)}, "base", np.array([1, 2, 3]) - FORCE),
        ({"tool_frame": "tool0"}, "tool0", TURNED.inv().apply(FORCE)),
        (
            {"tool_frame": "ft", "mounting": (0.3, -0.5, 2.0), "bias": (1, 2, 3)},
            "ft",
            (TURNED * Rotation.from_euler("xyz", [0.3, -0.5, 2.0])).inv().apply(FORCE)
            + np.array([1, 2, 3]),
        ),
        ({"tool_frame": "ee", "dead_band": 2}, "ee", TURNED.inv().apply([2, -5, 0])),
    ],
)
def test_the_force_is_the_environments_in_the_poses_frame(settings, frame, read):
    frames, at = Frames(WrenchSettings(**settings)), pose(orientation=-2 * TURNED.as_quat())
    assert frames.force(ForceSample(NOW, frame, read), at) == pytest.approx(FORCE)


def test_a_wrench_in_an_unknown_frame_is_refused_with_both_names():
    sample = ForceSample(NOW, "tool0", FORCE)
    with pytest.raises(FaultError, match=r"'tool0' and the pose in 'base'.*wrench\.tool_frame"):
        Frames(WrenchSettings()).force(sample, pose())
    with pytest.raises(FaultError, match="orientation is no rotation"):
        Frames(WrenchSettings(tool_frame="tool0")).force(sample, pose(orientation=np.zeros(4)))


def test_a_steps_force_is_the_mean_after_its_end_unless_the_plant_gave_its_own():
    states = [Sensed(stamp, "", np.array([stamp, stamp**2], float)) for stamp in range(0, 20, 2)]

    def after(ended, count=10, forces=(1,)):
        state, final = outcome(states[:count], ended, list(forces), window=4)
        return state and state.values.tolist(), final

    assert after(3) == ([4, pytest.approx((16 + 36 + 64) / 3)], True)
    assert after(3, count=4) == ([4, 26], False)
    assert after(3, count=2) == (None, False)
    assert after(4, count=3) == after(3, count=3, forces=()) == ([4, 16], True)


def walk(sensor, friction, touch=2.0):
    """Make random steps in a small box, with `sensor` between the true force and the state."""
    check, rng = ForceCheck(["force_x", "force_y", "x", "y"], touch), np.random.default_rng(0)
    state = np.append(sensor(np.zeros(2)), [0, 0])
    for angle in np.cumsum(rng.normal(size=300)):
        ahead = np.array([math.cos(angle), math.sin(angle)])
        wanted = state[2:] + 0.02 * ahead
        end = wanted.clip(-0.05, 0.05)
        force = 400 * (end - wanted) - friction * ahead + rng.normal(0, 0.3, 2)
        before, state = state, np.append(sensor(force), end)
        check.see(before, np.append([0, 0], 0.02 * ahead), state)
        check.check()
    return check.doubt()


@pytest.mark.parametrize("friction", [0, 6])
def test_a_wrong_sign_is_a_fault_wrong_axes_a_doubt_and_a_bias_no_fault(friction):
    assert walk(lambda force: force, friction) == ""
    walk(lambda force: force + np.array([4, -3]), friction)
    assert "wrench.tool_frame" in walk(lambda force: force[::-1] * [1, -1], friction)
    with pytest.raises(FaultError, match=r"wrong sign.*wrench\.sign"):
        walk(lambda force: -force, friction)
    assert walk(lambda force: -force, friction, touch=0) == ""
