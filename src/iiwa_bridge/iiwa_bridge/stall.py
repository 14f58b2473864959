"""Why an arm neither moves nor feels what stops it."""

import math

import numpy as np

from iiwa_bridge.insertion import WRONG_SIGN
from iiwa_bridge.motions import NEAR, Cycle
from iiwa_bridge.sensors import Sensors
from iiwa_bridge.servo import Servo
from iiwa_bridge.stiffness import spring_force
from tampc_common.arrays import Array
from tampc_common.errors import FaultError

_DEAF = (
    "the arm neither moves nor feels a contact, so the driver is ignoring commands; "
    "is its controller active, and the robot in torque mode?"
)
_ALIGNED = 0.7  # a cosine
_TURNED = 0.01  # rad
_PROBE_SECONDS = 0.2  # after the probe has reached its full size


class StallWatch:
    """Tells a wrong sign, too much friction and a deaf driver apart.

    When a joint stalls with nothing felt, the last joint is given all the torque that the limits
    allow. That only spins the peg. If it turns, the driver listens.
    """

    def __init__(self, cycle: Cycle, sensors: Sensors, servo: Servo) -> None:
        self._cycle, self._sensors, self._servo = cycle, sensors, servo
        self._settings = cycle.settings
        self.restart()

    def restart(self) -> None:
        """Forget what has been seen."""
        self._probe: tuple[float, Array, int] | None = None  # its start, angles, and stalled joint
        self._still: tuple[float, Array] | None = None  # since, and where
        self._pulled: tuple[float, float, Array] | None = None  # since, how hard, and where
        self._cycle.stalled = False

    def update(self) -> None:
        """Raise a FaultError with the cause, once that is known."""
        cycle, settings, friction = self._cycle, self._settings, self._servo.friction
        spring = spring_force(settings, cycle.setpoint.position, cycle.position)
        self._watch_sign(spring)
        if not settings.compensates:
            self._watch_spring(math.hypot(*spring + cycle.force))
            return
        # In a contact, only a spring that the contact does not explain shows a stall.
        unexplained = (
            not cycle.touching or math.hypot(*spring + cycle.force) > settings.evidence.touch
        )
        cycle.stalled = (friction.stalled and unexplained) or self._probe is not None
        if self._probe:
            self._follow_probe(*self._probe)
        elif friction.stalled_for.max() > settings.evidence.patience:
            self._probe = cycle.time, self._sensors.angles, int(friction.stalled_for.argmax())

    def _watch_sign(self, spring: Array) -> None:
        """No contact pulls ever harder the way that the spring does, on a tip that stays put."""
        cycle, size = self._cycle, math.hypot(*self._cycle.force)
        if not (cycle.touching and spring @ cycle.force > _ALIGNED * size * math.hypot(*spring)):
            self._pulled = None
        elif not self._pulled or math.dist(cycle.position, self._pulled[2]) > NEAR:
            self._pulled = cycle.time, size, cycle.position
        elif (
            cycle.time - self._pulled[0] > self._settings.evidence.patience / 4
            and size > self._pulled[1] + self._settings.evidence.touch
        ):
            raise FaultError(WRONG_SIGN)

    def _follow_probe(self, began: float, angles: Array, joint: int) -> None:
        arm, limits = self._settings.arm, self._settings.limits
        turned = np.abs(self._sensors.angles - angles)
        if turned[:-1].max() > _TURNED / 10 and turned[joint] > _TURNED / 10:
            raise FaultError("the driver has been ignoring commands, and now obeys again")
        if turned[-1] > _TURNED:
            raise FaultError(
                f"{arm.joints[joint]} does not move, though nothing is felt and the driver obeys: "
                f"its friction is over evidence.friction, {self._settings.evidence.friction:g} Nm"
            )
        if self._cycle.time - began > limits.joint_offset / limits.joint_speed + _PROBE_SECONDS:
            raise FaultError(_DEAF)
        self._servo.extra[-1] = -math.copysign(
            2 * limits.joint_offset * arm.joint_stiffness[-1], angles[-1]
        )

    def _watch_spring(self, unexplained: float) -> None:
        """Another controller cannot be probed, so all that shows is a spring that does nothing."""
        cycle, evidence = self._cycle, self._settings.evidence
        cycle.stalled = unexplained > evidence.touch
        if not (
            cycle.stalled and self._still and math.dist(cycle.position, self._still[1]) < NEAR / 2
        ):
            self._still = cycle.time, cycle.position
        elif cycle.time - self._still[0] > 2 * evidence.patience:
            raise FaultError(f"{_DEAF} If so, its controller is too soft for the arm's friction")
