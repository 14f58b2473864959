"""One step that the controller has seen, judged against the nominal model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch

from tampc_common.arrays import Array
from tampc_controller.learning.model import NominalModel
from tampc_controller.planning.costs import measured
from tampc_controller.problem.system import System


@dataclass(frozen=True)
class Transition:
    """(x, u, x') and how it compares with the nominal prediction."""

    state: Array
    action: Array
    next_state: Array
    residual: Array  # observed minus predicted change
    error: float  # |residual / E|
    moved: float  # d(x, x')
    expected: float  # d(x, predicted x')
    idle: bool

    @classmethod
    def observe(cls, model: NominalModel, state: Array, action: Array, next_state: Array) -> Self:
        """Compare a step with what `model` predicts for it."""
        system = model.system
        predicted = state + model.predict(state[None], action[None])[0]
        residual = system.wrapped(next_state - predicted)
        moved, expected = distances(system, [next_state, predicted], state).tolist()
        error = float(model.prediction_error(residual))
        return cls(
            state, action, next_state, residual, error, moved, expected, system.is_idle(action)
        )


def distances(system: System, states: Sequence[Array] | Array, state: Array) -> Array:
    """Return the system's distance from each of `states` to `state`."""
    many, one = torch.from_numpy(np.array(states)), torch.tensor(state)
    return measured(system.distance, "distance", many, one).numpy()


def mean_speed(system: System, states: Sequence[Array]) -> float:
    """Return d(first, last) for each step between them."""
    return float(distances(system, [states[0]], states[-1])[0]) / (len(states) - 1)
