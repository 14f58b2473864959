"""Rollouts in plain torch: for any dynamics function, on any device."""

import copy
from typing import Protocol

import torch
from torch import Tensor, nn

from tampc_common.arrays import Array
from tampc_controller.learning.features import features
from tampc_controller.learning.model import NominalModel, change_from
from tampc_controller.planning.posterior import Posterior
from tampc_controller.problem.measures import wrap

_CPU_BLOCK = 500  # particles whose correlations with the GP's points fit in the cache


class Rollouts(Protocol):
    """x_{t+1} = x_t + nominal(x_t, u_t) + residual mean + residual deviation * noise_t."""

    def __call__(
        self, state: Array, actions: Tensor, residual: Posterior | None, noise: Tensor
    ) -> Tensor:
        """Roll every action sequence out M times.

        Args:
            state: (nx,) where they all start.
            actions: (H, K, nu) float32.
            residual: What to add to the nominal model, if anything.
            noise: (H, M, K, nx) standard normal draws, which only a residual uses.

        Returns:
            (H, M, K, nx) the state after each action.
        """
        ...


class TorchRollouts:
    """The general path, and the reference that the fused one is tested against."""

    def __init__(self, model: NominalModel, device: torch.device) -> None:
        """Put a copy of the model on `device`, unless that is the CPU."""
        self._angles = model.system.angles
        self._device = device
        self._dynamics = model.dynamics
        if device.type != "cpu" and isinstance(model.dynamics, nn.Module):
            self._dynamics = copy.deepcopy(model.dynamics).to(device)

    def __call__(
        self, state: Array, actions: Tensor, residual: Posterior | None, noise: Tensor
    ) -> Tensor:
        """See `Rollouts`."""
        horizon, rollouts, samples, size = noise.shape
        actions = actions.to(self._device).repeat(1, rollouts, 1)
        noise = noise.to(self._device).flatten(1, 2)
        states = actions.new_tensor(state).repeat(rollouts * samples, 1)
        path = states.new_empty(size, horizon, rollouts * samples).permute(1, 2, 0)
        for step in range(horizon):
            change = change_from(self._dynamics, states, actions[step])
            if residual is not None:
                change = change + self._draw(residual, states, actions[step], noise[step])
            states = states + change
            for angle in self._angles:
                states[:, angle] = wrap(states[:, angle])
            path[step] = states
        return torch.unflatten(path, 1, (rollouts, samples))

    def _draw(self, residual: Posterior, states: Tensor, actions: Tensor, noise: Tensor) -> Tensor:
        inputs = features(states, actions, self._angles)
        blocks = inputs.split(_CPU_BLOCK if self._device.type == "cpu" else len(inputs))
        means, variances = zip(*map(residual.predict, blocks), strict=True)
        return torch.cat(means) + torch.cat(variances).sqrt() * noise
