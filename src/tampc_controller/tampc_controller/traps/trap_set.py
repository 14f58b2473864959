"""Recognising a trap (paper, Algorithm 2), and the set of those that have been met."""

from collections.abc import Sequence

import numpy as np
import torch

from tampc_common.arrays import Array
from tampc_controller.planning.costs import TrapCost, closeness, measured
from tampc_controller.problem.decision import Trap
from tampc_controller.problem.system import System
from tampc_controller.settings.schema import TrapSettings
from tampc_controller.traps.transition import Transition, distances

_WEIGHT_LIMITS = (2e-15, 1e15)


def entering_trap(
    system: System, attempt: Sequence[Transition], nominal_speed: float, settings: TrapSettings
) -> bool:
    """Return whether d(x_a, x_t) / (t - a) < tolerance v0 for some window that ends now.

    Args:
        system: For its distance.
        attempt: The transitions since non-nominal mode began or the last recovery ended.
        nominal_speed: v0.
        settings: Only windows longer than `window` steps count.
    """
    if len(attempt) <= settings.window or attempt[-1].idle:
        return False
    starts = [transition.state for transition in attempt][: -settings.window]
    steps = len(attempt) - np.arange(len(starts))
    speeds = distances(system, starts, attempt[-1].next_state) / steps
    return bool(speeds.min() < settings.tolerance * nominal_speed)


class TrapSet:
    """The traps met so far, and the weight of the cost that keeps the plan away from them."""

    def __init__(self, system: System, settings: TrapSettings, steady: float | None = None) -> None:
        """Start with no traps. A `steady` weight is neither annealed nor normalised."""
        self._system, self._settings, self._steady = system, settings, steady
        self.traps: tuple[Trap, ...] = ()
        self.weight = steady or 1.0

    def add_slowest(self, attempt: Sequence[Transition]) -> None:
        """Store the transition that fell shortest of its expected movement, if any did."""
        short = [each for each in attempt if not each.idle and each.moved < each.expected]
        if short:
            slowest = min(short, key=lambda each: each.moved / each.expected)
            traps = (*self.traps, Trap(slowest.state, slowest.action))
            self.traps = traps[-self._settings.capacity :]

    def anneal(self) -> None:
        """Shrink the weight, so that no trap bars the way for ever."""
        self._set_weight(self.weight * self._settings.annealing)

    def normalise(self, states: Sequence[Array], goal: Array) -> None:
        """Set the weight at which the trap cost is as large as the goal cost around `states`."""
        if not self.traps:
            return
        around = torch.tensor(np.array(states))
        traps = torch.tensor(np.array([trap.state for trap in self.traps]))[:, None]
        trap_cost = closeness(measured(self._system.distance, "distance", around, traps)).sum(dim=0)
        goal_cost = measured(self._system.goal_cost, "goal_cost", around, torch.tensor(goal))
        balanced = float(np.median((goal_cost / trap_cost).numpy()))
        alternating = self._settings.normalisation != "balanced"
        self._set_weight(balanced / self.weight if alternating else balanced)

    def costs(self) -> tuple[TrapCost, ...]:
        """Return the trap cost, or nothing while there are no traps."""
        if not self.traps:
            return ()
        states = np.array([trap.state for trap in self.traps])
        return (TrapCost(states, np.array([trap.action for trap in self.traps]), self.weight),)

    def _set_weight(self, weight: float) -> None:
        self.weight = self._steady or float(np.clip(weight, *_WEIGHT_LIMITS))
