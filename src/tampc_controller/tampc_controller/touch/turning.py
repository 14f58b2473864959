"""Turning against a wall, which is the only way off it for a body that cannot back out."""

import math

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.touch.space import Space

_TRAPS_A_SIDE = 2  # after which the turn is tried the other way
_HARD_TO_LEAVE = 0.8  # rad of turning against one obstacle


class Turning:
    """Keeps to one way of turning in one place, as each change of mind undoes the last.

    Attributes:
        side: +1 for anticlockwise, -1 for clockwise, or 0 while there is no such turn.
        was_hard: Whether some wall has been hard to leave.
    """

    def __init__(self, space: Space) -> None:
        self._space, self.side, self.was_hard, self._traps = space, 0, False, 0
        self._place, self._began = np.zeros(space.places), 0.0

    def side_at(self, configuration: Array) -> int:
        """Return the side, which is given up a radian's worth of travel from where it was taken."""
        if math.dist(configuration[: self._space.places], self._place) > 1 / self._space.scale[-1]:
            self.side = 0
        return self.side

    def note_route(self, route: Array) -> None:
        """Take in a new route, which may begin with a turn on the spot."""
        if turn := first_turn(route):
            self._began = self._began if self.side else route[0, -1]
            self.side, self._place = int(np.sign(turn)), route[0, :-1]
            turned = math.remainder((route[0, -1] - self._began) * self._space.scale[-1], math.tau)
            self.was_hard |= abs(turned) > _HARD_TO_LEAVE

    def note_trap(self) -> None:
        """Take in that the body is stuck."""
        self._traps, self.was_hard = self._traps + 1, True
        if self._traps % _TRAPS_A_SIDE == 0:
            self.side = -self.side


def first_turn(route: Array) -> float:
    """Return how far the heading turns before the route leaves its first place."""
    here = np.logical_and.accumulate((route[:, :-1] == route[0, :-1]).all(axis=1))
    return float(route[here][-1, -1] - route[0, -1])
