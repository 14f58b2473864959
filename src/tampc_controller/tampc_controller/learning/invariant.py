"""Training the invariant representation (paper, section IV-A)."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from tampc_controller.learning.features import robust_range
from tampc_controller.learning.networks import InvariantNetwork, mlp, set_scaling, times
from tampc_controller.learning.optimise import descend, initialised, mean_norm
from tampc_controller.problem.system import System

REX_WEIGHT = 1.0

_POSITION_WEIGHT, _ANGLE_WEIGHT = 3.0, 1.5  # of the paper's block, where each force has 1


def ratio_loss(estimate: Tensor, target: Tensor) -> Tensor:
    """Return |target - estimate| / E|target| for each row: shrinking the target gains nothing."""
    errors: Tensor = torch.linalg.vector_norm(target - estimate, dim=-1)
    return errors / mean_norm(target)


def rex_loss(losses: Tensor, episode: Tensor) -> Tensor:
    """Return the mean loss plus the variance between the episodes' mean losses (V-REx)."""
    counts = episode.bincount()
    means = losses.new_zeros(len(counts)).index_add(0, episode, losses)[counts > 0]
    means = means / counts[counts > 0]
    return losses.mean() + (REX_WEIGHT * means.var() if len(means) > 1 else 0)


def change_weights(system: System) -> Tensor:
    """Return what each scaled entry of a change counts for in the losses, (nx,).

    With equal weights, the forces of a body that turns drown its motion, and its turning is lost.
    """
    weights = torch.ones(system.state_size)
    if system.angles:
        weights[system.position], weights[list(system.angles)] = _POSITION_WEIGHT, _ANGLE_WEIGHT
    return weights


def fine_tuning_epochs(epochs: int) -> int:
    """Return how many of all epochs go to fine-tuning: 500 of the paper's 3500."""
    return max(1, epochs // 7)


def train_invariant(
    network: InvariantNetwork,
    inputs: Tensor,
    changes: Tensor,
    weights: Tensor,
    episode: Tensor,
    rng: np.random.Generator,
    epochs: int,
) -> Iterator[None]:
    """Learn the transforms, then fine-tune larger latent dynamics; yield after each epoch.

    The network can predict at every yield.

    Args:
        network: Trained in place.
        inputs: (n, nf) features, unscaled.
        changes: (n, nx) changes of state, robust-scaled.
        weights: (nx,) from `change_weights`.
        episode: (n,) the episode of each row.
        rng: For weights and batches.
        epochs: Of both stages together.
    """
    changes = weights * changes
    nx, nz = changes.shape[1], network.scale_latent.in_features
    final_dynamics, network.dynamics = network.dynamics, mlp(nz, 16, 16, nx)
    inverse_decoder = mlp(network.extractor(inputs[0]).shape[0], 16, 32, nx * nx)
    initialised(network.dynamics, rng)
    initialised(inverse_decoder, rng)

    def representation_loss(rows: Tensor) -> Tensor:
        batch, change = inputs[rows], changes[rows]
        extracted = network.extractor(batch)
        v = times(inverse_decoder(extracted), change)
        reconstruction = ratio_loss(weights * times(network.decoder(extracted), v), change)
        matching = ratio_loss(network.dynamics(network.encoder(batch)), v)
        return rex_loss(reconstruction, episode[rows]) + rex_loss(matching, episode[rows])

    yield from descend(
        (network, inverse_decoder),
        representation_loss,
        len(inputs),
        rng,
        epochs=epochs - fine_tuning_epochs(epochs),
        batch_size=2048,
    )

    with torch.no_grad():
        z = network.encoder(inputs)
        v = times(inverse_decoder(network.extractor(inputs)), changes)
    z_low, z_range = robust_range(z.numpy(), 1e-6)
    v_low, v_range = robust_range(v.numpy(), 1e-6)
    set_scaling(network.scale_latent, 1 / z_range, -z_low / z_range)
    set_scaling(network.unscale_latent, v_range, v_low)
    scaled_z = network.scale_latent(z)
    scaled_v = ((v - torch.tensor(v_low)) / torch.tensor(v_range)).float()
    network.dynamics = final_dynamics
    yield from descend(
        (network.dynamics,),
        lambda rows: mean_norm(network.dynamics(scaled_z[rows]) - scaled_v[rows]),
        len(inputs),
        rng,
        epochs=fine_tuning_epochs(epochs),
        batch_size=500,
    )
