"""Three compliant arms as their ROS 2 stacks show them: a tip on a spring, and each one's quirks.

They are written from the stacks' sources, and have no joints. Masses, friction, noise and bias are
our guesses.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from tampc_common.arrays import Array
from tampc_sim.geometry import Wall, axes

PERIOD = 0.002  # s of one tick
HEIGHT = 0.15  # m, at which the tip begins

_TIP_RADIUS = 0.01  # m
_WALL_STIFFNESS, _WALL_DAMPING, _WALL_FRICTION = 5000.0, 60.0, 0.2  # N/m, N s/m, a coefficient
_STIFFNESS = 500.0  # N/m, the default of both controllers
_ERROR_CLIP = 0.1  # m, crisp's
_MASS, _FRICTION, _STICTION = 5.0, 2.0, 1.3  # kg and N at the tip; at rest over in motion
_ADMITTANCE, _SERVO_LAG = 1 / 100, 0.01  # m/s per N; s
_DOWN = Rotation.from_euler("xz", [math.pi, 0.6])  # the tool's axes are not the base's


@dataclass(frozen=True)
class Stack:
    """What one arm's topics are called, and what is on them."""

    target_topic: str
    pose_topic: str
    wrench_topic: str
    base: str
    wrench_frame: str  # the wrench is in the tool's axes unless this is `base`
    rate: float  # Hz of both topics
    noise: float  # N
    bias: tuple[float, float, float] = (0.0, 0.0, 0.0)  # N
    gain: float = 1.0  # from the force on the tool to what is read
    dead_band: float = 0.0  # N, taken off each of the base's axes
    best_effort: bool = False  # the wrench's publisher
    admittance: bool = False  # FZI's controller over stiff joints, and not crisp's torques


STACKS = {
    "kuka": Stack(
        "lbr/target_pose",
        "lbr/current_pose",
        "lbr/force_torque_broadcaster/wrench",
        base="lbr_link_0",
        wrench_frame="lbr_link_ee",
        rate=100,
        noise=0.3,
        gain=0.85,  # its estimate inverts a damped Jacobian
        dead_band=2.0,
    ),
    "franka": Stack(
        "NS_1/target_pose",
        "NS_1/current_pose",
        "NS_1/franka_robot_state_broadcaster/external_wrench_in_base_frame",
        base="base",
        wrench_frame="base",
        rate=1000,
        noise=0.3,
        bias=(2.0, -1.5, 3.0),
        gain=-1.0,
        best_effort=True,
    ),
    "ur": Stack(
        "cartesian_compliance_controller/target_frame",
        "cartesian_compliance_controller/current_pose",
        "force_torque_sensor_broadcaster/wrench",
        base="base_link",
        wrench_frame="tool0_controller",
        rate=500,
        noise=0.8,
        bias=(0.5, -0.4, 0.3),
        admittance=True,
    ),
}


class StandIn:
    """The tip of one arm among walls. Like both controllers, it keeps its last target for ever.

    Attributes:
        position: (3,) m.
        orientation: (4,) quaternion x, y, z, w, which never changes.
        contact: (3,) the true force of the walls on the tip, N.
        push: (3,) a further force on it, as of a hand, N.
        fed: Whether FZI's controller is given the wrench. If not, it is stiff.
    """

    def __init__(
        self, stack: Stack, start: Sequence[float], walls: Sequence[Wall] = (), seed: int = 0
    ) -> None:
        self.stack, self._rng = stack, np.random.default_rng(seed)
        self._walls = [(each.center, axes(each.yaw), np.array(each.size) / 2) for each in walls]
        self.position, self.orientation = np.array([*start, HEIGHT]), _DOWN.as_quat()
        self._to_tool = _DOWN.inv().as_matrix()
        self._target = self.position
        self._velocity, self.contact, self.push = np.zeros((3, 3))
        self.fed = True

    def follow(self, position: Array, frame: str, publishers: int = 1) -> None:
        """Take in a target, unless this controller would drop it."""
        dropped = frame != self.stack.base if self.stack.admittance else publishers > 1
        if not dropped:
            self._target = position

    def tick(self) -> None:
        """Let `PERIOD` pass."""
        self.contact = self._contact()
        error, outer = self._target - self.position, self.contact + self.push
        if self.stack.admittance:
            felt = outer + self.stack.bias @ self._to_tool  # it takes the sensor at its word
            wanted = _ADMITTANCE * (_STIFFNESS * error + self.fed * felt)
            self._velocity = self._velocity + (wanted - self._velocity) * PERIOD / _SERVO_LAG
        else:
            spring = _STIFFNESS * error.clip(-_ERROR_CLIP, _ERROR_CLIP)
            drive = spring - 2 * math.sqrt(_STIFFNESS) * self._velocity + outer
            free = self._velocity + drive * PERIOD / _MASS
            friction = _FRICTION * (1 if self._velocity.any() else _STICTION) * PERIOD / _MASS
            self._velocity = free * max(0.0, 1 - friction / max(math.hypot(*free), 1e-12))
        self.position = self.position + PERIOD * self._velocity

    def wrench(self) -> Array:
        """Return the force as the stack publishes it, (3,) N."""
        stack = self.stack
        force = stack.gain * (self.contact + self.push) + self._rng.normal(0, stack.noise, 3)
        force -= force.clip(-stack.dead_band, stack.dead_band)
        read = force if stack.wrench_frame == stack.base else self._to_tool @ force
        return np.asarray(read + stack.bias)

    def _contact(self) -> Array:
        force = np.zeros(3)
        for center, turn, half in self._walls:
            local = turn @ (self.position[:2] - center)
            outward = local - local.clip(-half, half)
            if (gap := math.hypot(*outward)) >= _TIP_RADIUS:
                continue
            if not gap:  # the centre is inside, so the nearest face pushes it out
                face = (half - np.abs(local)).argmin()
                outward[face], gap = np.sign(local[face]), abs(local[face]) - half[face]
            normal = outward @ turn / math.hypot(*outward)
            approach = -float(self._velocity[:2] @ normal)
            press = max(0.0, _WALL_STIFFNESS * (_TIP_RADIUS - gap) + _WALL_DAMPING * approach)
            sliding = self._velocity[:2] + approach * normal
            drag = _WALL_FRICTION * sliding / max(math.hypot(*sliding), 0.01)
            force[:2] += press * (normal - drag)
        return force
