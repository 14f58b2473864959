"""MPPI's noise in the default method: it lasts several steps, so that it finds manoeuvres."""

import numpy as np
from torch import Tensor

from tampc_common.arrays import Array, Floats
from tampc_controller.planning.request import PlanRequest
from tampc_controller.planning.sampling import scattered, softmin, standard_noise
from tampc_controller.problem.system import System

_SPREADS = (0.05, 3.0)  # least and greatest, in units of the noise's deviation
_FRESH = 0.25  # share of the samples that ignore the plan


class CorrelatedNoise:
    """A Sampler. Most samples vary the plan, and the rest begin afresh round mu."""

    def draw(self, request: PlanRequest, system: System, rng: np.random.Generator) -> Floats:
        """Return (nu, H, K) sequences within the bounds."""
        sampling, noise = request.sampling, standard_noise(request, rng)
        fresh = int(_FRESH * sampling.samples)
        _correlate(noise, fresh, rng)
        middle = (system.action_low + system.action_high) / 2 + sampling.noise_mean
        scattered(noise[..., :fresh], middle[:, None, None], request, system)
        scattered(noise[..., fresh:], request.actions.T[:, :, None], request, system)
        return noise

    def weigh(self, request: PlanRequest, actions: Tensor, costs: list[Array]) -> Array:
        """Weigh by cost alone, as this is not the Gaussian that the paper's term corrects for."""
        sampling = request.sampling
        return softmin([np.zeros(sampling.samples), *costs], sampling.temperature, relative=True)


def _correlate(draws: Floats, fresh: int, rng: np.random.Generator) -> None:
    """Make each sample's noise hold its value for a while, and give each a size of its own.

    Large, slow noise finds new manoeuvres, and small noise refines the plan. The last sample is
    the plan itself.
    """
    _, horizon, samples = draws.shape
    changes = rng.uniform(size=(horizon, samples)) < horizon ** -rng.uniform(0.3, 1, samples)
    held = np.maximum.accumulate(changes * np.arange(horizon)[:, None], axis=0)
    spreads = np.exp(rng.uniform(np.log(_SPREADS[0]), np.log(_SPREADS[1]), samples))
    spreads[:fresh], spreads[-1] = _SPREADS[1], 0
    draws[:] = np.take_along_axis(draws, held[None], axis=1) * spreads.astype(np.float32)
