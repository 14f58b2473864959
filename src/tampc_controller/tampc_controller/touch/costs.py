"""The cost of following a route, as terms for MPPI."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from tampc_common.arrays import Array, Shapes
from tampc_common.errors import InputError
from tampc_controller.problem.measures import wrap
from tampc_controller.problem.system import System
from tampc_controller.touch.following import OFF_ROUTE, cost_to_go

_SLACK = 0.6  # steps along the route that a step can gain, beyond the length of a diagonal one
_TIE_BREAK = 0.02  # weight of V itself, which keeps the end of a plan sensible


@dataclass(frozen=True)
class RouteCost:
    """sum_t min_{s <= t} V(x_s), in steps, where V(x) = min_i (way left from w_i + 2 |x - w_i|).

    V is the cost-to-go along the waypoints w. Only the best so far counts, so a detour that a
    turn needs costs no more than its time, and standing still is never the cheapest plan.
    """

    kind: ClassVar[str] = "route"
    shapes: ClassVar[Shapes] = {"waypoints": ("n", "D")} | dict.fromkeys(
        ("entries", "scale", "matters"), ("D",)
    )

    waypoints: Array  # configurations, evenly spaced
    entries: NDArray[np.int64]  # of the state that those are made of
    scale: Array  # and what each is divided by
    matters: Array  # 1 for the entries of the last waypoint that are to be met, else 0
    exact: bool  # the body can go any way, so it is to cut no corner
    arrival: float  # distance from the last waypoint, within which V is 0

    def __call__(self, system: System, states: Tensor, actions: Tensor) -> Tensor:
        """Return the cost of each sample, (K,)."""
        entries = self.entries.astype(np.int64).tolist()
        if (
            len(self.waypoints) < 2
            or not entries
            or not set(entries) <= set(range(system.state_size))
        ):
            raise InputError("RouteCost needs two waypoints, and entries of the state")
        if (self.scale <= 0).any():
            raise InputError("RouteCost needs a positive scale")
        origin, spacing = self.waypoints[-1], math.dist(*self.waypoints[:2])
        poses = (
            states.permute(3, 0, 1, 2).cpu().numpy()[entries].reshape(len(entries), len(states), -1)
        )
        poses -= (origin * self.scale)[:, None, None].astype(np.float32)
        poses /= self.scale[:, None, None].astype(np.float32)
        values = cost_to_go(
            np.ascontiguousarray(poses),
            (self.waypoints - origin).astype(np.float32),
            (np.isin(entries, system.angles) * math.tau / self.scale).astype(np.float32),
            self.matters.astype(np.float32),
            min(len(self.waypoints), 1 + int((len(entries) ** 0.5 + _SLACK) / max(spacing, 1e-9))),
            self.exact,
        )
        values = (values - np.float32(OFF_ROUTE * self.arrival)).clip(0)
        costs = (np.minimum.accumulate(values) + _TIE_BREAK * values).sum(axis=0)
        return torch.from_numpy(costs).view(states.shape[1:3]).mean(dim=0)


@dataclass(frozen=True)
class TurnCost:
    """sum_t weight |turn - (angle_t - start)|, with the angle counted past pi."""

    kind: ClassVar[str] = "turn"
    shapes: ClassVar[Shapes] = {}

    entry: int  # of the state
    turn: float  # rad
    start: float  # rad
    weight: float

    def __call__(self, system: System, states: Tensor, actions: Tensor) -> Tensor:
        """Return the cost of each sample, (K,)."""
        if self.entry not in system.angles:
            raise InputError("TurnCost needs an entry of the state that is an angle")
        angles = states[..., self.entry]
        turned = wrap(angles.diff(dim=0, prepend=torch.full_like(angles[:1], self.start))).cumsum(0)
        return self.weight * (self.turn - turned).abs().mean(dim=1).sum(dim=0)
