"""Remembered contacts as the rollouts see them: short one-way walls."""

from dataclasses import dataclass
from typing import ClassVar

from tampc_controller.arrays import Array, Shapes


@dataclass(frozen=True)
class Barriers:
    """Each contact stops motion along its direction, within `reach` of its position.

    The other entries of the state go on changing, so a body can still turn against a wall.
    """

    contacts: Array  # position, m, and unit direction
    reach: float  # m

    shapes: ClassVar[Shapes] = {"contacts": ("n", "4")}
