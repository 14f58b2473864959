"""The terms that a plan's cost is the sum of.

A term is plain data. Called with a system, the states after each action (H, M, K, nx) and the
actions (H, 1, K, nu), it returns the cost of each of the K samples, averaged over the M rollouts.
"""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
import torch
from torch import Tensor

from tampc_controller.arrays import Array, Shapes
from tampc_controller.errors import InputError
from tampc_controller.learning.model import returned_tensor
from tampc_controller.measures import wrap
from tampc_controller.planning.following import OFF_ROUTE, cost_to_go
from tampc_controller.system import Measure, System

MAX_CLOSENESS = 1e5  # caps 1 / d^2 at a trap itself
_WINDOW = 2.0  # steps along the route that one step can gain
_TIE_BREAK = 0.02  # weight of V itself, which keeps the end of a plan sensible
_CHUNK = 100_000  # distances computed at once: few calls, but within the processor's cache


class CostTerm(Protocol):
    """One term of the cost."""

    kind: ClassVar[str]
    shapes: ClassVar[Shapes]

    def __call__(self, system: System, states: Tensor, actions: Tensor) -> Tensor:
        """Return the cost of each sample, (K,)."""
        ...


@dataclass(frozen=True)
class GoalCost:
    """sum_t c(x_t) + terminal_weight c(x_H), with the system's goal cost c."""

    kind: ClassVar[str] = "goal"
    shapes: ClassVar[Shapes] = {"goal": ("position",)}

    goal: Array
    terminal_weight: float

    def __call__(self, system: System, states: Tensor, actions: Tensor) -> Tensor:
        """Return the cost of each sample, (K,)."""
        goal = states.new_tensor(self.goal)
        costs = measured(system.goal_cost, "goal_cost", states, goal).mean(dim=1)
        return costs.sum(dim=0) + self.terminal_weight * costs[-1]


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


@dataclass(frozen=True)
class EffortCost:
    """sum_t weight |u_t|^2."""

    kind: ClassVar[str] = "effort"
    shapes: ClassVar[Shapes] = {}

    weight: float

    def __call__(self, system: System, states: Tensor, actions: Tensor) -> Tensor:
        """Return the cost of each sample, (K,)."""
        return self.weight * actions.square().sum(dim=(0, 1, 3))


@dataclass(frozen=True)
class TrapCost:
    """sum_t weight sum_traps s(u_t, u') / d(x_t, x')^2: do not do the same in the same place."""

    kind: ClassVar[str] = "trap"
    shapes: ClassVar[Shapes] = {"states": ("traps", "nx"), "actions": ("traps", "nu")}

    states: Array
    actions: Array
    weight: float

    def __call__(self, system: System, states: Tensor, actions: Tensor) -> Tensor:
        """Return the cost of each sample, (K,)."""
        total = states.new_zeros(states.shape[2])
        at_once = max(1, _CHUNK // states.shape[:3].numel())
        for trap_states, trap_actions in zip(
            states.new_tensor(self.states)[:, None, None, None].split(at_once),
            states.new_tensor(self.actions)[:, None, None, None].split(at_once),
            strict=True,
        ):
            near = closeness(measured(system.distance, "distance", states, trap_states))
            alike = measured(system.similarity, "similarity", actions, trap_actions)
            total += (near.sum(dim=2) * alike[:, :, 0]).sum(dim=(0, 1))
        return self.weight / states.shape[1] * total


@dataclass(frozen=True)
class RecoveryCost:
    """sum_t w_1 min d(x_t, nominal)^2 + w_2 min d(x_t, fastest)^2: the two ways back out."""

    kind: ClassVar[str] = "recovery"
    shapes: ClassVar[Shapes] = {"nominal": ("a", "nx"), "fastest": ("b", "nx"), "weights": ("2",)}

    nominal: Array  # the last states in nominal dynamics
    fastest: Array  # the states that allowed the longest steps since
    weights: Array

    def __call__(self, system: System, states: Tensor, actions: Tensor) -> Tensor:
        """Return the cost of each sample, (K,)."""
        total = states.new_zeros(states.shape[2])
        for targets, weight in zip((self.nominal, self.fastest), self.weights, strict=True):
            if len(targets):
                each = states.new_tensor(targets)[:, None, None, None]
                nearest = measured(system.distance, "distance", states, each).amin(dim=0)
                total += float(weight) * nearest.square().mean(dim=1).sum(dim=0)
        return total


COST_TERMS: dict[str, type[CostTerm]] = {
    term.kind: term for term in (GoalCost, RouteCost, TurnCost, EffortCost, TrapCost, RecoveryCost)
}


def closeness(distances: Tensor) -> Tensor:
    """Return min(1 / d^2, MAX_CLOSENESS)."""
    return distances.square().clamp_(min=1 / MAX_CLOSENESS).reciprocal_()


def measured(measure: Measure, name: str, a: Tensor, b: Tensor) -> Tensor:
    """Call one of a system's measures, which may be a user's, and check what it returns."""
    result = returned_tensor(measure(a, b), name, like=a)
    expected = np.broadcast_shapes(a.shape[:-1], b.shape[:-1])
    if result.shape != expected:
        raise InputError(
            f"{name} must reduce the last axis and broadcast over the others: for shapes "
            f"{tuple(a.shape)} and {tuple(b.shape)} it gave {tuple(result.shape)}, not {expected}"
        )
    return result
