"""The nominal model: a predictor, and what is known about its errors."""

import hashlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import torch
from torch import Tensor

from tampc_common.arrays import Array
from tampc_common.errors import InputError, suggest
from tampc_controller.learning.features import Ranges, feature_size
from tampc_controller.learning.networks import NETWORKS, Network
from tampc_controller.learning.tensor_files import Tensors, load_tensors, save_tensors
from tampc_controller.learning.transitions import Transitions
from tampc_controller.problem.system import System

Dynamics = Callable[[Tensor, Tensor], Tensor]  # (n, nx), (n, nu) -> change of state (n, nx)

_FORMAT = 1
_EXAMPLES = 50
_THRESHOLD_QUANTILE = 0.99
_THRESHOLD_MARGIN = 1.5
_LEAST_THRESHOLD = 8.0


@dataclass(frozen=True, eq=False)
class NominalModel:
    """The dynamics without obstacles, and how wrong they are expected to be."""

    system: System
    dynamics: Dynamics
    ranges: Ranges
    expected_error: Array  # (nx,) E
    threshold: float  # epsilon: a larger prediction error is non-nominal
    examples: Transitions  # the first of the training data

    @classmethod
    def calibrated(
        cls, system: System, dynamics: Dynamics, training: Transitions, held_out: Transitions
    ) -> Self:
        """Measure the errors of `dynamics`.

        E is the mean absolute error of each entry on the training data, and at least the
        system's resolution. The threshold is 1.5 times the 99th percentile of the held-out
        prediction errors, and at least 8.
        """
        ranges = Ranges.of(training, system)
        model = cls(system, dynamics, ranges, system.resolution, np.inf, training[:_EXAMPLES])
        errors = np.abs(model.residuals(training)).mean(axis=0)
        model = replace(model, expected_error=np.maximum(errors, system.resolution))
        usual = np.quantile(model.prediction_error(model.residuals(held_out)), _THRESHOLD_QUANTILE)
        return replace(model, threshold=max(_THRESHOLD_MARGIN * float(usual), _LEAST_THRESHOLD))

    @property
    def step_length(self) -> float:
        """About the farthest that the position moves along an axis in one step."""
        return float(self.ranges.change_range[self.system.position].max()) / 2

    def predict(self, states: Array, actions: Array) -> Array:
        """Return the change of state: (n, nx), (n, nu) -> (n, nx)."""
        inputs = (torch.tensor(each, dtype=torch.float32) for each in (states, actions))
        with torch.inference_mode():
            return change_from(self.dynamics, *inputs).double().numpy()

    def residuals(self, data: Transitions) -> Array:
        """Return the observed minus the predicted change of state, (n, nx)."""
        predicted = self.predict(data.states, data.actions)
        return self.system.wrapped(data.next_states - data.states - predicted)

    def prediction_error(self, residuals: Array) -> Array:
        """Return |residual / E|, the left side of the paper's non-nominal test, for each row."""
        errors: Array = np.linalg.norm(residuals / self.expected_error, axis=-1)
        return errors

    def position_error(self, residual: Array) -> float:
        """Return the same over the position alone: above the threshold, a step was hindered."""
        return float(np.linalg.norm((residual / self.expected_error)[self.system.position]))

    @cached_property
    def identity(self) -> str:
        """A digest of the model's numbers, the same on every machine."""
        digest = hashlib.sha256()
        for name, value in sorted(_tensors(self).items()):
            digest.update(name.encode() + value.tobytes())
        return digest.hexdigest()[:16]


def change_from(dynamics: Dynamics, states: Tensor, actions: Tensor) -> Tensor:
    """Call `dynamics`, which may be a user's, and check what it returns."""
    change = returned_tensor(dynamics(states, actions), "dynamics", like=states)
    if change.shape != states.shape:
        raise InputError(
            f"dynamics must return a change of state for each row, shape {tuple(states.shape)}, "
            f"not {tuple(change.shape)}"
        )
    return change


def returned_tensor(value: object, name: str, like: Tensor) -> Tensor:
    """Return what a user's function called `name` gave, with the type and device of `like`."""
    try:
        return torch.as_tensor(value).to(like)
    except (RuntimeError, TypeError, ValueError):
        raise InputError(f"{name} must return a tensor, not {type(value).__name__}") from None


def save_model(model: NominalModel, path: Path) -> None:
    """Write a model that was trained here."""
    if not isinstance(model.dynamics, Network):
        raise InputError(f"{path}: only a model that TAMPC trained can be saved, not a function")
    header = {"architecture": model.dynamics.architecture}
    save_tensors(path, "model", _FORMAT, model.system, _tensors(model), header)


def load_model(path: Path, system: System) -> NominalModel:
    """Read a model that was made for `system`."""
    tensors, header = load_tensors(path, "model", _FORMAT, system)
    architecture = header.get("architecture", "")
    if architecture not in NETWORKS:
        raise InputError(
            f"{path}: architecture: unknown '{architecture}': {suggest(architecture, NETWORKS)}"
        )
    network = blank_network(architecture, system).requires_grad_(False)
    nx, nf = system.state_size, feature_size(system)
    shapes = {f"network.{name}": value.shape for name, value in network.state_dict().items()}
    shapes |= {"feature_low": (nf,), "feature_range": (nf,), "change_low": (nx,)}
    shapes |= {"change_range": (nx,), "expected_error": (nx,), "threshold": ()}
    for name, shape in shapes.items():
        if name not in tensors or tensors[name].shape != tuple(shape):
            raise InputError(f"{path}: {name}: is damaged; it should have shape {tuple(shape)}")
    for name in ("feature_range", "change_range", "expected_error", "threshold"):
        if (tensors[name] <= 0).any():
            raise InputError(f"{path}: {name}: is damaged; it should be positive")
    network.load_state_dict(
        {name: torch.tensor(tensors[f"network.{name}"]) for name in network.state_dict()}
    )
    try:
        columns = [tensors.get(f"examples.{each.name}", ()) for each in fields(Transitions)]
        examples = Transitions.checked(system, *columns)
    except InputError as error:
        raise InputError(f"{path}: examples: is damaged; {error}") from None
    ranges = Ranges(*(tensors[each.name] for each in fields(Ranges)))
    threshold = float(tensors["threshold"])
    return NominalModel(system, network, ranges, tensors["expected_error"], threshold, examples)


def blank_network(architecture: str, system: System) -> Network:
    """Return an untrained network, leaving torch's global random state as it was."""
    with torch.random.fork_rng(devices=[]):
        return NETWORKS[architecture](system).float()


def _tensors(model: NominalModel) -> Tensors:
    tensors = asdict(model.ranges)
    tensors |= {"expected_error": model.expected_error, "threshold": np.array(model.threshold)}
    tensors |= {f"examples.{name}": value for name, value in asdict(model.examples).items()}
    if isinstance(model.dynamics, Network):
        weights = model.dynamics.state_dict()
        tensors |= {f"network.{name}": value.numpy() for name, value in weights.items()}
    return tensors
