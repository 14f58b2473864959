"""The local correction of the nominal model: a Gaussian process on its recent errors."""

import logging
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import gpytorch
import numpy as np
import torch
from linear_operator.utils.errors import NanError, NotPSDError
from linear_operator.utils.warnings import NumericalWarning
from torch import Tensor
from torch.optim.adam import adam

from tampc_common.arrays import Array
from tampc_common.registry import Registry
from tampc_controller.learning.features import features_of
from tampc_controller.learning.model import NominalModel
from tampc_controller.planning.posterior import Posterior
from tampc_controller.settings.schema import ResidualSettings

LEAST_NOISE = 2e-4  # variance, in units of the squared range of a change of state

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
            with exact_and_eager():
                self._optimise(self._settings.iterations if iterations is None else iterations)
                self.posterior = self._factorise(centre, scale)
        except (NotPSDError, NanError, torch.linalg.LinAlgError) as error:  # type: ignore[attr-defined]
            _log.warning("the residual could not be fitted; using the nominal model: %s", error)
            self.posterior = None
            self._restart()

    def _restart(self) -> None:
        self.gp = IndependentGPs(self._model.system.state_size).double()
        self._optimiser = _Adam(list(self.gp.parameters()), self._settings.learning_rate)

    def _optimise(self, iterations: int) -> None:
        gp = self.gp.train()
        likelihood = gpytorch.mlls.ExactMarginalLogLikelihood(gp.likelihood, gp)
        for _ in range(iterations):
            self._optimiser.lower(-likelihood(gp(*gp.train_inputs), gp.train_targets).sum())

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
    """torch's Adam without its class, whose first use stalls for a second to load a compiler."""

    def __init__(self, parameters: list[Tensor], learning_rate: float) -> None:
        self._parameters, self._learning_rate = parameters, learning_rate
        self._means = [torch.zeros_like(each) for each in parameters]
        self._squares = [torch.zeros_like(each) for each in parameters]
        self._steps = [torch.zeros(()) for _ in parameters]

    def lower(self, loss: Tensor) -> None:
        """Take one step down `loss`."""
        gradients = list(torch.autograd.grad(loss, self._parameters))
        with torch.no_grad():
            adam(
                self._parameters,
                gradients,
                self._means,
                self._squares,
                [],
                self._steps,
                fused=True,
                lr=self._learning_rate,
                beta1=0.9,
                beta2=0.999,
                eps=1e-8,
                weight_decay=0,
                amsgrad=False,
                maximize=False,
            )


@contextmanager
def exact_and_eager() -> Iterator[None]:
    """Have gpytorch use plain Cholesky factors: its lazy machinery is for far larger data."""
    with (
        torch.inference_mode(False),
        torch.enable_grad(),
        gpytorch.settings.fast_computations(False, False, False),
        gpytorch.settings.lazily_evaluate_kernels(False),
        gpytorch.settings.debug(False),
        warnings.catch_warnings(action="ignore", category=NumericalWarning),
    ):
        yield
