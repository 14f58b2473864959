"""The cost of following a route, as terms for MPPI."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from tampc_common.arrays import Array, Shapes
from tampc_common.errors import InputError
from tampc_controller.problem.measures import wrap
from tampc_controller.problem.system import System
from tampc_controller.touch.following import OFF_ROUTE, cost_to_go

_WINDOW = 2.0  # steps along the route that one step can gain
_TIE_BREAK = 0.02  # weight of V itself, which keeps the end of a plan sensible


@dataclass(frozen=True)
class RouteCost:
    """sum_t min_{s <= t} V(x_s), in steps, where V(x) = min_i (way left from w_i + 2 |x - w_i|).

    V is the cost-to-go along the waypoints w. Only the best so far counts, so a detour that a
    turn needs costs no more than its time, and standing still is never the cheapest plan.
    """

    kind: ClassVar[str] = "route"
    shapes: ClassVar[Shapes] = {"waypoints": ("n", "3")}

    waypoints: Array  # evenly spaced: x and y, m, and the system's first angle
    lever: float  # m that a radian of that angle counts as; 0 if it does not matter
    step_length: float  # m
    arrival: float  # m from the last waypoint, within which V is 0

    def __call__(self, system: System, states: Tensor, actions: Tensor) -> Tensor:
        """Return the cost of each sample, (K,)."""
        if len(self.waypoints) < 2 or self.step_length <= 0 or system.position_size != 2:
            raise InputError("RouteCost needs a plane, two waypoints and a positive step_length")
        origin = self.waypoints[-1] * [1, 1, 0]
        spacing = float(
            np.linalg.norm((self.waypoints[1] - self.waypoints[0]) * [1, 1, self.lever])
        )
        window = min(len(self.waypoints), 1 + int(_WINDOW * self.step_length / max(spacing, 1e-9)))
        entries = (0, 1, (*system.angles, 0)[0])
        poses = torch.stack([states[..., i] - at for i, at in zip(entries, origin, strict=True)])
        values = cost_to_go(
            poses.flatten(2).cpu().contiguous().numpy(),
            (self.waypoints - origin).astype(np.float32),
            np.float32(self.lever),
            window,
        )
        values = (values - np.float32(OFF_ROUTE * self.arrival)).clip(0)
        costs = (np.minimum.accumulate(values) + _TIE_BREAK * values).sum(axis=0) / self.step_length
        return torch.from_numpy(costs).view(states.shape[1:3]).mean(dim=0)


@dataclass(frozen=True)
class TurnCost:
    """sum_t weight |turn - (angle_t - start)|, with the system's first angle counted past pi."""

    kind: ClassVar[str] = "turn"
    shapes: ClassVar[Shapes] = {}

    turn: float  # rad
    start: float  # rad
    weight: float

    def __call__(self, system: System, states: Tensor, actions: Tensor) -> Tensor:
        """Return the cost of each sample, (K,)."""
        if not system.angles:
            raise InputError("TurnCost needs a system whose state has an angle")
        angles = states[..., system.angles[0]]
        turned = wrap(angles.diff(dim=0, prepend=torch.full_like(angles[:1], self.start))).cumsum(0)
        return self.weight * (self.turn - turned).abs().mean(dim=1).sum(dim=0)
