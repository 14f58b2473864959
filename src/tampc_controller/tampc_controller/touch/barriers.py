"""Remembered contacts as the rollouts see them: short one-way walls."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from tampc_common.arrays import Array, Floats, Shapes
from tampc_common.errors import InputError
from tampc_controller.planning.compiled import compiled
from tampc_controller.problem.system import System


@dataclass(frozen=True)
class Barriers:
    """Each contact stops motion along its direction, within `reach` of its position.

    The other entries of the state go on changing, so a body can still turn against a wall.
    """

    contacts: Array  # position, m, and unit direction
    reach: float  # m

    kind: ClassVar[str] = "barriers"
    shapes: ClassVar[Shapes] = {"contacts": ("n", "4")}

    def open_along(self, route: Array) -> "Barriers":
        """Return the barriers without those that `route`, (n, 2) m, goes through."""
        offsets = route[:, None] - self.contacts[:, :2]  # (n, contacts, 2)
        along, across = self.contacts[:, 2:], self.contacts[:, 3:1:-1] * [1, -1]
        depth, aside = (offsets * along).sum(axis=-1), np.abs((offsets * across).sum(axis=-1))
        level = self.reach / 2
        through = (depth[:-1] <= level) & (depth[1:] > level) & (aside[1:] < self.reach)
        return Barriers(self.contacts[~through.any(axis=0)], self.reach)

    def __call__(self, system: System, start: Array, states: Tensor) -> None:
        """Shorten each move of `states`, (H, M, K, nx), where it meets a barrier, in place.

        Later moves are made from the new position unchanged, which is exact for dynamics that do
        not depend on the position.
        """
        if system.position_size != 2:
            raise InputError("barriers need a system that moves in a plane")
        origin = states.new_tensor(start[:2])
        offsets = (
            (states[..., :2] - origin).permute(3, 0, 1, 2).flatten(2).cpu().contiguous().numpy()
        )
        contacts = (self.contacts - [*start[:2], 0, 0]).astype(np.float32)
        _stop(offsets[0], offsets[1], contacts, np.float32(self.reach))
        stopped = torch.from_numpy(offsets).to(states).unflatten(2, states.shape[1:3])
        states[..., :2] = stopped.permute(1, 2, 3, 0) + origin


@compiled
def _stop(xs: Floats, ys: Floats, contacts: Floats, reach: np.float32) -> None:
    """Do that to positions (H, particles) relative to the start, a step of all at a time."""
    zero, one, count = np.float32(0), np.float32(1), xs.shape[1]
    x, y = np.zeros(count, np.float32), np.zeros(count, np.float32)
    free_x, free_y = x.copy(), y.copy()
    for t in range(len(xs)):
        dx, dy, share = xs[t] - free_x, ys[t] - free_y, np.ones(count, np.float32)
        free_x[:], free_y[:] = xs[t], ys[t]
        for px, py, nx, ny in contacts:
            for k in range(count):
                gap, advance = (px - x[k]) * nx + (py - y[k]) * ny, dx[k] * nx + dy[k] * ny
                made = max(gap, zero) / advance
                aside = (x[k] + made * dx[k] - px) * ny - (y[k] + made * dy[k] - py) * nx
                met = (advance > zero) & (gap > -reach) & (abs(aside) < reach)
                share[k] = min(share[k], made if met else one)
        x += share * dx
        y += share * dy
        xs[t], ys[t] = x, y
