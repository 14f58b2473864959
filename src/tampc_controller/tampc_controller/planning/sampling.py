"""How MPPI draws action sequences round a plan, and weighs them by their costs."""

from typing import Protocol

import numpy as np
from torch import Tensor

from tampc_common.arrays import Array, Floats
from tampc_common.errors import FaultError
from tampc_common.registry import Registry
from tampc_controller.planning.request import PlanRequest
from tampc_controller.problem.system import System


class Sampler(Protocol):
    """A distribution of action sequences, and the weights that suit it."""

    def draw(self, request: PlanRequest, system: System, rng: np.random.Generator) -> Floats:
        """Return (nu, H, K) sequences within the bounds."""
        ...

    def weigh(self, request: PlanRequest, actions: Tensor, costs: list[Array]) -> Array:
        """Return (K,) weights that sum to 1, for `actions`, (H, K, nu), and each term's costs."""
        ...


class WhiteNoise:
    """The paper's: every step's noise is drawn anew from N(mu, Sigma)."""

    def draw(self, request: PlanRequest, system: System, rng: np.random.Generator) -> Floats:
        """Return clip(U + noise)."""
        sampling = request.sampling
        centres = (request.actions + sampling.noise_mean).T[:, :, None]
        return scattered(standard_noise(request, rng), centres, request, system)

    def weigh(self, request: PlanRequest, actions: Tensor, costs: list[Array]) -> Array:
        """Add lambda sum_t v_t' Sigma^-1 (v_t - U_t) to the cost of each sample v."""
        sampling = request.sampling
        samples = actions.permute(2, 0, 1).numpy()
        noise = samples - request.actions.T[:, :, None].astype(np.float32)
        unlikely = sampling.temperature / sampling.noise_variance @ (samples * noise).sum(axis=1)
        return softmin([*costs, unlikely], sampling.temperature)


SAMPLERS = Registry[Sampler]("noise", white=WhiteNoise())


def standard_noise(request: PlanRequest, rng: np.random.Generator) -> Floats:
    """Return (nu, H, K) standard normal draws."""
    shape = (*request.actions.T.shape, request.sampling.samples)
    return rng.standard_normal(shape, dtype=np.float32)


def scattered(noise: Floats, centres: Array, request: PlanRequest, system: System) -> Floats:
    """Turn standard `noise` into clip(centres + sqrt(Sigma) noise), in place."""
    for entry, values in enumerate(noise):
        values *= np.float32(np.sqrt(request.sampling.noise_variance[entry]))
        values += centres[entry].astype(np.float32)
        values.clip(float(system.action_low[entry]), float(system.action_high[entry]), values)
    return noise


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
