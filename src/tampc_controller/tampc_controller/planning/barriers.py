"""Remembered contacts as the rollouts see them: short one-way walls."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tampc_controller.arrays import Array, Shapes


@dataclass(frozen=True)
class Barriers:
    """Each contact stops motion along its direction, within `reach` of its position.

    The other entries of the state go on changing, so a body can still turn against a wall.
    """

    contacts: Array  # position, m, and unit direction
    reach: float  # m

    shapes: ClassVar[Shapes] = {"contacts": ("n", "4")}

    def open_along(self, route: Array) -> "Barriers":
        """Return the barriers without those that `route`, (n, 2) m, goes through."""
        offsets = route[:, None] - self.contacts[:, :2]  # (n, contacts, 2)
        along, across = self.contacts[:, 2:], self.contacts[:, 3:1:-1] * [1, -1]
        depth, aside = (offsets * along).sum(axis=-1), np.abs((offsets * across).sum(axis=-1))
        level = self.reach / 2
        through = (depth[:-1] <= level) & (depth[1:] > level) & (aside[1:] < self.reach)
        return Barriers(self.contacts[~through.any(axis=0)], self.reach)
