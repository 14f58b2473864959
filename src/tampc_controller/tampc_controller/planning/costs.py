"""The terms that a plan's cost is the sum of.

A term is plain data. Called with a system, the states after each action (H, M, K, nx) and the
actions (H, 1, K, nu), it returns the cost of each of the K samples, averaged over the M rollouts.
"""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from torch import Tensor

from tampc_common.arrays import Array, Shapes
from tampc_common.errors import InputError
from tampc_common.registry import Registry
from tampc_controller.learning.model import NominalModel, returned_tensor
from tampc_controller.problem.system import Measure, System

MAX_CLOSENESS = 1e5  # caps 1 / d^2 at a trap itself
_OUT_OF_BOUNDS = 1e4  # for a step beyond them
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
class EffortCost:
    """sum_t weight |u_t|^2."""

    kind: ClassVar[str] = "effort"
    shapes: ClassVar[Shapes] = {}

    weight: float

    def __call__(self, system: System, states: Tensor, actions: Tensor) -> Tensor:
        """Return the cost of each sample, (K,)."""
        return self.weight * actions.square().sum(dim=(0, 1, 3))


@dataclass(frozen=True)
class BoundsCost:
    """sum_t sum_i weight_i (how far x_t,i is beyond the system's bounds)."""

    kind: ClassVar[str] = "bounds"
    shapes: ClassVar[Shapes] = {"weights": ("nx",)}

    weights: Array

    def __call__(self, system: System, states: Tensor, actions: Tensor) -> Tensor:
        """Return the cost of each sample, (K,)."""
        inside = states.clamp(
            states.new_tensor(system.state_low), states.new_tensor(system.state_high)
        )
        return ((states - inside).abs() @ states.new_tensor(self.weights)).mean(dim=1).sum(dim=0)


def bounds_costs(model: NominalModel) -> tuple[BoundsCost, ...]:
    """Return a cost that outweighs the others, or nothing if the system has no bounds."""
    if np.isinf([model.system.state_low, model.system.state_high]).all():
        return ()
    return (BoundsCost(_OUT_OF_BOUNDS / model.ranges.change_range),)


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


COST_TERMS = Registry[type[CostTerm]](
    "cost term",
    **{term.kind: term for term in (GoalCost, EffortCost, BoundsCost, TrapCost, RecoveryCost)},
)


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
