"""The far end of the spring: where a motion wants it, and how it gets there within the limits."""

import math
from dataclasses import dataclass, field

import numpy as np

from tampc_arm.settings import Limits
from tampc_common.arrays import Array

_TURNING_SPEED = 0.35  # rad/s
_LEVER = 0.2  # m: a turn may speed up as fast as a point this far from the tip


@dataclass(frozen=True)
class Aim:
    """Where the setpoint should go."""

    position: Array  # (3,) m
    turn: Array = field(default_factory=lambda: np.zeros(3))  # from upright, a rotation vector
    speed: float = math.inf  # m/s
    soft: bool = False  # the tool is to give way to forces that are too small to be a contact
    idle: bool = False  # no motion is under way


class Setpoint:
    """Follows an Aim. It never leaves the workspace, and is never faster than the limit."""

    def __init__(self, position: Array, limits: Limits, acceleration: float) -> None:
        self._limits, self._acceleration = limits, acceleration
        self.position, self.velocity = position, np.zeros(3)
        self.turn, self.spin = np.zeros((2, 3))
        self.arrived = True  # it is as near to its aim as it may get

    def follow(self, aim: Aim, seconds: float) -> None:
        """Move on for `seconds`."""
        limits, box = self._limits, (self._limits.workspace_low, self._limits.workspace_high)
        way, speed = aim.position.clip(*box) - self.position, min(aim.speed, limits.speed)
        self.velocity = towards(way, self.velocity, speed, self._acceleration, seconds)
        turning = _TURNING_SPEED * min(1.0, limits.speed / _LEVER / _TURNING_SPEED)
        self.spin = towards(
            aim.turn - self.turn, self.spin, turning, self._acceleration / _LEVER, seconds
        )
        low, high = np.minimum(box[0], self.position), np.maximum(box[1], self.position)
        self.position = (self.position + seconds * self.velocity).clip(low, high)
        self.turn = self.turn + seconds * self.spin
        self.arrived = math.hypot(*way, *_LEVER * (aim.turn - self.turn)) < 1e-4


def towards(way: Array, velocity: Array, speed: float, acceleration: float, dt: float) -> Array:
    """Return the next velocity of a point that is to come to rest `way` from where it is."""
    distance = math.hypot(*way)
    braking = math.sqrt(2 * acceleration * distance + (acceleration * dt) ** 2) - acceleration * dt
    change = way * min(speed, braking) / max(distance, 1e-12) - velocity
    return velocity + change * min(1.0, acceleration * dt / max(math.hypot(*change), 1e-12))
