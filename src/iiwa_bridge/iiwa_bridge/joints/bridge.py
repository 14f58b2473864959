"""The logic of the bridge for joint moves, with no ROS in it."""

from collections.abc import Generator, Sequence
from concurrent.futures import Future

import numpy as np
from numpy.typing import ArrayLike

from iiwa_bridge.bridge import Bridge, Command
from iiwa_bridge.joints.feeling import Feeling
from iiwa_bridge.joints.servo import JointAim, JointServo
from iiwa_bridge.joints.stepping import Stepping
from iiwa_bridge.kinematics import Chain
from iiwa_bridge.settings import ArmSettings, BridgeSettings
from iiwa_bridge.streams import Pace, Streams
from tampc_arm.guarded import LONGEST_CYCLE, Guarded
from tampc_common.arrays import Array, as_array
from tampc_common.errors import FaultError, InputError
from tampc_common.robots import JOINT_STEP, Robot, load_robot

_ALIKE = 0.003  # m by which two descriptions of one arm may differ


class JointBridge(Guarded[BridgeSettings]):
    """The plant of an iiwa in the world `reach`. It is paced by the stamps of the joint states."""

    def __init__(self, settings: BridgeSettings) -> None:
        super().__init__(settings, "the bridge")
        self.robot = robot = load_robot(settings.robot)
        if not _is_the_arm(robot, settings.arm):
            raise InputError(
                f"robot: the joints of {robot.name} do not lie as those of arm.model, "
                f"{settings.arm.model}, do; its root must be the robot's base"
            )
        if settings.backend != "proxy":
            raise InputError("robot: joint moves need the proxy backend")
        self.sensors, self._pace = Streams(settings.arm), Pace(settings)
        self._feeling = Feeling(settings, robot, self.sensors)
        self.servo = JointServo(settings, robot, self.sensors, self._feeling)
        self._stepping = Stepping(
            settings, robot, self.sensors, self._pace, self._feeling, self.servo
        )
        self._stopped_by: Array | None = None
        self._aim = JointAim(self.sensors.angles)

    @property
    def position(self) -> Array:
        """The tip's, at the last good angles, (3,) m."""
        return self.robot.tool_position(self.sensors.angles)

    def check_sensors(self, now: float) -> None:
        """Raise a FaultError unless the driver's state is fresh and good."""
        self.sensors.check(now, self._settings.limits.state_timeout)

    def tare(self, now: float) -> None:
        """Take the present external torques for zero, unless the arm seems to touch something."""
        self.check_sensors(now)
        evidence = self._settings.evidence
        self._feeling.tare(evidence.touch if self.enabled else evidence.drift)

    def move(self, action: ArrayLike) -> Future[None]:
        """Begin to move each joint by 0.1 rad x its entry of `action`."""
        action = as_array(action, "action", (7,))
        if np.abs(action).max() > 1:
            raise InputError(f"action must lie between -1 and 1, not at {action.tolist()}")
        return self._begin(self._step(JOINT_STEP * action))

    def state(self) -> Array:
        """Return the joints' angles, then the torques of the environment on them, (14,)."""
        self._feeling.update()
        return np.concatenate([self.sensors.angles, self._feeling.torques])

    def outcome(self) -> Array:
        """Return the state after a step. If that was stopped, the torques are of what did so."""
        if self._stopped_by is None:
            return self.state()
        return np.concatenate([self.sensors.angles, self._stopped_by])

    def update(
        self, names: Sequence[str], positions: Sequence[float], stamp: float, now: float
    ) -> Command | None:
        """Take in a joint state, and return the command that is due, if one is."""
        good = self.sensors.take_joints(names, positions, now)
        self.watch(now)
        elapsed = None
        try:
            elapsed = self._pace.elapsed(stamp, now) if self.enabled and good else None
            if elapsed is not None and not self.fault:
                seconds = min(elapsed, LONGEST_CYCLE)
                self._feeling.update(seconds)
                self._aim = self._next_aim(self._aim)
                self.servo.update(self._aim, not self._motion, stamp, seconds, elapsed)
        except FaultError as error:
            self.latch(str(error))
        if elapsed is None:
            return None
        return self.holding() if self.fault else Command(self.servo.reference)

    def holding(self) -> Command:
        """Return the command that keeps the arm where it was frozen, within the offset limit."""
        self.servo.hold()
        return Command(self.servo.reference)

    def _step(self, way: Array) -> Generator[JointAim, None, None]:
        self._stopped_by = None
        self._stopped_by = yield from self._stepping.step(way)

    def _start(self, now: float) -> None:
        self.tare(now)

    def _take_up_pose(self) -> None:
        self.servo.restart()
        self._pace.restart()
        self._aim = JointAim(self.sensors.angles)

    def _stop(self) -> None:
        self.servo.stop()
        self._aim = JointAim(self.sensors.angles)

    def _check_start(self, now: float) -> None:
        self.check_sensors(now)
        self._feeling.update()
        super()._check_start(now)

    def _check_force(self) -> None:
        most = self._settings.limits.fault_force
        if (
            self.enabled
            and self._feeling.touching
            and (force := self._feeling.force().least) > most
        ):
            raise FaultError(
                f"the force on the arm is {force:.0f} N, and fault_force is {most:g} N"
            )


def _is_the_arm(robot: Robot, arm: ArmSettings) -> bool:
    """Return whether each joint moves the tip alike in both, at a pose with no symmetry."""
    if len(robot.joints) != 7:
        return False
    angles = np.linspace(0.4, 1.3, 7)
    tool = Chain(arm).tool(angles)
    levers = robot.jacobians(robot.frames(angles), tool.position[None], [7])[0]
    return bool(np.abs(levers.T - tool.jacobian[:3]).max() < _ALIKE)


def make_bridge(settings: BridgeSettings) -> Bridge | JointBridge:
    """Return the bridge that moves the joints if `settings` names a robot, and else the tool."""
    return JointBridge(settings) if settings.robot else Bridge(settings)
