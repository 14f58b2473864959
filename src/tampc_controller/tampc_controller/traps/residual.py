"""The local correction of the nominal model: a Gaussian process on its recent errors."""

import logging
from collections import deque
from typing import Self

import gpytorch
import numpy as np
import torch
from scipy.spatial.distance import cdist
from torch import Tensor

from tampc_common.arrays import Array
from tampc_common.registry import Registry
from tampc_controller.learning.features import features_of
from tampc_controller.learning.model import NominalModel
from tampc_controller.planning.posterior import Posterior
from tampc_controller.settings.schema import ResidualSettings
from tampc_controller.traps.likelihood import LEAST_NOISE, likelihood_gradient

_log = logging.getLogger(__name__)


class IndependentGPs(gpytorch.models.ExactGP):  # type: ignore[misc]
    """A zero-mean GP with an RBF kernel for each output, on shared inputs."""

    def __init__(self, outputs: int) -> None:
        """Start from gpytorch's default hyperparameters, with no data."""
        batch = torch.Size([outputs])
        likelihood = gpytorch.likelihoods.GaussianLikelihood(
            batch_shape=batch, noise_constraint=gpytorch.constraints.GreaterThan(LEAST_NOISE)
        )
        super().__init__(None, None, likelihood)
        self.mean = gpytorch.means.ZeroMean(batch_shape=batch)
        self.kernel = gpytorch.kernels.ScaleKernel(
            gpytorch.kernels.RBFKernel(batch_shape=batch), batch_shape=batch
        )

    def forward(self, inputs: Tensor) -> gpytorch.distributions.MultivariateNormal:
        """Return the prior at `inputs`, (n, nf)."""
        return gpytorch.distributions.MultivariateNormal(self.mean(inputs), self.kernel(inputs))

    def raw_parameters(self) -> tuple[Tensor, Tensor, Tensor]:
        """Return the length scales, signal variances and noise variances, before their softplus."""
        kernel = self.kernel
        return kernel.base_kernel.raw_lengthscale, kernel.raw_outputscale, self.likelihood.raw_noise


class Residual:
    """The error dynamics: (x, u) -> observed minus predicted change, near the latest points.

    Inputs and targets are divided by their ranges in the nominal model's training data.
    Hyperparameters and the optimiser's state carry over from one fit to the next.
    """

    def __init__(self, model: NominalModel, settings: ResidualSettings) -> None:
        """Start with no data."""
        self._model, self._settings = model, settings
        self._inputs: deque[Array] = deque(maxlen=settings.window)
        self._targets: deque[Array] = deque(maxlen=settings.window)
        self._scale = 1 / model.ranges.feature_range
        self.posterior: Posterior | None = None
        self._restart()

    @classmethod
    def primed(cls, model: NominalModel, settings: ResidualSettings, iterations: int) -> Self:
        """Return a residual that has been fitted to some of the training data."""
        residual, examples = cls(model, settings), model.examples
        for point in zip(examples.states, examples.actions, model.residuals(examples), strict=True):
            residual.add(*point)
        residual.fit(iterations)
        return residual

    def add(self, state: Array, action: Array, residual: Array) -> None:
        """Take in a point, dropping the oldest if the window is full."""
        self._inputs.append(features_of(state, action, self._model.system))
        self._targets.append(residual / self._model.ranges.change_range)

    def fit(self, iterations: int | None = None) -> None:
        """Raise the exact marginal likelihood, and cache the factors in `posterior`.

        If that fails, the posterior is None until the next fit: the nominal model stands alone.
        """
        centre, scale = self._inputs[-1], self._scale
        points = torch.from_numpy((np.array(self._inputs) - centre) * scale)
        targets = torch.from_numpy(np.array(self._targets).T.copy())
        self.gp.set_train_data(points, targets, strict=False)
        try:
            self._optimise(self._settings.iterations if iterations is None else iterations)
            self.posterior = self._factorise(centre, scale)
        except torch.linalg.LinAlgError as error:  # type: ignore[attr-defined]
            _log.warning("the residual could not be fitted; using the nominal model: %s", error)
            self.posterior = None
            self._restart()

    def _restart(self) -> None:
        self.gp = IndependentGPs(self._model.system.state_size).double()
        self._optimiser = _Adam(self._settings.learning_rate)

    def _optimise(self, iterations: int) -> None:
        points, targets = self.gp.train_inputs[0].numpy(), self.gp.train_targets.numpy()
        squared = cdist(points, points, "sqeuclidean")
        parameters = [each.detach().numpy() for each in self.gp.raw_parameters()]
        raw = np.array([each.ravel() for each in parameters])
        for _ in range(iterations):
            raw += self._optimiser.step_up(likelihood_gradient(raw, squared, targets))
        for parameter, values in zip(parameters, raw, strict=True):
            parameter.flat = values

    @torch.no_grad()
    def _factorise(self, centre: Array, scale: Array) -> Posterior:
        gp, units = self.gp, self._model.ranges.change_range
        (points,) = gp.train_inputs
        identity = torch.eye(len(points), dtype=points.dtype)
        noise, signal = gp.likelihood.noise[:, 0], gp.kernel.outputscale
        root = torch.linalg.cholesky(gp.kernel(points).to_dense() + noise[:, None, None] * identity)
        inverse_root = torch.linalg.solve_triangular(root, identity, upper=False)
        alpha = (inverse_root.mT @ (inverse_root @ gp.train_targets[..., None]))[..., 0]
        gain = signal.numpy() * units
        return Posterior(
            centre=centre,
            scale=scale,
            points=points.numpy(),
            rate=0.5 / gp.kernel.base_kernel.lengthscale.flatten().numpy() ** 2,
            weights=gain[:, None] * alpha.numpy(),
            whitening=gain[:, None, None] * inverse_root.numpy(),
            prior_variance=(signal + noise).numpy() * units**2,
        )


RESIDUALS = Registry[type[Residual]]("residual", fitted=Residual)


class _Adam:
    """Adam with torch's constants. Its class stalls for a second at first, to load a compiler."""

    def __init__(self, learning_rate: float) -> None:
        self._learning_rate, self._steps = learning_rate, 0
        self._mean = self._square = np.zeros(())

    def step_up(self, gradient: Array) -> Array:
        """Return the change of the parameters that climbs `gradient`."""
        self._steps += 1
        self._mean = 0.9 * self._mean + 0.1 * gradient
        self._square = 0.999 * self._square + 0.001 * gradient**2
        mean, square = self._mean / (1 - 0.9**self._steps), self._square / (1 - 0.999**self._steps)
        change: Array = self._learning_rate * mean / (np.sqrt(square) + 1e-8)
        return change
