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

    contacts: Array  # a position, and a unit direction
    reach: float  # m

    kind: ClassVar[str] = "barriers"
    shapes: ClassVar[Shapes] = {"contacts": ("n", "twice the position")}

    def open_along(self, route: Array) -> "Barriers":
        """Return the barriers without those that `route`, (n, d) m, goes through."""
        places, directions = np.hsplit(self.contacts, 2)
        offsets = route[:, None] - places  # (n, contacts, d)
        depth, level = (offsets * directions).sum(axis=-1), self.reach / 2
        within = np.square(offsets).sum(axis=-1) - depth**2 < self.reach**2
        through = (depth[:-1] <= level) & (depth[1:] > level) & within[1:]
        return Barriers(self.contacts[~through.any(axis=0)], self.reach)

    def __call__(self, system: System, start: Array, states: Tensor) -> None:
        """Shorten each move of `states`, (H, M, K, nx), where it meets a barrier, in place.

        Later moves are made from the new position unchanged, which is exact for dynamics that do
        not depend on the position.
        """
        if self.contacts.shape[1] != 2 * system.position_size:
            raise InputError("barriers need a place and a direction, each as long as the position")
        origin, position = start[system.position], system.position
        places, directions = np.hsplit(self.contacts, 2)
        offsets = states[..., position] - states.new_tensor(origin)
        paths = offsets.permute(0, 3, 1, 2).flatten(2).cpu().contiguous().numpy()
        _stop(
            paths,
            (places - origin).astype(np.float32),
            directions.astype(np.float32),
            np.float32(self.reach),
        )
        stopped = torch.from_numpy(paths).to(states).unflatten(2, states.shape[1:3])
        states[..., position] = stopped.permute(0, 2, 3, 1) + states.new_tensor(origin)


@compiled
def _stop(paths: Floats, places: Floats, directions: Floats, reach: np.float32) -> None:
    """Do that to positions (H, d, particles) relative to the start, a step of all at a time."""
    zero, one, (_, size, count) = np.float32(0), np.float32(1), paths.shape
    here, free = np.zeros((size, count), np.float32), np.zeros((size, count), np.float32)
    gap, advance, aside = here[0].copy(), here[0].copy(), here[0].copy()
    for t in range(len(paths)):
        move, share = paths[t] - free, np.ones(count, np.float32)
        free[:] = paths[t]
        for i in range(len(places)):
            gap[:], advance[:], aside[:] = 0, 0, 0
            for axis in range(size):
                place, direction = places[i, axis], directions[i, axis]
                for k in range(count):
                    gap[k] += (place - here[axis, k]) * direction
                    advance[k] += move[axis, k] * direction
            for axis in range(size):
                place, direction = places[i, axis], directions[i, axis]
                for k in range(count):
                    met_at = here[axis, k] + max(gap[k], zero) / advance[k] * move[axis, k]
                    aside[k] += (met_at - place + min(gap[k], zero) * direction) ** 2
            for k in range(count):
                met = (advance[k] > zero) & (gap[k] > -reach) & (aside[k] < reach * reach)
                share[k] = min(share[k], max(gap[k], zero) / advance[k] if met else one)
        here += share * move
        paths[t] = here
