"""The part of Algorithm 1 that says what getting to the goal costs."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array
from tampc_common.errors import InputError
from tampc_common.goal import Goal
from tampc_common.registry import Registry
from tampc_controller.learning.model import NominalModel
from tampc_controller.planning.costs import CostTerm, GoalCost
from tampc_controller.planning.request import Constraint
from tampc_controller.problem.decision import Memory
from tampc_controller.problem.system import System
from tampc_controller.settings.schema import Settings
from tampc_controller.traps.transition import Transition


class Guide:
    """The paper's guide: the system's goal cost, whatever has happened. Others learn as they go.

    Attributes:
        trap_weight: The weight of the trap cost that suits this guide's cost throughout, if any.
    """

    trap_weight: float | None = None

    def __init__(self, model: NominalModel, settings: Settings, goal: Goal, memory: Memory) -> None:
        self._model, self._settings, self._goal = model, settings, goal

    @classmethod
    def load_memory(cls, path: Path, system: System) -> Memory:
        """Read what `save_memory` wrote; an empty memory if the file does not exist."""
        raise InputError("memory: this method remembers no contacts; tampc does")

    def save_memory(self, path: Path, last_state: Array | None, state: Array) -> None:
        """Write what has been felt, up to the unobserved step from `last_state` to `state`."""

    def set_goal(self, goal: Goal) -> None:
        """Head for another goal."""
        self._goal = goal

    def observe(self, transition: Transition) -> None:
        """Take in a step, in any mode."""

    def note_trap(self) -> None:
        """Take in that the system is stuck."""

    def anticipated(self, state: Array) -> Array:
        """Return the state to plan from, given the one that was measured."""
        return state

    def objective(self, state: Array) -> tuple[CostTerm, int]:
        """Return the cost of getting on from `state`, and the steps to plan it over."""
        mppi = self._settings.mppi
        return GoalCost(self._goal.position, mppi.terminal_weight), mppi.horizon

    def suggestion(self, state: Array) -> Array | None:
        """After `objective`, return (H, nu) actions to improve instead of the last plan, if any."""
        return None

    def constraint(self, state: Array) -> Constraint | None:
        """Return where rollouts from `state` cannot go."""
        return None

    def allows(self, changes: Array) -> NDArray[np.bool_]:
        """Return which of some changes of state, (n, nx), a recovery may make."""
        return np.ones(len(changes), bool)

    def outlook(self) -> dict[str, Any]:
        """Return what it adds to a Decision, by field."""
        return {}


GUIDES = Registry[type[Guide]]("guide", goal=Guide)
