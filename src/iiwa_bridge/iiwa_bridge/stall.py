"""Why an arm neither moves nor feels what stops it."""

import math

from iiwa_bridge.insertion import WRONG_SIGN
from iiwa_bridge.probe import DEAF, Probe
from iiwa_bridge.sensors import Sensors
from iiwa_bridge.servo import Servo
from iiwa_bridge.settings import BridgeSettings
from iiwa_bridge.stiffness import spring_force
from tampc_arm.motions import NEAR, Cycle
from tampc_arm.stillness import Stillness
from tampc_common.arrays import Array
from tampc_common.errors import FaultError

_ALIGNED = 0.7  # a cosine


class StallWatch:
    """Tells a wrong sign, too much friction and a deaf driver apart."""

    def __init__(self, cycle: Cycle[BridgeSettings], sensors: Sensors, servo: Servo) -> None:
        self._cycle, self._sensors, self._servo = cycle, sensors, servo
        self._settings = cycle.settings
        self.restart()

    def restart(self) -> None:
        """Forget what has been seen."""
        self._probe = Probe(self._settings)
        self._stillness = Stillness(self._cycle)
        self._pulled: tuple[float, float, Array] | None = None  # since, how hard, and where
        self._cycle.stalled = False

    def update(self) -> None:
        """Raise a FaultError with the cause, once that is known."""
        cycle, settings, friction = self._cycle, self._settings, self._servo.friction
        spring = spring_force(settings, cycle.setpoint.position, cycle.position)
        self._watch_sign(spring)
        if not settings.compensates:
            unexplained = math.hypot(*spring + cycle.force)
            if self._stillness.has_lasted(unexplained > settings.evidence.touch):
                raise FaultError(f"{DEAF} If so, its controller is too soft for the arm's friction")
            return
        # In a contact, only a spring that the contact does not explain shows a stall.
        unexplained = (
            not cycle.touching or math.hypot(*spring + cycle.force) > settings.evidence.touch
        )
        cycle.stalled = (friction.stalled and unexplained) or self._probe.is_on
        if self._probe.is_on or friction.stalled_for.any():
            self._servo.extra = self._probe.torques(friction, self._sensors.angles, cycle.time)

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
