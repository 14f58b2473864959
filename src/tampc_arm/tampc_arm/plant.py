"""What every arm does as a plant, with no ROS in it: enable, one motion at a time, and faults."""

import math
from abc import ABC, abstractmethod
from concurrent.futures import Future
from typing import Any, Generic

import numpy as np
from numpy.typing import ArrayLike

from tampc_arm.motions import NEAR, Cycle, Motion, Result, SettingsT
from tampc_arm.setpoint import Aim, Setpoint
from tampc_common.arrays import Array, as_array
from tampc_common.errors import CanceledError, FaultError, InputError

LONGEST_CYCLE = 0.02  # s; a gap between two cycles is not made up for with a jump


class Plant(ABC, Generic[SettingsT]):
    """Disabled until `enable`; then holding or moving; and after a fault, frozen until `reset`.

    Every method takes `now`, the caller's clock in s, by which silence is judged. A request that
    is refused raises a TampcError.

    Attributes:
        fault: The cause of the latched fault, or "" if there is none.
    """

    def __init__(self, settings: SettingsT, name: str) -> None:
        self._settings, self._name = settings, name
        self.enabled, self.fault = False, ""
        self._cycle = Cycle(settings, self._new_setpoint(), -math.inf, *np.zeros((2, 3)))
        self._aim = Aim(self.position)
        self._motion: tuple[Motion[Any], Future[Any]] | None = None
        self._step_end = np.full(2, np.inf)  # where the last step ended, if it did so in free space

    @property
    @abstractmethod
    def position(self) -> Array:
        """The tip's, as last measured, (3,) m."""

    @abstractmethod
    def check_sensors(self, now: float) -> None:
        """Raise a FaultError unless what the arm tells is fresh and good."""

    @abstractmethod
    def tare(self, now: float) -> None:
        """Take the present force for zero, unless the tool seems to touch something."""

    @abstractmethod
    def _measured_force(self) -> Array:
        """Return the force on the tip, (3,) N, or raise a FaultError if there is none."""

    @abstractmethod
    def _start(self, now: float) -> None:
        """Tare, and note the orientation and height to keep."""

    @abstractmethod
    def _step(self, target: Array) -> Motion[None]:
        """Go to `target`, (2,) m, or as far as the tip gets."""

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
        self._start(now)
        self._take_up_pose()
        self.enabled = True

    def reset(self, now: float) -> None:
        """Clear a fault whose cause has gone, and hold the pose that is measured now."""
        if self.fault:
            self._check_start(now)
            self._take_up_pose()
            self.fault = ""

    def move(self, action: ArrayLike) -> Future[None]:
        """Begin a step of `action` x the step length, from where the last one ended."""
        action = as_array(action, "action", (2,))
        if np.abs(action).max() > 1:
            raise InputError(f"action must lie between -1 and 1, not at {action.tolist()}")
        step, start = self._settings.motion.step, self.position[:2]
        if math.dist(start, self._step_end) < step:  # the tip has only run on from there
            start = self._step_end
        return self._begin(self._noted_step(start + step * action))

    def cancel(self) -> None:
        """End the motion in hand, and hold where the tip is."""
        if self._motion:
            self._aim, self._step_end = Aim(self.position), np.full(2, np.inf)
            self._end_motion(CanceledError("the move was canceled"))

    def latch(self, cause: str) -> None:
        """Freeze the arm at its last good pose, until `reset`. The first cause is kept."""
        if self.enabled and not self.fault:
            self.fault = cause
            self._take_up_pose()
            self._end_motion(FaultError(cause))

    def watch(self, now: float) -> None:
        """Latch a fault if the arm's state is stale or bad."""
        try:
            self.check_sensors(now)
        except FaultError as error:
            self.latch(str(error))

    def _limit_force(self, stopped: Array) -> Array:
        """Return what a wall would exert where a limit has `stopped` the setpoint, (2,) N."""
        if self.fault or not self.setpoint.arrived:
            return np.zeros(2)
        return -self._settings.stiffness.translation * (self._aim.position - stopped)[:2]

    def _noted_step(self, target: Array) -> Motion[None]:
        yield from self._step(target)
        if math.dist(self._cycle.position[:2], target) < 3 * NEAR:
            self._step_end = self._cycle.position[:2]

    def _new_setpoint(self) -> Setpoint:
        return Setpoint(self.position, self._settings.limits, self._settings.motion.acceleration)

    def _take_up_pose(self) -> None:
        self._cycle.setpoint, self._aim = self._new_setpoint(), Aim(self.position)
        self._step_end = np.full(2, np.inf)

    def _check_start(self, now: float) -> None:
        self.check_sensors(now)
        position, limits = self.position, self._settings.limits
        if (position < limits.workspace_low).any() or (position > limits.workspace_high).any():
            raise FaultError(f"the tip is at {position.round(3).tolist()}, outside the workspace")
        self._check_force()

    def _check_force(self) -> None:
        force, most = math.hypot(*self._measured_force()), self._settings.limits.fault_force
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
            raise FaultError(f"{self._name} is not enabled; call enable")
        if self._motion:
            raise FaultError("another move is under way")
        self._motion, self._step_end = (motion, Future()), np.full(2, np.inf)
        return self._motion[1]

    def _advance(self, seconds: float) -> None:
        """Check the force, resume the motion, and move the setpoint after its aim."""
        self._check_force()
        if self._motion:
            try:
                self._aim = next(self._motion[0])
            except StopIteration as end:
                self._end_motion(end.value)
        self.setpoint.follow(self._aim, seconds)

    def _end_motion(self, outcome: object) -> None:
        if self._motion:
            (motion, future), self._motion = self._motion, None
            motion.close()
            if isinstance(outcome, Exception):
                future.set_exception(outcome)
            else:
                future.set_result(outcome)
