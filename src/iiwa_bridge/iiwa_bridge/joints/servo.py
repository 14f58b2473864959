"""One control cycle of a joint move: from its aim to the driver's joint reference."""

import math
from typing import NamedTuple

import numpy as np

from iiwa_bridge.friction import Friction
from iiwa_bridge.joints.feeling import Feeling
from iiwa_bridge.kinematics import JOINT_RANGE
from iiwa_bridge.probe import Probe
from iiwa_bridge.settings import BridgeSettings
from iiwa_bridge.stiffness import limited_reference
from iiwa_bridge.streams import Streams
from tampc_arm.setpoint import towards
from tampc_common.arrays import Array
from tampc_common.robots import Robot

_BANDWIDTH = 6.0  # rad/s of the spring that is added in proportion to the links' inertia
_ACCELERATION = 0.6  # rad/s^2; the limit on a reference's speed lets the torque change no faster


class JointAim(NamedTuple):
    """Where the setpoint should go, and how fast at most, along the straight line."""

    angles: Array  # (7,) rad
    speed: float = 0.0  # rad/s over all joints; at 0, the setpoint stops where it is
    press: Array | float = 0.0  # Nm to lean on a contact with


class JointServo:
    """Sends q + tau / K, as `Servo` does, but tau is that of a spring on each joint.

    Attributes:
        setpoint: (7,) the far end of the springs, rad.
        reference: (7,) the last that was sent, rad.
    """

    def __init__(
        self, settings: BridgeSettings, robot: Robot, streams: Streams, feeling: Feeling
    ) -> None:
        self._settings, self._robot = settings, robot
        self._streams, self._feeling = streams, feeling
        self._stiffness = np.array(settings.arm.joint_stiffness)
        self._damping = np.array(settings.arm.joint_damping)
        self._centres = np.array(
            [np.vstack(each).mean(axis=0) if each else np.zeros(3) for each in robot.hulls()]
        )
        self._friction = Friction(settings)
        self.restart()

    @property
    def stalled(self) -> bool:
        """Whether something that is not felt keeps the arm from moving."""
        return bool(self._friction.stalled or self._friction.stalled_for.any() or self._probe.is_on)

    def restart(self) -> None:
        """Hold the joints as they are now."""
        self.reference = self._angles = self._streams.angles
        self._probe = Probe(self._settings)
        self._friction.restart()
        self.stop()

    def stop(self) -> None:
        """Put the setpoint where the joints are, at rest."""
        self.setpoint, self._velocity = self._streams.angles, np.zeros(7)
        self.weigh_links()

    def hold(self) -> None:
        """Keep the reference, but within the offset limit of an arm that is pushed away."""
        angles, most = self._streams.angles, self._settings.limits.joint_offset
        self.reference = self.reference.clip(angles - most, angles + most)

    def weigh_links(self) -> None:
        """Work out the inertia at this pose, as of a point mass in each link: less than is true."""
        frames = self._robot.frames(self._streams.angles)
        centres = np.einsum("fij,fj->fi", frames[:, :3, :3], self._centres) + frames[:, :3, 3]
        levers = self._robot.jacobians(frames, centres, range(len(centres)))
        self._inertia = np.einsum("f,fix,fjx->ij", self._robot.masses, levers, levers)

    def update(
        self, aim: JointAim, idle: bool, time: float, seconds: float, elapsed: float
    ) -> None:
        """Work out the reference for a cycle of `seconds`, `elapsed` after the last."""
        settings, feeling, angles = self._settings, self._feeling, self._streams.angles
        speeds, self._angles = (angles - self._angles) / elapsed, angles
        felt = feeling.torques * feeling.touching
        applied = self._stiffness * (self.reference - angles) + feeling.weight_torques
        self._friction.measure(applied + felt, speeds, seconds)

        before, way = self._velocity, aim.angles - self.setpoint
        self._velocity = towards(way, before, aim.speed, _ACCELERATION, seconds) * bool(aim.speed)
        self.setpoint = self.setpoint + seconds * self._velocity
        change = (self._velocity - before) / seconds
        change *= min(1.0, _ACCELERATION / max(math.hypot(*change), 1e-9))
        lag = self.setpoint - angles
        spring = settings.stiffness.joints * lag + _BANDWIDTH**2 * self._inertia @ lag
        if feeling.touching:
            spring /= max(1.0, feeling.force(-spring).least / settings.limits.force)
        torques = spring + aim.press + self._damping * self._velocity
        torques += 2 * _BANDWIDTH * self._inertia @ (self._velocity - speeds)
        # A reference at the end of its range can overcome no more friction, and that is no stall.
        ends = JOINT_RANGE - settings.limits.joint_margin
        free = np.sign(torques + felt) * self.reference < ends
        torques += self._friction.torque(free * (torques + felt), speeds, seconds, idle)
        torques += self._inertia @ change - feeling.weight_torques
        torques += self._probe.torques(self._friction, angles, time)
        wanted = angles + torques / self._stiffness
        self.reference = limited_reference(settings.limits, wanted, self.reference, angles, seconds)
