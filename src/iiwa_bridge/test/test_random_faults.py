"""Every limit holds on every command, whatever goes wrong and whenever.

TAMPC_FAULT_CASES sets the number of cases.
"""

import math
import os
from dataclasses import replace

import numpy as np
import pytest

from iiwa_bridge.kinematics import JOINT_RANGE
from iiwa_bridge.settings import LimitSettings
from tampc_common.errors import CanceledError, FaultError
from tampc_sim.task import load_task

FAULTS = ("stale", "nan", "missing", "silence", "shove", "deaf", "cancel")
CAUSES = {
    "stale": "after their stamps",
    "nan": "not finite",
    "missing": "lack ['joint_a4']",
    "silence": "have not arrived",
}
ROUNDING = 1e-9


class Run:
    """Passes states to the bridge, spoilt as the fault says, and checks its answers."""

    def __init__(self, arm, limits):
        self.arm, self.limits, self.fault, self.last = arm, limits, "", None

    def cycle(self):
        arm, bridge = self.arm, self.arm.bridge
        arm.now += arm.driver.period
        state, names = arm.driver.cycle(), list(arm.driver.joint_names)
        if self.fault == "silence":
            return bridge.watch(arm.now)
        if self.fault == "nan":
            state = replace(state, positions=np.full(7, math.nan))
        names[3] = "gripper" if self.fault == "missing" else names[3]
        bridge.sensors.take_torques(state.external_torques.tolist(), arm.now)
        stamp = arm.now - 0.05 * (self.fault == "stale")
        if command := bridge.update(names, state.positions.tolist(), stamp, arm.now):
            assert self.fault not in CAUSES
            self.check(command)
            arm.driver.follow(command.reference.tolist())
        return None

    def check(self, command):
        bridge, limits = self.arm.bridge, self.limits
        reference, setpoint = command.reference, bridge.setpoint.position
        offsets = np.abs(reference - bridge.sensors.angles)
        assert np.isfinite([*reference, *command.position, *command.rotation.flat]).all()
        assert offsets.max() <= limits.joint_offset + ROUNDING
        spring = 300 * math.dist(command.position, bridge.sensors.tool.position)
        assert spring <= limits.force + ROUNDING
        yielding = offsets > limits.joint_offset - ROUNDING  # which outranks the other limits
        assert (yielding | (np.abs(reference) <= JOINT_RANGE - limits.joint_margin)).all()
        if self.last and self.last[0] == bridge.fault:
            _, then, last_reference, last_setpoint = self.last
            seconds = 0 if bridge.fault else min(self.arm.now - then, 0.02)
            change = np.abs(reference - last_reference)
            assert (yielding | (change <= limits.joint_speed * seconds + ROUNDING)).all()
            assert math.dist(setpoint, last_setpoint) <= limits.speed * seconds + ROUNDING
        if not bridge.fault:
            assert (setpoint.clip(limits.workspace_low, limits.workspace_high) == setpoint).all()
        self.last = bridge.fault, self.arm.now, reference, setpoint


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("TAMPC_FAULT_CASES", 14))))
def test_a_fault_at_a_random_moment(make_arm, worst, seed):
    rng, fault = np.random.default_rng(seed), FAULTS[seed % len(FAULTS)]
    limits = LimitSettings(
        speed=rng.uniform(0.03, 0.1),
        force=rng.uniform(8, 20),
        joint_speed=rng.uniform(0.5, 1.2),
        joint_offset=rng.uniform(0.18, 0.3),
        workspace_high=(0.8, rng.uniform(0.032, 0.06), 0.6),
    )
    flaws = {key: rng.uniform() * value for key, value in worst.items() if key != "stiction"}
    flaws |= {"stiction": rng.uniform(1, 1.5), "clearance": 0.0005}
    task = {"walls": load_task("arm-t").walls, "start": (0.54, 0.03), "goal": (0.53, 0.02)}
    arm = make_arm({"limits": limits.model_dump()}, seed, **flaws, **task)
    run, bridge, motion = Run(arm, limits), arm.bridge, None
    begins = rng.integers(400)
    ends = begins + (rng.integers(1, 100) if fault != "deaf" else 450)
    for cycle in range(ends + 100):
        if not bridge.fault and (motion is None or motion.done()):
            choice, here = rng.uniform(), bridge.sensors.tool.position[:2]
            if choice < 0.8 or fault == "deaf":
                motion = bridge.move(rng.uniform(0.3, 1, 2) * rng.choice([-1, 1], 2))
            else:
                motion = bridge.insert(here) if choice < 0.95 else bridge.retract(0.02)
        run.fault = fault if begins <= cycle < ends else ""
        arm.driver.deaf = run.fault == "deaf"
        if cycle in (begins, ends) and fault == "shove":
            arm.driver.arm.load = rng.normal(0, 20, 3) * (cycle == begins)
        if cycle == begins and fault == "cancel":
            bridge.cancel()
            assert isinstance(motion.exception(timeout=0), CanceledError)
        run.cycle()

    if fault in ("nan", "missing") or (fault in CAUSES and ends - begins > 55):
        assert CAUSES[fault] in bridge.fault
        assert isinstance(motion.exception(timeout=0), FaultError)
    elif fault == "deaf":
        assert "ignoring commands" in bridge.fault
    elif fault == "cancel" or (fault in CAUSES and ends - begins < 45):
        assert not bridge.fault
