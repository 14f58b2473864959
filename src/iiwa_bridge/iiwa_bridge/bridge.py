"""The bridge's logic, with no ROS in it: driver state in, bounded commands out."""

import math
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iiwa_bridge import checking, insertion, motions
from iiwa_bridge.motions import NEAR, Motion, Result
from iiwa_bridge.sensors import Sensors
from iiwa_bridge.servo import Servo
from iiwa_bridge.setpoint import Aim, Setpoint
from iiwa_bridge.settings import BridgeSettings
from iiwa_bridge.stall import StallWatch
from iiwa_bridge.stiffness import spring_force
from iiwa_bridge.zeroing import Zeroing
from tampc_common.arrays import Array, as_array
from tampc_common.errors import CanceledError, FaultError, InputError

_CYCLE = 0.009  # s at least between commands: every second state of the driver's 200 Hz
_LONGEST_CYCLE = 0.02  # s; a gap in the state is not made up for with a jump
_LEAST_CLEARANCE = 0.004  # m
_HIGHEST_RETRACT = 0.2  # m


@dataclass(frozen=True)
class Command:
    """One cycle's output, in the form of each back end."""

    reference: Array  # (7,) rad, for the driver's joint impedance controller
    position: Array  # (3,) m, the tip's target for a Cartesian controller
    rotation: Array  # (3, 3)


class Bridge:
    """Disabled until `enable`; then holding or moving; and after a fault, frozen until `reset`.

    Every method takes `now`, the caller's clock in s, by which silence is judged. Motion is paced
    by the stamps of the joint states. A request that is refused raises a TampcError.

    Attributes:
        fault: The cause of the latched fault, or "" if there is none.
    """

    _commanded: float  # when the last command was sent
    _step_end: Array  # (2,) where the last step ended, if it did so in free space

    def __init__(self, settings: BridgeSettings) -> None:
        self._settings, self._limits = settings, settings.limits
        self.sensors = Sensors(settings.arm)
        self.servo = Servo(settings, self.sensors)
        self.enabled, self.fault = False, ""
        self._cycle = motions.Cycle(settings, self._new_setpoint(), -math.inf, *np.zeros((2, 3)))
        self._zeroing = Zeroing(self._cycle, self.sensors, self.servo)
        self._stall = StallWatch(self._cycle, self.sensors, self.servo)
        self._motion: tuple[Motion[Any], Future[Any]] | None = None
        self._log: checking.Log | None = None
        self._ground = 0.0  # the table's height once it has been felt; until then, the start's
        self._lowest = 0.0  # and the lowest that it may be
        self._low = True  # the tip may be on the table or in the hole
        self._take_up_pose()

    @property
    def setpoint(self) -> Setpoint:
        """The far end of the spring."""
        return self._cycle.setpoint

    def enable(self, now: float) -> None:
        """Tare, and start holding the pose that is measured now."""
        if self.enabled:
            self._refuse_if_faulted()
            return
        self._check_start(now)
        self._zeroing.tare_at_start()
        self.servo.upright = self.sensors.tool.rotation
        self._take_up_pose()
        self._ground, self.enabled = self.sensors.tool.position[2], True
        self._lowest = self._ground - self._settings.motion.press

    def reset(self, now: float) -> None:
        """Clear a fault whose cause has gone, and hold the pose that is measured now."""
        if self.fault:
            self._check_start(now)
            self._take_up_pose()
            self.fault = ""

    def tare(self, now: float) -> None:
        """Take the present external torques for zero, unless the tool seems to touch something."""
        self.sensors.check(now, self._limits.state_timeout)
        self._zeroing.tare(driven=self.enabled and not self.fault)

    def move(self, action: ArrayLike) -> Future[None]:
        """Begin a step of `action` x the step length, from where the last one ended."""
        action = as_array(action, "action", (2,))
        if np.abs(action).max() > 1:
            raise InputError(f"action must lie between -1 and 1, not at {action.tolist()}")
        step, start = self._settings.motion.step, self.sensors.tool.position[:2]
        if math.dist(start, self._step_end) < step:  # the tip has only run on from there
            start = self._step_end
        return self._begin(self._step(start + step * action))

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

    def cancel(self) -> None:
        """End the motion in hand, and hold where the tip is."""
        if self._motion:
            self._aim, self._step_end = Aim(self.sensors.tool.position), np.full(2, np.inf)
            self._end_motion(CanceledError("the move was canceled"))

    def latch(self, cause: str) -> None:
        """Freeze the arm at its last good angles, until `reset`. The first cause is kept."""
        if self.enabled and not self.fault:
            self.fault = cause
            self._take_up_pose()
            self._end_motion(FaultError(cause))

    def watch(self, now: float) -> None:
        """Latch a fault if the driver's state is stale or bad."""
        try:
            self.sensors.check(now, self._limits.state_timeout)
        except FaultError as error:
            self.latch(str(error))

    def update(
        self, names: Sequence[str], positions: Sequence[float], stamp: float, now: float
    ) -> Command | None:
        """Take in a joint state, and return the command that is due, if one is."""
        good = self.sensors.take_joints(names, positions, now)
        self.watch(now)
        if self._log and good:
            self._log.add(stamp)
        late = not self._settings.simulated_time and abs(now - stamp) > self._limits.state_age
        if not (self.enabled and good) or 0 <= stamp - self._cycle.time < _CYCLE:
            return None
        if late:
            self._commanded = min(self._commanded, now)
            if now - self._commanded > self._limits.state_timeout:
                self.latch(
                    f"the driver's joint states arrive {now - stamp:.3f} s after their stamps"
                )
            return None
        cycle, elapsed = self._cycle, abs(stamp - self._cycle.time)
        self._commanded, cycle.time = now, stamp
        cycle.position, cycle.force = self.sensors.tool.position, self.sensors.wrench()[:3]
        try:
            if not self.fault:
                self._check_force()
                self._advance(min(elapsed, _LONGEST_CYCLE), elapsed)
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
        if setpoint.arrived and not self.fault:
            wrench[:2] -= self._settings.stiffness.translation * (self._aim.position - stopped)[:2]
        return wrench

    def _new_setpoint(self) -> Setpoint:
        acceleration = self._settings.motion.acceleration
        return Setpoint(self.sensors.tool.position, self._limits, acceleration)

    def _take_up_pose(self) -> None:
        self.servo.restart()
        self._stall.restart()
        self._cycle.setpoint, self._aim = self._new_setpoint(), Aim(self.sensors.tool.position)
        self._commanded, self._step_end = math.inf, np.full(2, np.inf)

    def _check_start(self, now: float) -> None:
        self.sensors.check(now, self._limits.state_timeout)
        position, limits = self.sensors.tool.position, self._limits
        if (position < limits.workspace_low).any() or (position > limits.workspace_high).any():
            raise FaultError(f"the tip is at {position.round(3).tolist()}, outside the workspace")
        self._check_force()

    def _check_force(self) -> None:
        force, most = math.hypot(*self.sensors.wrench()[:3]), self._limits.fault_force
        if not self.sensors.wrench_is_valid():
            raise FaultError("the arm is near a singularity, where no force can be measured")
        if force > most:
            raise FaultError(
                f"the force on the tool is {force:.0f} N, and fault_force is {most:g} N"
            )

    def _refuse_if_faulted(self) -> None:
        if self.fault:
            raise FaultError(f"a fault is latched: {self.fault}; call reset")

    def _begin(self, motion: Motion[Result]) -> Future[Result]:
        self._refuse_if_faulted()
        if not self.enabled:
            raise FaultError("the bridge is not enabled; call enable")
        if self._motion:
            raise FaultError("another move is under way")
        self._motion, self._step_end = (motion, Future()), np.full(2, np.inf)
        return self._motion[1]

    def _advance(self, seconds: float, elapsed: float) -> None:
        """Resume the motion, move the setpoint after its aim, and the reference after that."""
        if self._motion:
            try:
                self._aim = next(self._motion[0])
            except StopIteration as end:
                self._end_motion(end.value)
        self._cycle.setpoint.follow(self._aim, seconds)
        self._zeroing.follow_drift(seconds, in_contact=self._low or self._aim.soft)
        self.servo.update(
            self._cycle.setpoint, replace(self._aim, idle=not self._motion), seconds, elapsed
        )
        self._stall.update()

    def _end_motion(self, outcome: object) -> None:
        if self._motion:
            (motion, future), self._motion, self._log = self._motion, None, None
            motion.close()
            if isinstance(outcome, Exception):
                future.set_exception(outcome)
            else:
                future.set_result(outcome)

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
        if math.dist(self._cycle.position[:2], target) < 3 * NEAR:
            self._step_end = self._cycle.position[:2]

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
