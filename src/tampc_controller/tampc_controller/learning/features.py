"""The inputs of the networks and the GP, and their robust scaling."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor

from tampc_common.arrays import Array
from tampc_controller.learning.transitions import Transitions
from tampc_controller.problem.system import System

_LEAST_RANGE = 4  # in units of resolution: an entry that never varies is not blown up


def features(states: Tensor, actions: Tensor, angles: Sequence[int]) -> Tensor:
    """Return (x, sin of each angle, u), with its cosine in the place of each angle of x.

    So nothing that is learned has a seam at pi. Shapes: (..., nx), (..., nu) -> (..., nf).
    """
    inputs = torch.cat([states, states[..., list(angles)].sin(), actions], dim=-1)
    for angle in angles:
        inputs[..., angle] = states[..., angle].cos()
    return inputs


def features_of(states: Array, actions: Array, system: System) -> Array:
    """Return `features` for arrays."""
    return features(torch.tensor(states), torch.tensor(actions), system.angles).numpy()


def feature_size(system: System) -> int:
    """Return nf."""
    return system.state_size + len(system.angles) + system.action_size


def robust_range(values: Array, least: Array | float) -> tuple[Array, Array]:
    """Return each column's 2.5th percentile, and how far above it the 97.5th is."""
    low, high = np.percentile(values, [2.5, 97.5], axis=0)
    return low, np.maximum(high - low, least)


@dataclass(frozen=True)
class Ranges:
    """The robust ranges of training data: (value - low) / range is mostly in [0, 1]."""

    feature_low: Array  # (nf,)
    feature_range: Array  # (nf,)
    change_low: Array  # (nx,)
    change_range: Array  # (nx,)

    @classmethod
    def of(cls, data: Transitions, system: System) -> Self:
        """Measure the ranges of `data`."""
        least = _LEAST_RANGE * system.resolution
        action_range = system.action_high - system.action_low
        least_features = np.concatenate([least, least[list(system.angles)], action_range / 2])
        return cls(
            *robust_range(features_of(data.states, data.actions, system), least_features),
            *robust_range(data.changes(system), least),
        )
