"""The paper's state distance, control similarity and goal cost.

Each takes tensors whose last axis is the state or action, and broadcasts over the others. They
work an entry at a time, because rollouts store each entry contiguously.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from torch import Tensor

    from tampc_common.arrays import Array

Values = TypeVar("Values", "Tensor", "Array")


def wrap(angle: Values) -> Values:
    """Return the same angle in [-pi, pi]."""
    wrapped: Values = angle - math.tau * (angle / math.tau).round()
    return wrapped


@dataclass(frozen=True)
class WeightedDistance:
    """d(a, b) = |w * (a - b)|, with differences of angles wrapped."""

    weights: tuple[float, ...]
    angles: tuple[int, ...] = ()

    def __call__(self, a: Tensor, b: Tensor) -> Tensor:
        """Return the distance between states."""
        squares = []
        for entry, weight in enumerate(self.weights):
            if weight:
                difference = a[..., entry] - b[..., entry]
                if entry in self.angles:
                    difference = wrap(difference)
                squares.append((difference if weight == 1 else difference.mul_(weight)).square_())
        return sum(squares[1:], squares[0]).sqrt_()


@dataclass(frozen=True)
class CosineSimilarity:
    """s(u, v) = max(0, cos(u, v)) over some entries; 0 if either is zero there."""

    entries: tuple[int, ...]

    def __call__(self, u: Tensor, v: Tensor) -> Tensor:
        """Return the similarity of actions, in [0, 1]."""
        lengths = (self._dot(u, u) * self._dot(v, v)).sqrt_().clamp_(min=1e-12)
        return (self._dot(u, v) / lengths).clamp_(0, 1)

    def _dot(self, u: Tensor, v: Tensor) -> Tensor:
        products = [u[..., entry] * v[..., entry] for entry in self.entries]
        return sum(products[1:], products[0])


@dataclass(frozen=True)
class QuadraticGoalCost:
    """q |p - goal|^2, with differences of angles wrapped."""

    weight: float = 1.0
    position: tuple[int, ...] = ()  # the state's entries that are p; by default the first
    angles: tuple[int, ...] = ()

    def __call__(self, states: Tensor, goal: Tensor) -> Tensor:
        """Return the cost of being in each state."""
        squares: list[Tensor] = []
        for entry, wanted in zip(self.position or range(len(goal)), goal, strict=True):
            difference = states[..., entry] - wanted
            squares.append((wrap(difference) if entry in self.angles else difference).square_())
        return sum(squares[1:], squares[0]).mul_(self.weight)
