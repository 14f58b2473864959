"""What every arm does as a plant, with no ROS in it: enable, one motion at a time, and faults."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from concurrent.futures import Future
from typing import Any, Generic

from numpy.typing import ArrayLike

from tampc_arm.motions import Result, SettingsT
from tampc_common.arrays import Array
from tampc_common.errors import CanceledError, FaultError

LONGEST_CYCLE = 0.02  # s; a gap between two cycles is not made up for with a jump


class Guarded(ABC, Generic[SettingsT]):
    """Disabled until `enable`; then holding or moving; and after a fault, frozen until `reset`.

    Every method takes `now`, the caller's clock in s, by which silence is judged. A request that
    is refused raises a TampcError.

    Attributes:
        fault: The cause of the latched fault, or "" if there is none.
    """

    def __init__(self, settings: SettingsT, name: str) -> None:
        self._settings, self._name = settings, name
        self.enabled, self.fault = False, ""
        self._motion: tuple[Generator[Any, None, Any], Future[Any]] | None = None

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
    def move(self, action: ArrayLike) -> Future[None]:
        """Begin a step."""

    @abstractmethod
    def _start(self, now: float) -> None:
        """Tare, and note what is to be kept."""

    @abstractmethod
    def _take_up_pose(self) -> None:
        """Hold the pose that is measured now, with no memory of earlier ones."""

    @abstractmethod
    def _stop(self) -> None:
        """Aim at where the arm is."""

    @abstractmethod
    def _check_force(self) -> None:
        """Raise a FaultError if it is over `limits.fault_force`."""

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

    def cancel(self) -> None:
        """End the motion in hand, and hold where the arm is."""
        if self._motion:
            self._stop()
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

    def _check_start(self, now: float) -> None:
        self.check_sensors(now)
        position, limits = self.position, self._settings.limits
        if (position < limits.workspace_low).any() or (position > limits.workspace_high).any():
            raise FaultError(f"the tip is at {position.round(3).tolist()}, outside the workspace")
        self._check_force()

    def _refuse_if_faulted(self) -> None:
        if self.fault:
            raise FaultError(f"a fault is latched: {self.fault}; call reset")

    def _begin(self, motion: Generator[Any, None, Result]) -> Future[Result]:
        self._refuse_if_faulted()
        if not self.enabled:
            raise FaultError(f"{self._name} is not enabled; call enable")
        if self._motion:
            raise FaultError("another move is under way")
        self._motion = motion, Future()
        return self._motion[1]

    def _next_aim(self, last: Result) -> Result:
        """Check the force, and resume the motion; return its aim, or `last` if it has none."""
        self._check_force()
        if self._motion:
            try:
                last = next(self._motion[0])
            except StopIteration as end:
                self._end_motion(end.value)
        return last

    def _end_motion(self, outcome: object) -> None:
        if self._motion:
            (motion, future), self._motion = self._motion, None
            motion.close()
            if isinstance(outcome, Exception):
                future.set_exception(outcome)
            else:
                future.set_result(outcome)
