"""The high-level controller (paper, Algorithm 1)."""

from collections import deque
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tampc_common.arrays import Array, as_array
from tampc_common.goal import Goal
from tampc_controller.learning.model import NominalModel
from tampc_controller.planning.costs import CostTerm, EffortCost, bounds_costs
from tampc_controller.planning.request import Planner
from tampc_controller.problem.decision import Decision, Mode
from tampc_controller.settings.schema import Settings
from tampc_controller.traps.guide import Guide
from tampc_controller.traps.horizon import RecedingHorizon
from tampc_controller.traps.nominal import NominalMonitor
from tampc_controller.traps.recovery import Choice, Recovery
from tampc_controller.traps.residual import Residual
from tampc_controller.traps.standstill import Standstill
from tampc_controller.traps.transition import Transition
from tampc_controller.traps.trap_set import TrapSet, entering_trap

_LOOK_BACK = 200  # transitions; bounds the time and memory of a step
_PRIMING = 150  # iterations of the first fit of a residual that is always on


class TrapAwareController:
    """Chooses the model and the cost that MPPI plans with, by what the last steps were like."""

    def __init__(
        self,
        model: NominalModel,
        settings: Settings,
        goal: Goal,
        planner: Planner,
        rng: np.random.Generator,
        *,
        guide: Guide,
        recovery: Recovery,
        residual: type[Residual],
    ) -> None:
        """Start in nominal mode, knowing of no trap."""
        self._model, self._system, self._settings, self._goal = model, model.system, settings, goal
        self._guide, self._recovery = guide, recovery
        self._horizon = RecedingHorizon(model, settings.mppi, planner, rng)
        self._nominal = NominalMonitor(model, settings)
        self._trap_set = TrapSet(model.system, settings.traps, guide.trap_weight)
        self._standstill = Standstill(model)
        self._new_residual = partial(residual, model, settings.residual)
        self._residual: Residual | None = None
        if settings.residual.active == "always":
            self._residual = residual.primed(model, settings.residual, _PRIMING)
        elif settings.residual.active == "non_nominal":
            residual.primed(model, settings.residual, 1)  # so no contact waits for lazy imports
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
            self._update_residual(transition)
            self._guide.observe(transition)
        action, plan = self._act(self._guide.anticipated(state))
        self._last = state, action.copy()
        return Decision(
            action=action,
            mode=self._mode,
            reason=self._reason + self._standstill.remark(state),
            prediction_error=self._nominal.error,
            threshold=self._nominal.threshold,
            traps=self._trap_set.traps,
            trap_weight=self._trap_set.weight,
            recovery_targets=self._recovery.targets if self._mode is Mode.RECOVERY else (),
            plan=plan,
            **self._guide.outlook(),
        )

    def set_goal(self, goal: Goal) -> None:
        """Head for another goal, with the traps and all else that has been felt."""
        self._goal = goal
        self._guide.set_goal(goal)
        self._standstill.restart()

    def save_memory(self, state: Array, path: Path) -> None:
        """Write what has been felt, up to the `state` that the last action led to."""
        self._guide.save_memory(path, self._last[0] if self._last else None, state)

    def _update_mode(self, transition: Transition) -> None:
        surprised = self._nominal.test(transition)
        if self._mode is Mode.NOMINAL:
            if surprised:
                self._enter_non_nominal(transition)
            else:
                self._trap_set.anneal()
                self._nominal.extend_stretch(transition)
            return
        self._non_nominal.append(transition)
        if self._mode is Mode.RECOVERY:
            self._continue_recovery(transition)
        elif self._settings.traps.enabled:
            self._watch_for_trap(transition)
        if self._nominal.is_back and self._mode is Mode.NON_NOMINAL:
            self._enter_nominal(transition)

    def _update_residual(self, transition: Transition) -> None:
        if self._residual:
            self._residual.add(transition.state, transition.action, transition.residual)
            self._residual.fit()

    def _act(self, state: Array) -> Choice:
        if self._mode is Mode.RECOVERY:
            return self._recovery.act(self._non_nominal[-1], partial(self._plan, state))
        goal_cost, horizon = self._guide.objective(state)
        self._horizon.start_from(self._guide.suggestion(state))
        costs = (goal_cost, EffortCost(self._system.effort_weight), *self._trap_set.costs())
        return self._plan(state, costs, horizon)

    def _plan(self, state: Array, costs: tuple[CostTerm, ...], horizon: int) -> Choice:
        costs += bounds_costs(self._model)
        residual = self._residual.posterior if self._residual else None
        plan = self._horizon.plan(state, costs, residual, horizon, self._guide.constraint(state))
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
            self._residual = self._new_residual()

    def _watch_for_trap(self, transition: Transition) -> None:
        self._attempt.append(transition)
        speed, traps = self._nominal.speed, self._settings.traps
        if entering_trap(self._system, self._attempt, speed, traps):
            self._mode = Mode.RECOVERY
            self._reason = f"progress fell below {traps.tolerance:.0%} of the nominal speed: a trap"
            self._trap_set.add_slowest(self._attempt)
            self._guide.note_trap()
            self._recovery.begin(speed, self._nominal.stretch, self._non_nominal)

    def _continue_recovery(self, transition: Transition) -> None:
        self._recovery.advance(transition.next_state)
        reason = "dynamics are nominal" if self._nominal.is_back else self._recovery.reason_to_end()
        if reason:
            self._mode, self._reason = Mode.NON_NOMINAL, reason
            self._recovery.end()
            self._attempt.clear()
            self._trap_set.normalise(self._nominal.latest_states, self._goal.position)

    def _enter_nominal(self, transition: Transition) -> None:
        self._mode = Mode.NOMINAL
        self._reason = f"the model predicted {self._settings.nominal.window} steps in a row well"
        self._nominal.begin_stretch(transition.next_state)
        if self._settings.residual.active != "always":
            self._residual = None
