"""Telling too much friction from a driver that does not listen."""

import math

import numpy as np

from iiwa_bridge.friction import Friction
from iiwa_bridge.settings import BridgeSettings
from tampc_common.arrays import Array
from tampc_common.errors import FaultError

DEAF = (
    "the arm neither moves nor feels a contact, so the driver is ignoring commands; "
    "is its controller active, and the robot in torque mode?"
)

_TURNED = 0.01  # rad
_PROBE_SECONDS = 0.2  # after the probe has reached its full size


class Probe:
    """When a joint stalls with nothing felt, the last is given all that the limits allow.

    That only spins the peg. If it turns, the driver listens.
    """

    def __init__(self, settings: BridgeSettings) -> None:
        self._settings = settings
        self._start: tuple[float, Array, int] | None = None  # its time, angles, and stalled joint

    @property
    def is_on(self) -> bool:
        """Whether a stall is being looked into."""
        return self._start is not None

    def torques(self, friction: Friction, angles: Array, time: float) -> Array:
        """Return what to add to the joints, Nm; or raise a FaultError once the cause is known."""
        arm, limits, evidence = self._settings.arm, self._settings.limits, self._settings.evidence
        torques = np.zeros(7)
        if not self._start:
            if friction.stalled_for.max() > evidence.patience:
                self._start = time, angles, int(friction.stalled_for.argmax())
            return torques
        began, before, joint = self._start
        turned = np.abs(angles - before)
        if turned[:-1].max() > _TURNED / 10 and turned[joint] > _TURNED / 10:
            raise FaultError("the driver has been ignoring commands, and now obeys again")
        if turned[-1] > _TURNED:
            raise FaultError(
                f"{arm.joints[joint]} does not move, though nothing is felt and the driver obeys: "
                f"its friction is over evidence.friction, {evidence.friction:g} Nm"
            )
        if time - began > limits.joint_offset / limits.joint_speed + _PROBE_SECONDS:
            raise FaultError(DEAF)
        torques[-1] = -math.copysign(2 * limits.joint_offset * arm.joint_stiffness[-1], before[-1])
        return torques
