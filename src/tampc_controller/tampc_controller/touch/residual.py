"""The default method's residual, whose hyperparameters are known without a fit."""

from dataclasses import replace

import numpy as np
import torch

from tampc_common.arrays import Array
from tampc_controller.learning.model import NominalModel
from tampc_controller.planning.posterior import Posterior
from tampc_controller.settings.schema import ResidualSettings
from tampc_controller.traps.residual import Residual
from tampc_controller.traps.transition import distances

# In units of the squared range of a change: a wall can cancel the longest step, half a range.
_SIGNAL = 0.25
_CONTACT_NOISE = 0.01
_ACTION_REACH = 0.25  # of an action entry's range


class CalibratedResidual(Residual):
    """Its noise is the model's error and its length scale `reach`. Rollouts use the mean alone."""

    def __init__(self, model: NominalModel, settings: ResidualSettings) -> None:
        super().__init__(model, settings)
        self._scale = _local_scale(model, settings.reach)

    def _restart(self) -> None:
        super()._restart()
        errors = self._model.expected_error / self._model.ranges.change_range
        self.gp.likelihood.noise = torch.tensor(errors[:, None] ** 2 + _CONTACT_NOISE)
        self.gp.kernel.outputscale, self.gp.kernel.base_kernel.lengthscale = _SIGNAL, 1.0

    def _optimise(self, iterations: int) -> None:
        pass

    def _factorise(self, centre: Array, scale: Array) -> Posterior:
        posterior = super()._factorise(centre, scale)
        return replace(posterior, prior_variance=np.zeros_like(posterior.prior_variance))


def _local_scale(model: NominalModel, reach: float) -> Array:
    """Return feature scales by which states differ as the system's distance says they do."""
    system, state = model.system, model.examples.states[0]
    weights = distances(system, state + np.diag(system.resolution), state) / system.resolution
    states = np.concatenate([weights, weights[list(system.angles)]]) / (reach * model.step_length)
    return np.concatenate([states, 1 / (_ACTION_REACH * (system.action_high - system.action_low))])
