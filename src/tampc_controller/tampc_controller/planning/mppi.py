"""Multi-rollout model predictive path integral control (paper, Algorithm 4)."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from tampc_common.arrays import Array
from tampc_common.errors import InputError
from tampc_controller.learning.model import NominalModel
from tampc_controller.learning.networks import Network
from tampc_controller.planning.checks import check_request
from tampc_controller.planning.fused.rollouts import FusedResidualRollouts, FusedRollouts
from tampc_controller.planning.request import PlanRequest
from tampc_controller.planning.rollouts import Rollouts, TorchRollouts
from tampc_controller.planning.sampling import SAMPLERS
from tampc_controller.problem.decision import Plan
from tampc_controller.problem.system import System

# Each has some compiled code run once, given a system, a start, its rollouts and their actions.
WARM_UPS: list[Callable[[System, Array, Tensor, Tensor], None]] = []

_SHOWN = 8  # samples that a plan carries, for people to look at


class Mppi:
    """A planner for one nominal model. The same request always gets the same plan."""

    def __init__(self, model: NominalModel, device: str = "cpu") -> None:
        """Choose the rollouts, and run them once so that no control step waits for a compiler."""
        self._model, self._system = model, model.system
        self._rollouts = _rollouts_for(model, device)
        system, example = model.system, model.examples[:1]
        actions = torch.tensor(example.actions[None], dtype=torch.float32)
        with torch.inference_mode():
            noise = torch.zeros(1, 1, 1, system.state_size)
            states = self._rollouts(example.states[0], actions, None, noise)
            for warm_up in WARM_UPS:
                warm_up(system, example.states[0], states, actions[:, None])

    def __call__(self, request: PlanRequest) -> Plan:
        """Improve the request's plan by one iteration: sample, roll out, score, mix."""
        check_request(request, self._model)
        rng, sampler = (
            np.random.default_rng(request.sampling.seed),
            SAMPLERS[request.sampling.noise],
        )
        with torch.inference_mode():
            actions = torch.from_numpy(sampler.draw(request, self._system, rng)).permute(1, 2, 0)
            states = self._rollouts(
                request.state, actions, request.residual, self._dynamics_noise(request, rng)
            )
            if request.constraint:
                request.constraint(self._system, request.state, states)
            on_device = actions[:, None].to(states.device)
            costs = {
                term.kind: term(self._system, states, on_device).cpu().double().numpy()
                for term in request.costs
            }
            weights = sampler.weigh(request, actions, list(costs.values()))
            total = np.sum([np.zeros(len(weights)), *costs.values()], axis=0)
            shown = _spread(total)
            positions = states[:, 0].cpu().numpy()[:, shown][..., self._system.position]
            best = states[:, :, int(weights.argmax())].cpu().double().numpy()
        counted = weights > 0
        mixed = np.einsum("hku,k->hu", actions.numpy()[:, counted], weights[counted])
        return Plan(
            actions=np.clip(mixed, self._system.action_low, self._system.action_high),
            path=self._mean_path(best),
            costs={kind: float(each[counted] @ weights[counted]) for kind, each in costs.items()},
            rollouts=positions.swapaxes(0, 1).astype(np.float64),
            rollout_costs=total[shown],
        )

    def _dynamics_noise(self, request: PlanRequest, rng: np.random.Generator) -> Tensor:
        """Return (H, M, K, nx) draws. Without a residual all rollouts are alike, so M is 1."""
        horizon, size, sampling = len(request.actions), len(request.state), request.sampling
        if request.residual is None:
            return torch.zeros(()).expand(horizon, 1, sampling.samples, size)
        shape = (size, horizon, sampling.rollouts, sampling.samples)
        return torch.from_numpy(rng.standard_normal(shape, dtype=np.float32)).permute(1, 2, 3, 0)

    def _mean_path(self, rollouts: Array) -> Array:
        """Average (H, M, nx) over M, across the seam of any angle."""
        first = rollouts[:, 0]
        return self._system.wrapped(first + self._system.wrapped(rollouts - first[:, None]).mean(1))


def _spread(costs: Array) -> list[int]:
    """Return a few samples, evenly spaced in rank among those whose cost is finite."""
    ranked = costs.argsort()[: np.isfinite(costs).sum()]
    return [int(each) for each in ranked[:: max(1, len(ranked) // _SHOWN)][:_SHOWN]]


def _rollouts_for(model: NominalModel, device_name: str) -> Rollouts:
    try:
        device = torch.zeros(1, device=device_name).device
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"mppi.device: '{device_name}' cannot be used: {cause}") from None
    if device.type != "cpu":
        return TorchRollouts(model, device)
    if isinstance(model.dynamics, Network):
        return FusedRollouts(model.dynamics, model.system)
    return FusedResidualRollouts(model)
