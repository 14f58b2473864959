"""The high-level controller (paper, Algorithm 1)."""

from collections import deque
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tampc_controller.arrays import Array, as_array
from tampc_controller.decision import Decision, Mode, Plan
from tampc_controller.episode import Goal
from tampc_controller.learning.model import NominalModel
from tampc_controller.mapping.belief import Memory
from tampc_controller.online.bandit import Bandit
from tampc_controller.online.horizon import RecedingHorizon
from tampc_controller.online.navigator import Navigator
from tampc_controller.online.nominal import NominalMonitor
from tampc_controller.online.recovery import Recovery
from tampc_controller.online.residual import Residual
from tampc_controller.online.shake import shake
from tampc_controller.online.transition import Transition
from tampc_controller.online.traps import TrapSet, entering_trap
from tampc_controller.planning.costs import CostTerm, EffortCost, GoalCost, TurnCost
from tampc_controller.planning.request import Planner
from tampc_controller.settings import Settings

_LOOK_BACK = 200  # transitions; bounds the time and memory of a step


class TrapAwareController:
    """Chooses the model and the cost that MPPI plans with, by what the last steps were like."""

    def __init__(
        self,
        model: NominalModel,
        settings: Settings,
        goal: Goal,
        planner: Planner,
        rng: np.random.Generator,
        memory: Memory | None = None,
    ) -> None:
        """Start in nominal mode, knowing of no trap, and of no contact but those in `memory`."""
        self._model, self._system, self._settings = model, model.system, settings
        self._goal, self._rng = goal, rng
        self._horizon = RecedingHorizon(model, settings.mppi, planner, rng)
        self._nominal = NominalMonitor(model, settings)
        self._navigator: Navigator | None = None
        steady_weight = None
        if settings.contacts.enabled and model.system.position_size == 2:
            self._navigator = Navigator(model, settings, goal, memory or Memory())
            if settings.traps.normalisation == "steady" and self._navigator.counts_in_steps:
                steady_weight = (settings.residual.reach * model.step_length) ** 2
        self._trap_set = TrapSet(model.system, settings.traps, steady_weight)
        self._bandit = Bandit(settings.recovery.arms, rng)
        self._residual = _primed(model, settings) if settings.residual.active == "always" else None
        if settings.residual.active == "non_nominal":
            _primed(model, settings, iterations=1)  # so that no contact waits for lazy imports
        self._recovery: Recovery | None = None
        self._non_nominal: deque[Transition] = deque(maxlen=_LOOK_BACK)  # since nominal mode
        self._attempt: deque[Transition] = deque(maxlen=_LOOK_BACK)  # and since the last recovery
        self._mode, self._reason = Mode.NOMINAL, "nothing has surprised the model yet"
        self._last: tuple[Array, Array] | None = None  # state and action

    def step(self, state: ArrayLike) -> Decision:
        """Take in the state that the last action led to, or the start, and decide the next."""
        state = as_array(state, "state", (self._system.state_size,))
        if self._last is None:
            self._nominal.begin_stretch(state)
        else:
            transition = Transition.observe(self._model, *self._last, state)
            self._update_mode(transition)
            if self._navigator:
                self._navigator.observe(transition)
        action, plan = self._act(state)
        self._last = state, action.copy()
        decision = Decision(
            action=action,
            mode=self._mode,
            reason=self._reason,
            prediction_error=self._nominal.error,
            threshold=self._nominal.threshold,
            traps=self._trap_set.traps,
            trap_weight=self._trap_set.weight,
            recovery_targets=self._recovery.targets if self._recovery else (),
            plan=plan,
        )
        if navigator := self._navigator:
            return replace(decision, contacts=navigator.belief.contacts, route=navigator.route)
        return decision

    def memory(self, state: ArrayLike) -> Memory:
        """Return what has been felt, up to the `state` that the last action led to."""
        if not self._navigator:
            return Memory()
        if self._last is not None:
            end = as_array(state, "state", (self._system.state_size,))
            self._navigator.belief.add_crossing(self._last[0][:2], end[:2], unhindered=False)
        return self._navigator.belief.as_memory()

    def _update_mode(self, transition: Transition) -> None:
        surprised = self._nominal.test(transition)
        if self._mode is Mode.NOMINAL:
            if surprised:
                self._enter_non_nominal(transition)
            else:
                self._trap_set.anneal()
                self._nominal.extend_stretch(transition)
        else:
            self._non_nominal.append(transition)
            if self._recovery:
                self._continue_recovery(self._recovery, transition)
            elif self._settings.traps.enabled:
                self._watch_for_trap(transition)
            if self._nominal.is_back and not self._recovery:
                self._enter_nominal(transition)
        if self._residual:
            self._residual.add(transition.state, transition.action, transition.residual)
            self._residual.fit()

    def _act(self, state: Array) -> tuple[Array, Plan | None]:
        system, settings, navigator = self._system, self._settings, self._navigator
        residual = self._residual.posterior if self._residual else None
        if not self._recovery:
            goal_cost = GoalCost(self._goal.position, settings.mppi.terminal_weight)
            costs: tuple[CostTerm, ...] = (
                navigator.goal_cost(state) if navigator else goal_cost,
                EffortCost(system.effort_weight),
                *self._trap_set.costs(),
            )
            turning = isinstance(costs[0], TurnCost)  # which, like recovery, is a local matter
            horizon = settings.recovery.horizon if turning else settings.mppi.horizon
        elif settings.recovery.policy == "bandit":
            costs, horizon = (self._recovery.cost(),), settings.recovery.horizon
        elif settings.recovery.policy == "shake":
            return shake(
                self._model, self._non_nominal[-1], navigator.side if navigator else 0, self._rng
            ), None
        else:
            return self._rng.uniform(system.action_low, system.action_high), None
        barriers = navigator.barriers(state) if navigator else None
        plan = self._horizon.plan(state, costs, residual, horizon, barriers)
        return plan.actions[0], plan

    def _enter_non_nominal(self, transition: Transition) -> None:
        self._mode = Mode.NON_NOMINAL
        self._reason = (
            f"the prediction error was {transition.error:.1f}, "
            f"above the threshold of {self._nominal.threshold:.1f}"
        )
        self._non_nominal.clear()
        self._non_nominal.append(transition)
        self._attempt.clear()
        if self._settings.residual.active == "non_nominal":
            self._residual = Residual(self._model, self._settings.residual)

    def _watch_for_trap(self, transition: Transition) -> None:
        self._attempt.append(transition)
        speed, traps = self._nominal.speed, self._settings.traps
        if entering_trap(self._system, self._attempt, speed, traps):
            self._mode = Mode.RECOVERY
            self._reason = f"progress fell below {traps.tolerance:.0%} of the nominal speed: a trap"
            self._trap_set.add_slowest(self._attempt)
            if self._navigator:
                self._navigator.note_trap()
            self._recovery = Recovery(
                self._system,
                self._settings,
                self._bandit,
                speed,
                self._nominal.stretch,
                self._non_nominal,
            )

    def _continue_recovery(self, recovery: Recovery, transition: Transition) -> None:
        recovery.advance(transition.next_state)
        reason = "dynamics are nominal" if self._nominal.is_back else recovery.reason_to_end()
        if reason:
            self._mode, self._reason = Mode.NON_NOMINAL, reason
            recovery.reward_arm()
            self._recovery = None
            self._attempt.clear()
            self._trap_set.normalise(self._nominal.latest_states, self._goal.position)

    def _enter_nominal(self, transition: Transition) -> None:
        self._mode = Mode.NOMINAL
        self._reason = f"the model predicted {self._settings.nominal.window} steps in a row well"
        self._nominal.begin_stretch(transition.next_state)
        if self._settings.residual.active != "always":
            self._residual = None


def _primed(model: NominalModel, settings: Settings, iterations: int = 150) -> Residual:
    """Return a residual that has been fitted to some of the training data."""
    residual, examples = Residual(model, settings.residual), model.examples
    for point in zip(examples.states, examples.actions, model.residuals(examples), strict=True):
        residual.add(*point)
    residual.fit(iterations)
    return residual
