"""A first guess at the actions that follow a route, for MPPI to improve.

Sampling alone aims within a tenth of a step in a plane, and far worse in seven dimensions.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.learning.model import NominalModel
from tampc_controller.touch.moves import held_motions
from tampc_controller.touch.space import Space, trial_actions

_LINEAR = 0.1  # steps by which a motion may differ from a linear map of the action


@dataclass(frozen=True)
class Pursuit:
    """The action that makes a move m is `rest + m @ gains`."""

    gains: Array  # (D, nu)
    rest: Array  # (nu,)
    low: Array
    high: Array

    @classmethod
    def of(cls, model: NominalModel, space: Space) -> Self | None:
        """Invert the model, unless the body has inertia or a lag, or is not linear."""
        system, actions = model.system, trial_actions(model.system)
        inputs = np.column_stack([actions, np.ones(len(actions))])
        first, steady = (
            held_motions(model, space, actions, steps=1),
            held_motions(model, space, actions),
        )
        fit = np.linalg.lstsq(inputs, first, rcond=None)[0]
        errors = np.linalg.norm(inputs @ fit - [first, steady], axis=-1)
        if np.quantile(errors, 0.9, axis=1).max() > _LINEAR:
            return None
        gains = np.linalg.pinv(fit[:-1], 1e-2)
        return cls(gains, -fit[-1] @ gains, system.action_low, system.action_high)

    def actions(self, waypoints: Array, offset: Array, horizon: int, cut: float) -> Array:
        """Return (horizon, nu) that each go as far along as they can, and cut no corner.

        Args:
            waypoints: (n, D) close together.
            offset: (D,) of the body from the first.
            horizon: Steps.
            cut: By how much a move may miss a waypoint.
        """
        here, plan = waypoints[0] + offset, np.tile(self.rest, (horizon, 1))
        waypoints, astray = waypoints[1:], float(np.linalg.norm(offset))
        for step in range(horizon):
            if not len(waypoints):
                break
            moves = waypoints - here
            changes = moves @ self.gains
            room = np.where(changes > 0, self.high, self.low) - self.rest
            shares = 1 / (changes / np.where(room, room, 1e-12)).max(axis=1).clip(1)
            count = min(int((shares == 1).cumprod().sum()) + 1, len(moves))
            ways = moves[:count] / np.linalg.norm(moves[:count], axis=1, keepdims=True).clip(1e-9)
            misses = np.square(moves[:count]).sum(axis=1) - (ways @ moves[:count].T).clip(0) ** 2
            slack = max(cut, astray) if step == 0 else cut  # it need not get back first
            last = max(int((np.tril(misses).max(axis=1) < slack**2).cumprod().sum()) - 1, 0)
            plan[step] += shares[last] * changes[last]
            here, waypoints = (
                here + shares[last] * moves[last],
                waypoints[last + (shares[last] == 1) :],
            )
        return plan
