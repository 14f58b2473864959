"""The residual GP as the planner sees it: the cached factors of its posterior."""

from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor

from tampc_common.arrays import Array, Shapes


@dataclass(frozen=True)
class Posterior:
    """Independent GPs, one for each state entry, on n shared points.

    With c = exp(-rate |(f - centre) scale - points|^2), the correlation of the features f with
    each point, an entry's residual is Gaussian in the state's own units with

        mean = weights . c        variance = prior_variance - |whitening c|^2

    The variance includes observation noise.
    """

    centre: Array  # among the points, so that float32 loses nothing far from the origin
    scale: Array
    points: Array
    rate: Array  # 1 / (2 lengthscale^2)
    weights: Array
    whitening: Array  # lower triangular
    prior_variance: Array

    shapes: ClassVar[Shapes] = {
        "centre": ("nf",),
        "scale": ("nf",),
        "points": ("n", "nf"),
        "rate": ("nx",),
        "weights": ("nx", "n"),
        "whitening": ("nx", "n", "n"),
        "prior_variance": ("nx",),
    }

    def predict(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Return the mean and variance at `features`: (p, nf) -> (p, nx), (p, nx)."""
        tensor = features.new_tensor
        scaled = (features - tensor(self.centre)) * tensor(self.scale)
        distances = torch.cdist(
            tensor(self.points), scaled, compute_mode="donot_use_mm_for_euclid_dist"
        )
        correlation = (-tensor(self.rate)[:, None, None] * distances.square()).exp()  # (nx, n, p)
        mean = (tensor(self.weights)[:, None] @ correlation)[:, 0]
        explained = (tensor(self.whitening) @ correlation).square().sum(dim=1)
        return mean.T, (tensor(self.prior_variance) - explained.T).clamp(min=0)
