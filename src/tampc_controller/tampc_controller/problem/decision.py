"""The one interface of every method: a state in, a decision out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from tampc_common.arrays import Array
from tampc_common.goal import Goal

Memory = Mapping[str, Array]  # what an episode felt, by name, for a later one in the same place


class Mode(StrEnum):
    """The three modes of Algorithm 1."""

    NOMINAL = "nominal"
    NON_NOMINAL = "non_nominal"
    RECOVERY = "recovery"


@dataclass(frozen=True)
class Trap:
    """A state, and the action that made least progress from it."""

    state: Array  # (nx,)
    action: Array  # (nu,)


@dataclass(frozen=True)
class Plan:
    """What the planner answers."""

    actions: Array  # (H, nu); the first is the one to take
    path: Array  # (H, nx) the states that the best sample is expected to lead to
    costs: dict[str, float]  # each cost term, averaged over the samples as the actions are
    # The positions of some samples, (R, H, position), and their costs, (R,), from best to worst.
    rollouts: Array = field(default_factory=lambda: np.empty((0, 0, 0)))
    rollout_costs: Array = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Decision:
    """The action for one step, and why it was chosen."""

    action: Array  # (nu,) finite and within the system's bounds
    mode: Mode
    reason: str  # one sentence on why the controller is in this mode
    prediction_error: float = 0.0  # of the last transition, in units of the expected error
    threshold: float = 0.0  # the prediction error above which dynamics are non-nominal
    traps: tuple[Trap, ...] = ()
    trap_weight: float = 0.0
    recovery_targets: tuple[Array, ...] = ()
    plan: Plan | None = None
    # With d entries in the position: (n, 2 d) places and the directions stopped there, and (n, d).
    contacts: Array = field(default_factory=lambda: np.empty((0, 4)))
    route: Array = field(default_factory=lambda: np.empty((0, 2)))


class Controller(Protocol):
    """A method on its way to a goal."""

    def step(self, state: ArrayLike) -> Decision:
        """Take in the state that the last action led to, or the start, and decide the next."""
        ...

    def set_goal(self, goal: Goal) -> None:
        """Head for another goal, with all that has been felt."""
        ...
