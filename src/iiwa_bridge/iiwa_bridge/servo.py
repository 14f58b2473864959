"""One control cycle: from the setpoint and what is sensed to the driver's joint reference."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from iiwa_bridge.friction import Friction
from iiwa_bridge.kinematics import JOINT_RANGE, rotation_error
from iiwa_bridge.sensors import Sensors
from iiwa_bridge.setpoint import Aim, Setpoint
from iiwa_bridge.settings import BridgeSettings
from iiwa_bridge.stiffness import limited_reference, spring_force, spring_torques
from tampc_common.arrays import Array

_FELT_BY_A_JOINT = 0.6  # Nm that the force on the tip does not explain, as from a hand on the elbow
_JUST_BEYOND = 1.001
_STRETCHED = 0.003  # m of the spring
_MASS = 3.0  # kg that are sped up with the setpoint: less than the arm has in any direction
_DAMPING, _SOFT_DAMPING = 40.0, 90.0  # N s/m at the tip, besides the driver's at the joints


class Servo:
    """Sends q + tau / K, at which the driver's joint spring applies tau.

    tau is the Cartesian spring, what the driver's damping takes at the setpoint's speed, the
    tool's weight, and what friction takes.

    Attributes:
        reference: (7,) the last that was sent, rad.
        extra: (7,) Nm to add, to test the arm with.
    """

    def __init__(self, settings: BridgeSettings, sensors: Sensors) -> None:
        self._settings, self._sensors = settings, sensors
        self._stiffness = np.array(settings.arm.joint_stiffness)
        self.friction = Friction(settings)
        self.upright = sensors.tool.rotation
        self.restart()

    def restart(self) -> None:
        """Hold the joints as they are now."""
        self.reference = self._posture = self._angles = self._sensors.angles
        self.at_joint_limit, self.extra, self.speeds = False, np.zeros(7), np.zeros(7)
        self._velocity = np.zeros(3)
        self.friction.restart()

    def rotation(self, setpoint: Setpoint) -> Array:
        """Return the orientation that the tool should have."""
        if not setpoint.turn.any():
            return self.upright
        return np.asarray(Rotation.from_rotvec(setpoint.turn).as_matrix() @ self.upright)

    def applied(self) -> Array:
        """Return the torques that the driver applies now, less the tool's weight, Nm."""
        sensors = self._sensors
        offsets = self.reference - sensors.angles
        return np.asarray(self._stiffness * offsets + sensors.weight_torques())

    def hold(self) -> None:
        """Keep the reference, but within the offset limit of an arm that is pushed away."""
        angles, most = self._sensors.angles, self._settings.limits.joint_offset
        self.reference = self.reference.clip(angles - most, angles + most)

    def update(self, setpoint: Setpoint, aim: Aim, seconds: float, elapsed: float) -> None:
        """Work out the reference for a cycle of `seconds`, `elapsed` after the last.

        Unless the aim is soft, a force below a touch is held against, as it may be drift.
        """
        settings, sensors, limits = self._settings, self._sensors, self._settings.limits
        angles, tool, external = sensors.angles, sensors.tool, sensors.external_torques()
        self.speeds, self._angles = (angles - self._angles) / elapsed, angles
        wrench = tool.wrench_map @ external
        force, size = wrench[:3], math.hypot(*wrench[:3])
        contact = min(max(1.5 * size / settings.evidence.touch - 1, 0.0), 1.0)
        on_tip = force @ tool.jacobian[:3]
        elsewhere = external - on_tip
        elsewhere -= elsewhere.clip(-_FELT_BY_A_JOINT, _FELT_BY_A_JOINT)
        self.friction.measure(self.applied() + external, self.speeds, seconds)

        velocity = _expected_velocity(setpoint, tool.position, force, contact)
        push = _MASS * (velocity - self._velocity) / seconds * (1 - contact)
        push *= min(1.0, _MASS * settings.motion.acceleration / max(math.hypot(*push), 1e-9))
        self._velocity = velocity
        torques = spring_torques(
            settings,
            tool,
            spring_force(settings, setpoint.position, tool.position)
            + (_SOFT_DAMPING if aim.soft else _DAMPING)
            * (velocity - tool.jacobian[:3] @ self.speeds),
            rotation_error(self.rotation(setpoint), tool.rotation),
            self._posture - angles,
        )
        torques += settings.arm.joint_damping * (
            np.append(velocity, setpoint.spin) @ tool.wrench_map
        )
        if settings.compensates:
            drive = torques + (1.0 if aim.soft else contact) * on_tip + elsewhere
            drive *= ~(self._at_limit(self.reference * _JUST_BEYOND) & (drive * angles > 0))
            torques += self.friction.torque(drive, self.speeds, seconds, aim.idle)
        torques += push @ tool.jacobian[:3]
        wanted = angles + (torques + self.extra - sensors.weight_torques()) / self._stiffness
        self.at_joint_limit = bool(self._at_limit(wanted).any())
        self.reference = limited_reference(limits, wanted, self.reference, angles, seconds)

    def _at_limit(self, angles: Array) -> NDArray[np.bool_]:
        return np.asarray(np.abs(angles) > JOINT_RANGE - self._settings.limits.joint_margin)


def _expected_velocity(setpoint: Setpoint, tip: Array, force: Array, contact: float) -> Array:
    """Return the setpoint's, less what goes into a contact or only slackens the spring."""
    velocity, stretch = setpoint.velocity, setpoint.position - tip
    slack = min(max(math.hypot(*stretch) / _STRETCHED - 1, 0.0), 1.0)
    for direction, share in ((force, contact), (stretch, slack)):
        if (against := float(velocity @ direction)) < 0:
            velocity = velocity - share * against / (direction @ direction) * direction
    return velocity
