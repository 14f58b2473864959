"""The usual stack, pytorch-mppi with gpytorch, set up to do our control step as fast as it can."""

import time
import warnings
from collections import deque
from functools import partial

import gpytorch
import numpy as np
import torch
from linear_operator.utils.warnings import NumericalWarning
from pytorch_mppi import MPPI
from torch import Tensor

from tampc_common.arrays import Array
from tampc_controller.learning.features import features
from tampc_controller.learning.networks import Network
from tampc_controller.methods.method import Method
from tampc_controller.problem.episode import Step
from tampc_controller.problem.measures import wrap
from tampc_controller.traps.residual import IndependentGPs

_BATCHES = (200, 300, 500)  # test points a gpytorch call; the fastest is used
_float32 = partial(torch.tensor, dtype=torch.float32)


class Peer:
    """The same network, GP, costs and sizes as `method`, in float32."""

    def __init__(self, method: Method, goal: Array) -> None:
        network, system, mppi = method.model.dynamics, method.system, method.settings.mppi
        assert isinstance(network, Network)
        self._method, self._nominal, self._limits = method, network.form(), network.limits()
        self._feature_scale = _float32(1 / method.model.ranges.feature_range)
        self._change_range = _float32(method.model.ranges.change_range)
        self._points: deque[tuple[Tensor, Tensor]] = deque(maxlen=method.settings.residual.window)
        self._gp = IndependentGPs(system.state_size)
        self._adam = torch.optim.Adam(self._gp.parameters(), method.settings.residual.learning_rate)
        self._batch = _BATCHES[0]
        target, zeros = _float32(goal), np.zeros(system.action_size)

        def running_cost(states: Tensor, actions: Tensor) -> Tensor:
            effort = system.effort_weight * actions.square().sum(dim=-1)
            return system.goal_cost(states, target) + effort

        def terminal_cost(states: Tensor, actions: Tensor) -> Tensor:
            return mppi.terminal_weight * system.goal_cost(states[..., -1, :], target)

        planner = partial(
            MPPI,
            running_cost=running_cost,
            terminal_state_cost=terminal_cost,
            nx=system.state_size,
            noise_sigma=_float32(mppi.noise_variance or zeros + 0.2).diag(),
            noise_mu=_float32(mppi.noise_mean or zeros),
            u_init=_float32(mppi.default_action or zeros),
            u_min=_float32(system.action_low),
            u_max=_float32(system.action_high),
            num_samples=mppi.samples,
            horizon=mppi.horizon,
            lambda_=mppi.temperature,
        )
        self._free = planner(partial(self._advance, residual=False))
        self._contact = planner(
            partial(self._advance, residual=True), rollout_samples=mppi.rollouts
        )

    def remember(self, step: Step) -> None:
        """Add a transition to the GP's window."""
        inputs = self._features(_float32(step.state), _float32(step.decision.action))
        change = _float32(self._method.system.wrapped(step.next_state - step.state))
        residual = (change - self._nominal(inputs)) / self._change_range
        self._points.append((inputs * self._feature_scale, residual))

    def fit(self) -> None:
        """Refit the GP to its window."""
        inputs, targets = map(torch.stack, zip(*self._points, strict=True))
        gp = self._gp.train()
        gp.set_train_data(inputs, targets.T.contiguous(), strict=False)
        likelihood = gpytorch.mlls.ExactMarginalLogLikelihood(gp.likelihood, gp)
        with (  # plain Cholesky factors: the lazy machinery is for far larger data
            gpytorch.settings.fast_computations(False, False, False),
            gpytorch.settings.lazily_evaluate_kernels(False),
            gpytorch.settings.debug(False),
            warnings.catch_warnings(action="ignore", category=NumericalWarning),
        ):
            for _ in range(self._method.settings.residual.iterations):
                self._adam.zero_grad()
                (-likelihood(gp(inputs), gp.train_targets).sum()).backward()
                self._adam.step()
        gp.eval()

    def plan(self, state: Array, contact: bool) -> Array:
        """Return the next action; in contact, the fitted GP is sampled in the rollouts."""
        with (
            torch.no_grad(),
            warnings.catch_warnings(action="ignore", category=NumericalWarning),
            gpytorch.settings.fast_pred_var(),
            gpytorch.settings.debug(False),
            gpytorch.settings.max_eager_kernel_size(0),
        ):
            action = (self._contact if contact else self._free).command(_float32(state))
        return np.array(action.tolist())

    def choose_batch(self, state: Array) -> None:
        """Try each batch size on the fitted GP, and keep the fastest."""
        seconds = {}
        for self._batch in _BATCHES:
            began = time.perf_counter()
            self.plan(state, contact=True)
            seconds[self._batch] = time.perf_counter() - began
        self._batch = min(seconds, key=seconds.__getitem__)

    def _features(self, states: Tensor, actions: Tensor) -> Tensor:
        if angles := self._method.system.angles:
            return features(states, actions, angles)
        return torch.cat([states, actions], dim=-1)

    def _advance(self, states: Tensor, actions: Tensor, residual: bool) -> Tensor:
        inputs = self._features(states, actions)
        states = states + self._nominal(inputs).clamp(*self._limits)
        if residual:
            batches = (inputs * self._feature_scale).split(self._batch)
            states += torch.cat([self._draw(batch) for batch in batches]) * self._change_range
        for angle in self._method.system.angles:
            states[:, angle] = wrap(states[:, angle])
        return states

    def _draw(self, inputs: Tensor) -> Tensor:
        latent = self._gp(inputs)
        deviation = (latent.variance + self._gp.likelihood.noise).sqrt()
        draw: Tensor = latent.mean + deviation * torch.randn_like(deviation)
        return draw.T
