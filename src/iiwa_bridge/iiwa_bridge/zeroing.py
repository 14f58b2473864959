"""Keeping the force at zero in free space: the tare, the tool's weight, and drift."""

import math

import numpy as np

from iiwa_bridge.motions import NEAR, Cycle, Motion, hold, rise
from iiwa_bridge.sensors import Sensors
from iiwa_bridge.servo import Servo
from iiwa_bridge.setpoint import Aim
from tampc_common.errors import FaultError

_BIAS_AS_WEIGHT = 4.0  # N; a torque sensor's bias can pass for a tool as heavy as this
_BORNE = 1.0  # Nm
_NOISE = 0.7  # N
_WEIGHING_RATE = 10.0  # 1/s
_TARE_SECONDS, _TARE_SAMPLES = 0.25, 40
_DRIFT_RATE = 1.5  # 1/s
_FREE_SPEED = 0.015  # m/s


class Zeroing:
    """Takes a force for the sensor's own only while the evidence rules a contact out.

    Attributes:
        weighed: Whether the tool has been weighed, clear of the table.
    """

    def __init__(self, cycle: Cycle, sensors: Sensors, servo: Servo) -> None:
        self._cycle, self._sensors, self._servo = cycle, sensors, servo
        self._evidence = cycle.settings.evidence
        self.weighed = False

    def tare_at_start(self) -> None:
        """Take a clear downward force for a tool that was not declared, and the rest for bias."""
        sensors = self._sensors
        self._check_at_rest()
        if (down := -sensors.wrench()[2]) > _BIAS_AS_WEIGHT:
            self._add_weight(down)
        self.tare(driven=False)

    def tare(self, driven: bool) -> None:
        """Take the present force for zero, unless it is a true one."""
        sensors, most = self._sensors, self._evidence.drift
        force = math.hypot(*sensors.wrench()[:3])
        # The motors bear a true force, give or take their friction. They do not bear a bias.
        borne = np.abs(self._servo.applied()) > 2 * self._servo.friction.estimate + _BORNE
        if force > (self._evidence.touch if driven and borne.any() else most):
            raise FaultError(f"the tool bears {force:.1f} N: it is in contact")
        self._check_at_rest()
        sensors.tare()

    def weigh(self, height: float) -> Motion[None]:
        """Lift the tool to `height`, m, and tare there. What pulls it down on the way is weight."""
        cycle, last = self._cycle, self._cycle.time
        there = Aim(np.append(cycle.position[:2], height))
        for stage in (rise(cycle, height), hold(cycle, there, _TARE_SECONDS)):
            for aim in stage:
                if cycle.force[2] < -_NOISE:
                    self._add_weight(
                        -cycle.force[2] * min(_WEIGHING_RATE * (cycle.time - last), 0.2)
                    )
                last = cycle.time
                yield aim
        if not cycle.touching:
            self._sensors.tare(_TARE_SAMPLES)
        self.weighed = True

    def follow_drift(self, seconds: float, in_contact: bool) -> None:
        """Take a small sideways force for drift, if the tip moves freely or rests on target."""
        cycle, sensors, evidence = self._cycle, self._sensors, self._evidence
        force, setpoint = cycle.force[:2], cycle.setpoint
        size, lag = math.hypot(*force), math.dist(cycle.position, setpoint.position)
        speed = math.hypot(*sensors.tool.jacobian[:2] @ self._servo.speeds)
        moving = speed > _FREE_SPEED and lag < 5 * NEAR and size < evidence.touch
        resting = lag < 1.5 * NEAR and size < 0.7 * evidence.touch
        if (moving or resting) and not in_contact:
            rate = min(_DRIFT_RATE, evidence.drift_rate / max(size, 1e-9))
            sensors.drift = sensors.drift + rate * seconds * force

    def _check_at_rest(self) -> None:
        if not self._sensors.is_at_rest():
            raise FaultError("the arm has not been at rest for half a second")

    def _add_weight(self, newtons: float) -> None:
        if (weight := self._sensors.weight + newtons) > self._evidence.tool_weight:
            raise FaultError(
                f"an undeclared tool weighs {weight:.0f} N or more, and evidence.tool_weight is "
                f"{self._evidence.tool_weight:g} N: declare its load in Sunrise"
            )
        self._sensors.weight = weight
