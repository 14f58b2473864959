"""Stopping finished rollouts at barriers."""

import numpy as np
import torch
from torch import Tensor

from tampc_controller.arrays import Array, Floats
from tampc_controller.compiled import compiled
from tampc_controller.planning.barriers import Barriers


def stop_at_barriers(barriers: Barriers, start: Array, states: Tensor) -> None:
    """Shorten each move of `states`, (H, M, K, nx), where it meets a barrier, in place.

    Later moves are made from the new position unchanged, which is exact for dynamics that do not
    depend on the position.
    """
    origin = states.new_tensor(start[:2])
    offsets = (states[..., :2] - origin).permute(3, 0, 1, 2).flatten(2).cpu().contiguous().numpy()
    contacts = (barriers.contacts - [*start[:2], 0, 0]).astype(np.float32)
    _stop(offsets[0], offsets[1], contacts, np.float32(barriers.reach))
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
