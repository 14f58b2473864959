"""A guarded step of the joints: go until something is felt, read it, and draw back."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from iiwa_bridge.insertion import WRONG_SIGN
from iiwa_bridge.joints.feeling import Feeling
from iiwa_bridge.joints.servo import JointAim, JointServo
from iiwa_bridge.kinematics import JOINT_RANGE
from iiwa_bridge.settings import BridgeSettings
from iiwa_bridge.streams import Pace, Streams
from tampc_common.arrays import Array
from tampc_common.errors import FaultError
from tampc_common.robots import Robot
from tampc_common.touch_force import farthest_travel

_JOINT_SPEED = 0.25  # rad/s
_THERE = 0.001  # rad on each joint
_READING = 0.3  # s for which a contact is leant on
_FIRM = 0.9  # of limits.force, that the force may be then
_CLEAR = 0.005  # m of the fastest point, by which the arm draws back from where it first felt one
_WALL = 10.0  # N that a limit is reported as
_WALL_TORQUE = 3.0  # Nm


@dataclass(frozen=True)
class Stepping:
    """The parts of the bridge that a step looks at."""

    settings: BridgeSettings
    robot: Robot
    streams: Streams
    pace: Pace
    feeling: Feeling
    servo: JointServo

    def step(self, way: Array) -> Generator[JointAim, None, Array | None]:
        """Move the joints by `way`, rad. Return the torques of what stopped them, if anything."""
        start, feeling, limits = self.streams.angles, self.feeling, self.settings.limits
        target, wall = self._within_limits(start, way)
        way = target - start
        length = max(math.hypot(*way), 1e-9)
        lever = max(farthest_travel(self.robot, start, way) / length, 1e-3)  # m/rad
        speed = min(limits.speed / lever, _JOINT_SPEED * length / max(*np.abs(way), 1e-9))
        self.servo.weigh_links()
        first = feeling.force().most if feeling.touching else 0.0
        for aim in self._go(JointAim(target, speed)):
            # A contact that the step began in may be left, as long as it does not grow.
            if feeling.touching and (feeling.torques @ way < 0 or feeling.force().most > first + 2):
                break
            yield aim
        else:
            return wall
        ahead = way / length
        done = float(np.clip((self.streams.angles - start) @ ahead, 0, length))
        torques = yield from self._lean(self.servo.setpoint, ahead)
        # What the arm has run into does not go on pushing it the way that it went.
        if min(torques @ ahead, feeling.torques @ ahead) / lever > self.settings.evidence.touch:
            raise FaultError(WRONG_SIGN)
        yield from self._go(JointAim(start + max(0.0, done - _CLEAR / lever) * ahead, speed))
        return torques

    def _go(self, aim: JointAim) -> Generator[JointAim, None, None]:
        """Take the setpoint to `aim`, and wait for the joints to get there, or no nearer."""
        yield aim
        while math.dist(self.servo.setpoint, aim.angles) > _THERE / 10:
            yield aim
        end = self.pace.time + self.settings.motion.settling / 3
        while np.abs(self.streams.angles - aim.angles).max() > _THERE:
            if self.pace.time > end and (self.feeling.touching or not self.servo.stalled):
                return
            yield aim

    def _lean(self, at: Array, ahead: Array) -> Generator[JointAim, None, Array]:
        """Press straight into a contact, so as not to slide; return its greatest torques."""
        feeling, began = self.feeling, self.pace.time
        greatest = feeling.torques
        while (time := self.pace.time - began) < _READING:
            if feeling.torques @ feeling.torques > greatest @ greatest:
                greatest = feeling.torques
            force = _FIRM * self.settings.limits.force * min(1.0, 2 * time / _READING)
            resists = feeling.touching and greatest @ ahead < 0
            yield JointAim(at, press=resists * -greatest * force / feeling.force(greatest).most)
        return np.asarray(greatest)

    def _within_limits(self, start: Array, way: Array) -> tuple[Array, Array | None]:
        """Return how far a step may go, and the torques of a wall in the place of what stops it."""
        robot, limits = self.robot, self.settings.limits
        ends = JOINT_RANGE - limits.joint_margin - _THERE
        low, high = np.maximum(robot.low, -ends), np.minimum(robot.high, ends)
        target = (start + way).clip(np.minimum(low, start), np.maximum(high, start))
        cut = start + way - target
        wall = -_WALL_TORQUE * np.sign(cut) if np.abs(cut).max() > 2 * _THERE else None
        line = np.linspace(start, target, 41)
        tips = robot.tool_position(line)
        box = np.minimum(limits.workspace_low, tips[0]), np.maximum(limits.workspace_high, tips[0])
        beyond = tips - tips.clip(*box)
        if len(outside := np.flatnonzero(beyond.any(axis=1))):
            push = -_WALL * beyond[outside[0]] / math.hypot(*beyond[outside[0]])
            target = line[outside[0] - 1]
            wall = push @ robot.tool_jacobian(target)
        return target, wall
