"""From transitions to a calibrated nominal model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from tampc_common.errors import InputError, suggest
from tampc_controller.learning.features import Ranges, features_of
from tampc_controller.learning.invariant import change_weights, train_invariant
from tampc_controller.learning.model import NominalModel, blank_network
from tampc_controller.learning.networks import (
    FeedforwardNetwork,
    InvariantNetwork,
    Network,
    SymmetricNetwork,
    set_scaling,
)
from tampc_controller.learning.optimise import descend, initialised, mean_norm
from tampc_controller.learning.symmetric import train_symmetric
from tampc_controller.learning.transitions import Transitions, check_count
from tampc_controller.problem.system import System

DEFAULT_ARCHITECTURE = "symmetric"
EPOCHS = {"symmetric": 600, "invariant": 3500, "feedforward": 1000}
MIN_TRANSITIONS = 100
TRANSLATION = 10.0  # on each position entry, to test invariance


@dataclass(frozen=True)
class Scores:
    """How well a model does on held-out episodes, as they are and moved by (10, 10)."""

    position_error: float  # mean norm of the position's error over mean norm of its change
    position_error_translated: float
    non_nominal_share: float  # of transitions whose error is above the threshold
    non_nominal_share_translated: float


def train(
    transitions: Transitions,
    system: System,
    rng: np.random.Generator,
    architecture: str = DEFAULT_ARCHITECTURE,
    epochs: int | None = None,
    on_epoch: Callable[[int, int], None] = lambda done, total: None,
) -> tuple[NominalModel, Scores]:
    """Learn a nominal model from free-space transitions, holding the last tenth out."""
    if architecture not in EPOCHS:
        raise InputError(f"unknown architecture '{architecture}': {suggest(architecture, EPOCHS)}")
    epochs = EPOCHS[architecture] if epochs is None else epochs
    if epochs < 1:
        raise InputError(f"epochs must be at least 1, not {epochs}")
    training, held_out = split(transitions, system)
    network = blank_network(architecture, system)
    for done, _ in enumerate(fit(network, training, system, rng, epochs), start=1):
        on_epoch(done, epochs)
    model = NominalModel.calibrated(system, network.requires_grad_(False), training, held_out)
    return model, score(model, held_out)


def split(data: Transitions, system: System) -> tuple[Transitions, Transitions]:
    """Return training and held-out data: whole episodes, unless those are too few or uneven."""
    check_count(len(data))
    if len(data) < MIN_TRANSITIONS:
        raise InputError(
            f"{len(data)} transitions are too few to train on; "
            f"at least {MIN_TRANSITIONS} are needed"
        )
    episodes = np.unique(data.episode)
    held_out = data.episode >= episodes[-max(1, len(episodes) // 10)]
    if not 0.02 <= held_out.mean() <= 0.6:
        held_out = np.arange(len(data)) >= 0.9 * len(data)
    if not data[held_out].changes(system)[:, system.position].any():
        raise InputError("the position never changes in the last tenth of the data")
    return data[~held_out], data[held_out]


def fit(
    network: Network, data: Transitions, system: System, rng: np.random.Generator, epochs: int
) -> Iterator[None]:
    """Train `network` in place, yielding after each epoch."""
    ranges = Ranges.of(data, system)
    inputs = torch.tensor(features_of(data.states, data.actions, system)).float()
    changes = torch.tensor((data.changes(system) - ranges.change_low) / ranges.change_range).float()
    initialised(network, rng)
    set_scaling(network.unscale_change, ranges.change_range, ranges.change_low)
    if isinstance(network, SymmetricNetwork):
        return train_symmetric(network, inputs, changes, system, ranges, rng, epochs)
    if isinstance(network, InvariantNetwork):
        episode = torch.tensor(np.unique(data.episode, return_inverse=True)[1])
        return train_invariant(
            network, inputs, changes, change_weights(system), episode, rng, epochs
        )
    assert isinstance(network, FeedforwardNetwork)
    return _train_feedforward(network, inputs, changes, ranges, rng, epochs)


def score(model: NominalModel, held_out: Transitions) -> Scores:
    """Measure a model on data that it was not trained on."""
    position, offset = model.system.position, np.zeros(model.system.state_size)
    offset[position] = TRANSLATION
    motion = np.linalg.norm(held_out.changes(model.system)[:, position], axis=1).mean()
    residuals = [model.residuals(data) for data in (held_out, held_out.moved(offset))]
    return Scores(
        *(float(np.linalg.norm(each[:, position], axis=1).mean() / motion) for each in residuals),
        *(float(np.mean(model.prediction_error(each) > model.threshold)) for each in residuals),
    )


def _train_feedforward(
    network: FeedforwardNetwork,
    inputs: Tensor,
    changes: Tensor,
    ranges: Ranges,
    rng: np.random.Generator,
    epochs: int,
) -> Iterator[None]:
    scale = 1 / ranges.feature_range
    set_scaling(network.scale_features, scale, -ranges.feature_low * scale)
    scaled = network.scale_features(inputs)
    return descend(
        (network,),
        lambda rows: mean_norm(network.layers(scaled[rows]) - changes[rows]),
        len(inputs),
        rng,
        epochs=epochs,
        batch_size=500,
    )
