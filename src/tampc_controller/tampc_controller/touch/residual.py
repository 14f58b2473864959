"""The default method's residual, whose hyperparameters are known without a fit."""

import numpy as np
from scipy.spatial.distance import cdist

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

    def fit(self, iterations: int | None = None) -> None:
        """Solve (K + noise I) alpha = targets for each entry. There is nothing to optimise."""
        model, centre = self._model, self._inputs[-1]
        points, units = (np.array(self._inputs) - centre) * self._scale, model.ranges.change_range
        noise = (model.expected_error / units) ** 2 + _CONTACT_NOISE
        kernel = _SIGNAL * np.exp(-cdist(points, points, "sqeuclidean") / 2)
        matrices = kernel + noise[:, None, None] * np.eye(len(points))
        alpha = np.linalg.solve(matrices, np.array(self._targets).T[..., None])[..., 0]
        self.posterior = Posterior(
            centre=centre,
            scale=self._scale,
            points=points,
            rate=np.full(len(units), 0.5),
            weights=_SIGNAL * units[:, None] * alpha,
            whitening=np.zeros_like(matrices),
            prior_variance=np.zeros(len(units)),
        )

    def _restart(self) -> None:
        pass


def _local_scale(model: NominalModel, reach: float) -> Array:
    """Return feature scales by which states differ as the system's distance says they do."""
    system, state = model.system, model.examples.states[0]
    weights = distances(system, state + np.diag(system.resolution), state) / system.resolution
    states = np.concatenate([weights, weights[list(system.angles)]]) / (reach * model.step_length)
    return np.concatenate([states, 1 / (_ACTION_REACH * (system.action_high - system.action_low))])
