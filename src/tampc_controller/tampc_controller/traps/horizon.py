"""The receding horizon: the plan that is carried from one step to the next."""

from dataclasses import replace

import numpy as np

from tampc_common.arrays import Array, as_array
from tampc_common.errors import FaultError, InputError
from tampc_controller.learning.model import NominalModel
from tampc_controller.planning.costs import CostTerm
from tampc_controller.planning.posterior import Posterior
from tampc_controller.planning.request import Constraint, Planner, PlanRequest, Sampling
from tampc_controller.problem.decision import Plan
from tampc_controller.settings.schema import MppiSettings


class RecedingHorizon:
    """Asks the planner to improve what is left of the last plan."""

    def __init__(
        self,
        model: NominalModel,
        settings: MppiSettings,
        planner: Planner,
        rng: np.random.Generator,
    ) -> None:
        """Fill in the defaults that depend on the system's bounds."""
        self._model, self._settings, self._planner, self._rng = model, settings, planner, rng
        self._bounds = low, high = model.system.action_low, model.system.action_high

        def setting(name: str, default: Array) -> Array:
            return as_array(getattr(settings, name) or default, f"mppi.{name}", low.shape)

        self._noise_mean = setting("noise_mean", np.zeros_like(low))
        self._noise_variance = setting("noise_variance", 0.05 * (high - low) ** 2)
        self._default_action = setting("default_action", (low + high) / 2)
        self._actions = np.empty((0, len(low)))

    def start_from(self, actions: Array | None) -> None:
        """Improve `actions`, (H, nu), next, if there are any."""
        if actions is not None:
            self._actions = actions

    def plan(
        self,
        state: Array,
        costs: tuple[CostTerm, ...],
        residual: Posterior | None,
        horizon: int,
        constraint: Constraint | None = None,
    ) -> Plan:
        """Plan `horizon` steps from `state`. A plan that is too short is filled up with noise."""
        settings, kept = self._settings, self._actions[:horizon]
        shape = (horizon - len(kept), kept.shape[1])
        filling = self._rng.normal(self._noise_mean, np.sqrt(self._noise_variance), shape)
        actions = np.clip(np.vstack([kept, filling]), *self._bounds)
        sampling = Sampling(
            samples=settings.samples,
            rollouts=settings.rollouts,
            temperature=settings.temperature,
            noise_mean=self._noise_mean,
            noise_variance=self._noise_variance,
            seed=int(self._rng.integers(2**32)),
            correlated=settings.correlated,
        )
        plan = self._planner(
            PlanRequest(self._model.identity, state, actions, sampling, costs, residual, constraint)
        )
        try:
            planned = as_array(plan.actions, "the planner's answer", actions.shape)
        except InputError as error:
            raise FaultError(str(error)) from None
        self._actions = np.vstack([planned[1:], self._default_action])
        return replace(plan, actions=np.clip(planned, *self._bounds))
