"""All that a controller is told of a task."""

from dataclasses import dataclass

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import InputError


@dataclass(frozen=True)
class Goal:
    """Where to go, how near is near enough, and how many actions it may take."""

    position: Array  # the leading entries of the state, m
    tolerance: float  # m
    max_steps: int
    insert: bool = False  # end by searching for a hole there, and putting the peg in

    def __post_init__(self) -> None:
        if not 0 < self.tolerance < np.inf:
            raise InputError(f"tolerance must be positive and finite, not {self.tolerance}")

    def distance(self, state: Array) -> float:
        """Return the straight-line distance from `state`, m."""
        return float(np.linalg.norm(state[: len(self.position)] - self.position))
