"""An arm that steps its tool in the plane, on a spring to a setpoint."""

import math
from abc import abstractmethod
from collections.abc import Generator
from concurrent.futures import Future
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tampc_arm.guarded import Guarded
from tampc_arm.motions import NEAR, Cycle, Motion, Result, SettingsT
from tampc_arm.setpoint import Aim, Setpoint
from tampc_common.arrays import Array, as_array
from tampc_common.errors import FaultError, InputError


class Plant(Guarded[SettingsT]):
    """The setpoint and the steps of such an arm. A subclass speaks to its driver."""

    def __init__(self, settings: SettingsT, name: str) -> None:
        super().__init__(settings, name)
        self._cycle = Cycle(settings, self._new_setpoint(), -math.inf, *np.zeros((2, 3)))
        self._aim = Aim(self.position)
        self._step_end = np.full(2, np.inf)  # where the last step ended, if it did so in free space

    @abstractmethod
    def _measured_force(self) -> Array:
        """Return the force on the tip, (3,) N, or raise a FaultError if there is none."""

    @abstractmethod
    def _step(self, target: Array) -> Motion[None]:
        """Go to `target`, (2,) m, or as far as the tip gets."""

    @property
    def setpoint(self) -> Setpoint:
        """The far end of the spring."""
        return self._cycle.setpoint

    def move(self, action: ArrayLike) -> Future[None]:
        """Begin a step of `action` x the step length, from where the last one ended."""
        action = as_array(action, "action", (2,))
        if np.abs(action).max() > 1:
            raise InputError(f"action must lie between -1 and 1, not at {action.tolist()}")
        step, start = self._settings.motion.step, self.position[:2]
        if math.dist(start, self._step_end) < step:  # the tip has only run on from there
            start = self._step_end
        return self._begin(self._noted_step(start + step * action))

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

    def _check_force(self) -> None:
        force, most = math.hypot(*self._measured_force()), self._settings.limits.fault_force
        if force > most:
            raise FaultError(
                f"the force on the tool is {force:.0f} N, and fault_force is {most:g} N"
            )

    def _stop(self) -> None:
        self._aim, self._step_end = Aim(self.position), np.full(2, np.inf)

    def _begin(self, motion: Generator[Any, None, Result]) -> Future[Result]:
        future = super()._begin(motion)
        self._step_end = np.full(2, np.inf)
        return future

    def _advance(self, seconds: float) -> None:
        """Check the force, resume the motion, and move the setpoint after its aim."""
        self._aim = self._next_aim(self._aim)
        self.setpoint.follow(self._aim, seconds)
