"""The bridge's logic, with no ROS in it: driver state in, bounded commands out."""

import math
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from iiwa_bridge import checking, insertion
from iiwa_bridge.sensors import Sensors
from iiwa_bridge.servo import Servo
from iiwa_bridge.settings import BridgeSettings
from iiwa_bridge.stall import StallWatch
from iiwa_bridge.stiffness import spring_force
from iiwa_bridge.streams import Pace
from iiwa_bridge.zeroing import Zeroing
from tampc_arm import motions
from tampc_arm.guarded import LONGEST_CYCLE
from tampc_arm.motions import Motion
from tampc_arm.plant import Plant
from tampc_common.arrays import Array, as_array
from tampc_common.errors import FaultError, InputError

_LEAST_CLEARANCE = 0.004  # m
_HIGHEST_RETRACT = 0.2  # m


@dataclass(frozen=True)
class Command:
    """One cycle's output, in the form of each back end."""

    reference: Array  # (7,) rad, for the driver's joint impedance controller
    # The tip's target for a Cartesian controller, (3,) m and (3, 3). A joint move has none.
    position: Array = field(default_factory=lambda: np.empty(0))
    rotation: Array = field(default_factory=lambda: np.empty((0, 0)))


class Bridge(Plant[BridgeSettings]):
    """The plant of an iiwa. Its motion is paced by the stamps of the joint states."""

    def __init__(self, settings: BridgeSettings) -> None:
        self.sensors, self._limits = Sensors(settings.arm), settings.limits
        super().__init__(settings, "the bridge")
        self.servo = Servo(settings, self.sensors)
        self._pace = Pace(settings)
        self._zeroing = Zeroing(self._cycle, self.sensors, self.servo)
        self._stall = StallWatch(self._cycle, self.sensors, self.servo)
        self._log: checking.Log | None = None
        self._ground = 0.0  # the table's height once it has been felt; until then, the start's
        self._lowest = 0.0  # and the lowest that it may be
        self._low = True  # the tip may be on the table or in the hole
        self._take_up_pose()

    @property
    def position(self) -> Array:
        """The tip's, at the last good angles, (3,) m."""
        return self.sensors.tool.position

    def check_sensors(self, now: float) -> None:
        """Raise a FaultError unless the driver's state is fresh and good."""
        self.sensors.check(now, self._limits.state_timeout)

    def tare(self, now: float) -> None:
        """Take the present external torques for zero, unless the tool seems to touch something."""
        self.check_sensors(now)
        self._zeroing.tare(driven=self.enabled and not self.fault)

    def insert(self, position: ArrayLike) -> Future[bool]:
        """Begin a search for a hole near `position`, m; its result is whether the peg is in."""
        centre, motion = as_array(position, "position", (2,)), self._settings.motion
        if (away := math.dist(centre, self.sensors.tool.position[:2])) > 2 * motion.step:
            raise InputError(f"position is {away:.3f} m away; move within two steps of it first")
        return self._begin(self._insert(centre))

    def retract(self, height: float = 0.0) -> Future[None]:
        """Begin to pull the peg up by `height`, m, or with 0 to the height of travel."""
        if not 0 <= height <= _HIGHEST_RETRACT:
            raise InputError(f"height must be 0 to {_HIGHEST_RETRACT:g} m, not {height:g}")
        return self._begin(self._retract(height))

    def check(self) -> Future[checking.Findings]:
        """Begin to measure the arm, within a few centimetres of where it is."""
        return self._begin(self._check())

    def update(
        self, names: Sequence[str], positions: Sequence[float], stamp: float, now: float
    ) -> Command | None:
        """Take in a joint state, and return the command that is due, if one is."""
        good = self.sensors.take_joints(names, positions, now)
        self.watch(now)
        if self._log and good:
            self._log.add(stamp)
        try:
            elapsed = self._pace.elapsed(stamp, now) if self.enabled and good else None
        except FaultError as error:
            self.latch(str(error))
            return None
        if elapsed is None:
            return None
        cycle = self._cycle
        cycle.time = stamp
        cycle.position, cycle.force = self.sensors.tool.position, self.sensors.wrench()[:3]
        try:
            if not self.fault:
                self._drive(min(elapsed, LONGEST_CYCLE), elapsed)
        except FaultError as error:
            self.latch(str(error))
        return self.holding() if self.fault else self._command()

    def holding(self) -> Command:
        """Return the command that keeps the arm where it was frozen, within the offset limit."""
        self.servo.hold()
        return self._command()

    def wrench(self) -> Array:
        """Return the wrench on the tip, with a limit that stops it felt as a wall would be."""
        wrench, setpoint = self.sensors.wrench(), self._cycle.setpoint
        stopped = self.sensors.tool.position if self.servo.at_joint_limit else setpoint.position
        wrench[:2] += self._limit_force(stopped)
        return wrench

    def _measured_force(self) -> Array:
        if not self.sensors.wrench_is_valid():
            raise FaultError("the arm is near a singularity, where no force can be measured")
        return self.sensors.wrench()[:3]

    def _start(self, now: float) -> None:
        self._zeroing.tare_at_start()
        self.servo.upright, self._ground = self.sensors.tool.rotation, self.position[2]
        self._lowest = self._ground - self._settings.motion.press

    def _take_up_pose(self) -> None:
        super()._take_up_pose()
        self.servo.restart()
        self._stall.restart()
        self._pace.restart()

    def _drive(self, seconds: float, elapsed: float) -> None:
        """Advance the setpoint, and the reference after that."""
        self._advance(seconds)
        self._zeroing.follow_drift(seconds, in_contact=self._low or self._aim.soft)
        self.servo.update(
            self._cycle.setpoint, replace(self._aim, idle=not self._motion), seconds, elapsed
        )
        self._stall.update()

    def _end_motion(self, outcome: object) -> None:
        self._log = None
        super()._end_motion(outcome)

    @property
    def _clear(self) -> float:
        """A height at which the tip is clear of the table, m."""
        return self._ground + max(_LEAST_CLEARANCE, self._settings.motion.lift)

    def _lift(self) -> Motion[None]:
        """Get clear of the hole and the table, and the first time weigh the tool there."""
        height = max(self._clear, self._cycle.position[2])
        if not self._zeroing.weighed:
            yield from self._zeroing.weigh(height)
        elif self._low:
            yield from motions.rise(self._cycle, height)
        self._low = False

    def _step(self, target: Array) -> Motion[None]:
        yield from self._lift()
        level = self._ground + self._settings.motion.lift
        yield from motions.step(self._cycle, np.append(target, level))

    def _insert(self, centre: Array) -> Motion[bool]:
        yield from self._lift()
        self._low, above = True, np.append(centre, self._clear)
        table = yield from insertion.insert(self._cycle, above, self._lowest)
        self._low = table is not None
        if table is not None:
            self._ground = table
        return table is not None

    def _retract(self, height: float) -> Motion[None]:
        if height:
            yield from motions.rise(self._cycle, self._cycle.position[2] + height)
        else:
            yield from self._lift()

    def _check(self) -> Motion[checking.Findings]:
        yield from self._lift()
        self._log, self._low = checking.Log(self.sensors, self.servo), True
        return (yield from checking.check(self._cycle, self._log, self._clear, self._lowest))

    def _command(self) -> Command:
        setpoint, position = self._cycle.setpoint, self.sensors.tool.position
        spring = spring_force(self._settings, setpoint.position, position)
        lead = spring / self._settings.stiffness.translation
        return Command(self.servo.reference, position + lead, self.servo.rotation(setpoint))
