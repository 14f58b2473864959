"""Multi-rollout model predictive path integral control (paper, Algorithm 4)."""

import numpy as np
import torch
from torch import Tensor

from tampc_controller.arrays import Array
from tampc_controller.decision import Plan
from tampc_controller.errors import FaultError, InputError
from tampc_controller.learning.model import NominalModel
from tampc_controller.learning.networks import Network
from tampc_controller.planning.barriers import Barriers
from tampc_controller.planning.checks import check_request
from tampc_controller.planning.costs import RouteCost
from tampc_controller.planning.fused.rollouts import FusedRollouts
from tampc_controller.planning.request import PlanRequest
from tampc_controller.planning.rollouts import Rollouts, TorchRollouts
from tampc_controller.planning.sampling import draw_actions
from tampc_controller.planning.stopping import stop_at_barriers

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
            if system.position_size == 2:
                stop_at_barriers(Barriers(np.zeros((1, 4)), 0.0), example.states[0], states)
                RouteCost(np.eye(3), 0.0, 1.0, 0.0)(system, states, actions[:, None])

    def __call__(self, request: PlanRequest) -> Plan:
        """Improve the request's plan by one iteration: sample, roll out, score, mix."""
        check_request(request, self._model)
        rng = np.random.default_rng(request.sampling.seed)
        with torch.inference_mode():
            actions = torch.from_numpy(draw_actions(request, self._system, rng)).permute(1, 2, 0)
            states = self._rollouts(
                request.state, actions, request.residual, self._dynamics_noise(request, rng)
            )
            if request.barriers:
                stop_at_barriers(request.barriers, request.state, states)
            on_device = actions[:, None].to(states.device)
            costs = {
                term.kind: term(self._system, states, on_device).cpu().double().numpy()
                for term in request.costs
            }
            weights = _weights(request, actions, list(costs.values()))
            total = np.sum([np.zeros(len(weights)), *costs.values()], axis=0)
            shown = _spread(total)
            positions = states[:, 0, :, : self._system.position_size].cpu().numpy()[:, shown]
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


def _weights(request: PlanRequest, actions: Tensor, costs: list[Array]) -> Array:
    sampling = request.sampling
    if sampling.correlated:  # no longer the Gaussian that the sampling cost corrects for
        return softmin([np.zeros(sampling.samples), *costs], sampling.temperature, relative=True)
    return softmin([*costs, _sampling_cost(request, actions)], sampling.temperature)


def softmin(terms: list[Array], temperature: float, relative: bool = False) -> Array:
    """Return weights proportional to exp(-sum of terms / temperature); 0 where it is not finite.

    Each term's least value is taken off first, so a huge constant hides no other term. A
    `relative` temperature is a share of the gap between the median and the least cost.
    """
    usable = np.isfinite(terms).all(axis=0)
    if not usable.any():
        raise FaultError("no sampled plan has a finite cost, so there is no action to take")
    total = np.sum([term[usable] - term[usable].min() for term in terms], axis=0)
    if relative:
        temperature *= float(np.median(total) - total.min()) or 1.0
    weights = np.zeros(len(terms[0]))
    weights[usable] = np.exp((total.min() - total) / temperature)
    return weights / float(weights.sum())


def _spread(costs: Array) -> list[int]:
    """Return a few samples, evenly spaced in rank among those whose cost is finite."""
    ranked = costs.argsort()[: np.isfinite(costs).sum()]
    return [int(each) for each in ranked[:: max(1, len(ranked) // _SHOWN)][:_SHOWN]]


def _sampling_cost(request: PlanRequest, actions: Tensor) -> Array:
    """Return lambda sum_t v_t' Sigma^-1 (v_t - U_t) for each sample v."""
    sampling = request.sampling
    samples = actions.permute(2, 0, 1).numpy()
    noise = samples - request.actions.T[:, :, None].astype(np.float32)
    cost: Array = sampling.temperature / sampling.noise_variance @ (samples * noise).sum(axis=1)
    return cost


def _rollouts_for(model: NominalModel, device_name: str) -> Rollouts:
    try:
        device = torch.zeros(1, device=device_name).device
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"mppi.device: '{device_name}' cannot be used: {cause}") from None
    if device.type == "cpu" and isinstance(model.dynamics, Network):
        return FusedRollouts(model.dynamics, model.system)
    return TorchRollouts(model, device)
