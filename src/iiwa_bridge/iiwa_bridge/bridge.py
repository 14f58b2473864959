"""The bridge's logic, with no ROS in it: driver state in, bounded commands out."""

import math
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from iiwa_bridge import motions
from iiwa_bridge.kinematics import JOINT_RANGE
from iiwa_bridge.sensors import Sensors
from iiwa_bridge.settings import BridgeSettings
from iiwa_bridge.stiffness import limited_reference, spring_force, wanted_reference
from tampc_common.arrays import Array, as_array
from tampc_common.errors import CanceledError, FaultError, InputError

_CYCLE = 0.009  # s at least between commands: every second state of the driver's 200 Hz
_LONGEST_CYCLE = 0.02  # s; a gap in the state is not made up for with a jump
_UNEXPLAINED = 3.0  # N of spring that neither moves the tip nor is felt: nobody applies it
_NO_MOTION = 0.0005  # m
_SPRING_IN_CONTACT = 2.5  # N; more than joint friction leaves in free space
_FORCE_IN_CONTACT = 8.0  # N; more than drift explains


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

    _setpoint: Array  # of the tip, on its way to `_target`
    _reference: Array  # the last that was sent
    _commanded: float  # when that was

    def __init__(self, settings: BridgeSettings) -> None:
        self._settings, self._limits = settings, settings.limits
        self.sensors = Sensors(settings.arm)
        self.enabled, self.fault = False, ""
        self._cycle = motions.Cycle(-math.inf, np.zeros(3))
        self._motion: tuple[motions.Motion, Future[bool], Array] | None = None  # and its start
        self._level = 0.0  # of the setpoint while it presses on the table
        self._surface: float | None = None
        self._take_up_pose()

    def enable(self, now: float) -> None:
        """Tare, and start holding the pose that is measured now."""
        if self.enabled:
            self._refuse_if_faulted()
            return
        self._check_start(now)
        self.tare(now)
        self._take_up_pose()
        self._level, self.enabled = self._setpoint[2] - self._settings.motion.press, True

    def reset(self, now: float) -> None:
        """Clear a fault whose cause has gone, and hold the pose that is measured now."""
        if self.fault:
            self._check_start(now)
            self._take_up_pose()
            self.fault = ""

    def tare(self, now: float) -> None:
        """Take the present external torques for zero, unless the tool seems to touch something."""
        self.sensors.check(now, self._limits.state_timeout)
        if self.enabled and not self.fault:  # a true force bends the spring; a bias does not
            force, most = np.linalg.norm(self._spring()), _SPRING_IN_CONTACT
        else:
            force, most = np.linalg.norm(self.sensors.wrench()[:3]), _FORCE_IN_CONTACT
        if force > most:
            raise FaultError(
                f"the tool bears {force:.1f} N: it is in contact, or its load is not set"
            )
        self.sensors.tare()

    def move(self, action: ArrayLike) -> Future[bool]:
        """Begin a step of `action` x the step length, from where the tip is now."""
        action = as_array(action, "action", (2,))
        if np.abs(action).max() > 1:
            raise InputError(f"action must lie between -1 and 1, not at {action.tolist()}")
        motion = self._settings.motion
        target = np.array([*self.sensors.tool.position[:2] + motion.step * action, self._level])
        return self._begin(motions.go_to(self._cycle, target, motion))

    def insert(self, position: ArrayLike) -> Future[bool]:
        """Begin a search for a hole near `position`, m; its result is whether the peg is in."""
        centre, motion = as_array(position, "position", (2,)), self._settings.motion
        if (away := math.dist(centre, self.sensors.tool.position[:2])) > 2 * motion.step:
            raise InputError(f"position is {away:.3f} m away; move within two steps of it first")
        return self._begin(self._land_and_insert(np.array([*centre, self._level])))

    def cancel(self) -> None:
        """End the motion in hand, and hold where the tip is."""
        self._target = np.array([*self.sensors.tool.position[:2], self._setpoint[2]])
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
        seconds = min(abs(stamp - self._cycle.time), _LONGEST_CYCLE)
        self._commanded, self._cycle.time = now, stamp
        self._cycle.position = self.sensors.tool.position
        if not self.fault and (cause := self._force_fault()):
            self.latch(cause)
        if not self.fault:
            self._advance(seconds)
        return self.holding() if self.fault else self._spring_command(seconds)

    def holding(self) -> Command:
        """Return the command that keeps the arm where it was frozen, within the offset limit."""
        angles, most = self.sensors.angles, self._limits.joint_offset
        self._reference = np.clip(self._reference, angles - most, angles + most)
        return self._command()

    def wrench(self) -> Array:
        """Return the wrench on the tip, with a limit that stops it felt as a wall would be."""
        wrench, position = self.sensors.wrench(), self.sensors.tool.position
        held_back = self._target - (position if self._at_joint_limit else self._setpoint)
        if self._cycle.arrived and not self.fault:
            wrench[:2] -= self._settings.stiffness.translation * held_back[:2]
        return wrench

    def _take_up_pose(self) -> None:
        tool = self.sensors.tool
        self._reference = self._posture = self.sensors.angles
        self._target = self._setpoint = tool.position
        self._upright, self._at_joint_limit = tool.rotation, False
        self._commanded = math.inf

    def _check_start(self, now: float) -> None:
        self.sensors.check(now, self._limits.state_timeout)
        position, limits = self.sensors.tool.position, self._limits
        if (position < limits.workspace_low).any() or (position > limits.workspace_high).any():
            raise FaultError(f"the tip is at {position.round(3).tolist()}, outside the workspace")
        if cause := self._force_fault():
            raise FaultError(cause)

    def _force_fault(self) -> str:
        """Return why the measured force forbids any motion, or "" if it does not."""
        force, most = np.linalg.norm(self.sensors.wrench()[:3]), self._limits.fault_force
        if not self.sensors.wrench_is_valid():
            return "the arm is near a singularity, where no force can be measured"
        if force > most:
            return f"the force on the tool is {force:.0f} N, and fault_force is {most:g} N"
        return ""

    def _refuse_if_faulted(self) -> None:
        if self.fault:
            raise FaultError(f"a fault is latched: {self.fault}; call reset")

    def _begin(self, motion: motions.Motion) -> Future[bool]:
        self._refuse_if_faulted()
        if not self.enabled:
            raise FaultError("the bridge is not enabled; call enable")
        if self._motion:
            raise FaultError("another move is under way")
        self._motion = motion, Future(), self.sensors.tool.position
        return self._motion[1]

    def _land_and_insert(self, centre: Array) -> motions.Motion:
        if self._surface is None:
            here = np.array([*self._cycle.position[:2], self._level])
            yield from motions.go_to(self._cycle, here, self._settings.motion)
        surface = self._cycle.position[2] if self._surface is None else self._surface
        return (yield from motions.insert(self._cycle, centre, surface, self._settings.motion))

    def _advance(self, seconds: float) -> None:
        """Resume the motion, and move the setpoint after its target, within speed and workspace."""
        if self._motion:
            try:
                self._target = next(self._motion[0])
            except StopIteration as end:
                self._finish_motion(end.value, start=self._motion[2])
        limits = self._limits
        way = np.clip(self._target, limits.workspace_low, limits.workspace_high) - self._setpoint
        share = limits.speed * seconds / max(float(np.linalg.norm(way)), 1e-12)
        self._setpoint = self._setpoint + min(1.0, share) * way
        self._cycle.arrived = share >= 1

    def _finish_motion(self, succeeded: bool, start: Array) -> None:
        position = self._cycle.position
        unexplained = np.linalg.norm(self._spring() + self.sensors.wrench()[:3])
        if (
            math.dist(start, position) < _NO_MOTION
            and unexplained > _UNEXPLAINED
            and not self._at_joint_limit
        ):
            self.latch(
                "the arm neither moves nor feels a contact, so the driver is ignoring commands; "
                "is its controller active, and the robot in torque mode?"
            )
            return
        if self._surface is None:
            self._surface = float(position[2])
        self._end_motion(succeeded)

    def _end_motion(self, outcome: bool | Exception) -> None:
        if self._motion:
            future, self._motion = self._motion[1], None
            if isinstance(outcome, Exception):
                future.set_exception(outcome)
            else:
                future.set_result(outcome)

    def _spring(self) -> Array:
        return spring_force(self._settings, self._setpoint, self.sensors.tool.position)

    def _spring_command(self, seconds: float) -> Command:
        angles, tool = self.sensors.angles, self.sensors.tool
        wanted = wanted_reference(
            self._settings, angles, tool, self._spring(), self._upright, self._posture
        )
        self._at_joint_limit = bool(
            (np.abs(wanted) > JOINT_RANGE - self._limits.joint_margin).any()
        )
        self._reference = limited_reference(self._limits, wanted, self._reference, angles, seconds)
        return self._command()

    def _command(self) -> Command:
        lead = self._spring() / self._settings.stiffness.translation
        return Command(self._reference, self.sensors.tool.position + lead, self._upright)
