"""Training a model that is exactly invariant to whatever the data shows not to matter."""

from collections.abc import Generator, Iterator

import numpy as np
import torch
from torch import Tensor

from tampc_controller.learning.features import Ranges
from tampc_controller.learning.networks import SymmetricNetwork
from tampc_controller.learning.optimise import descend, initialised, mean_norm
from tampc_controller.problem.system import System

_TRIAL_SHARE = 0.1  # of the epochs, for each trial of a set of inputs
_WORTHWHILE = 0.7  # a group of inputs is kept if it lowers the error to this share
_LEAST_BATCHES = 24  # an epoch, so that a small data set gets enough updates
_LEARNING_RATE = 1e-2


def train_symmetric(
    network: SymmetricNetwork,
    inputs: Tensor,
    changes: Tensor,
    system: System,
    ranges: Ranges,
    rng: np.random.Generator,
    epochs: int,
) -> Iterator[None]:
    """Try each group of state entries as inputs, then train on those that help.

    The position, the angles and the other entries are three groups. One that is left out cannot
    change the perceptron's output at all, however far it is from the data.

    Args:
        network: Trained in place; it can predict at every yield, one an epoch.
        inputs: (n, nf) features, unscaled.
        changes: (n, nx) changes of state, robust-scaled.
        system: For the meaning of the entries.
        ranges: Of the data.
        rng: For weights and batches.
        epochs: Of the trials and the last training together.
    """
    groups = _groups(system, inputs)
    floor = torch.tensor(system.resolution / ranges.change_range / 2).float()
    known = int(0.9 * len(inputs))

    def learn(seen: list[int], rows: int, epochs: int) -> Generator[None, None, Tensor]:
        """Train on the first `rows`; return each entry's error on the last tenth."""
        initialised(network, rng)
        network.attend_to(seen, ranges)
        network.fit_persistence(groups["other"], inputs[:rows], changes[:rows])
        yield from descend(
            (network,),
            lambda batch: mean_norm(network.scaled_change(inputs[batch]) - changes[batch]),
            rows,
            rng,
            epochs=epochs,
            batch_size=min(256, -(-rows // _LEAST_BATCHES)),
            learning_rate=_LEARNING_RATE,
        )
        with torch.no_grad():
            errors = network.scaled_change(inputs[known:]) - changes[known:]
        return errors.abs().mean(dim=0).maximum(floor)

    chosen: list[int] = []
    if trial_epochs := int(_TRIAL_SHARE * epochs):
        blind = yield from learn([], known, trial_epochs)
        epochs -= trial_epochs
        for group in filter(None, groups.values()):
            informed = yield from learn(group, known, trial_epochs)
            epochs -= trial_epochs
            motion = [entry for entry in range(system.state_size) if entry not in system.forces]
            if (informed / blind)[motion].min() < _WORTHWHILE:
                chosen += group
    yield from learn(chosen, len(inputs), epochs)


def _groups(system: System, inputs: Tensor) -> dict[str, list[int]]:
    """Return the columns of the features in each group, without those that never vary."""
    size = system.state_size
    angles = [*system.angles, *range(size, size + len(system.angles))]
    varying = [
        entry
        for entry in range(size)
        if entry not in angles and inputs[:, entry].std() > system.resolution[entry]
    ]
    return {
        "position": [entry for entry in varying if entry in system.position],
        "angles": angles,
        "other": [entry for entry in varying if entry not in system.position],
    }
