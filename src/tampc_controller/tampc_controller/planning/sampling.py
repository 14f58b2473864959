"""The two ways in which MPPI draws action sequences round a plan."""

import numpy as np

from tampc_controller.arrays import Floats
from tampc_controller.planning.request import PlanRequest
from tampc_controller.system import System

_SPREADS = (0.05, 3.0)  # least and greatest, in units of the noise's deviation
_FRESH = 0.25  # share of the samples that ignore the plan


def draw_actions(request: PlanRequest, system: System, rng: np.random.Generator) -> Floats:
    """Return (nu, H, K) draws of clip(U + noise)."""
    sampling = request.sampling
    shape = (system.action_size, len(request.actions), sampling.samples)
    draws = rng.standard_normal(shape, dtype=np.float32)
    fresh = int(_FRESH * sampling.samples) if sampling.correlated else 0
    if sampling.correlated:
        _correlate(draws, fresh, rng)
    for entry, values in enumerate(draws):
        low, high = float(system.action_low[entry]), float(system.action_high[entry])
        values *= np.float32(np.sqrt(sampling.noise_variance[entry]))
        values[:, :fresh] += np.float32((low + high) / 2 + sampling.noise_mean[entry])
        centre = request.actions[:, [entry]] + sampling.noise_mean[entry] * (
            not sampling.correlated
        )
        values[:, fresh:] += centre.astype(np.float32)
        values.clip(low, high, values)
    return draws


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
