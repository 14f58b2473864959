"""All that a controller is told of a task."""

import math
from dataclasses import dataclass

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import InputError
from tampc_common.robots import Robot


@dataclass(frozen=True)
class Goal:
    """Where to go, how near is near enough, and how many actions it may take."""

    position: Array  # m, or rad
    tolerance: float | Array  # a distance, or a bound on each entry
    max_steps: int
    insert: bool = False  # end by searching for a hole there, and putting the peg in
    entries: tuple[int, ...] = ()  # of the state that the position is of; by default the first
    angles: tuple[int, ...] = ()  # those of the position that wrap
    tool: bool = False  # the position is x, y and z of a robot's tool, and not of its joints
    robot: Robot | None = None  # whose joints the state begins with
    others: tuple[Array, ...] = ()  # more positions of those joints, any of which would do

    def __post_init__(self) -> None:
        if not 0 < np.min(self.tolerance) <= np.max(self.tolerance) < np.inf:
            raise InputError(f"tolerance must be positive and finite, not {self.tolerance}")

    @property
    def radius(self) -> float:
        """A distance within which the goal is surely reached."""
        return float(np.min(self.tolerance))

    @property
    def unit(self) -> str:
        """That of a distance from the goal."""
        return "rad" if self.robot and not self.tool else "m"

    def offset(self, state: Array) -> Array:
        """Return the position of `state` less the goal's, with angles wrapped."""
        if self.tool and self.robot:
            return self.robot.tool_position(state[: len(self.robot.joints)]) - self.position
        offset = state[list(self.entries or range(len(self.position)))] - self.position
        for angle in self.angles:
            offset[angle] = math.remainder(offset[angle], math.tau)
        return offset

    def distance(self, state: Array) -> float:
        """Return the straight-line distance from `state`."""
        return float(np.linalg.norm(self.offset(state)))

    def is_reached(self, state: Array) -> bool:
        """Return whether `state` is within the tolerance."""
        if np.ndim(self.tolerance):
            return bool((np.abs(self.offset(state)) <= self.tolerance).all())
        return self.distance(state) <= self.radius
