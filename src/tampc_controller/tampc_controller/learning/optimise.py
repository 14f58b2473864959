"""Minibatch gradient descent, as every network here is trained."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import torch
from torch import Tensor, nn

from tampc_common.errors import InputError


def initialised(module: nn.Module, rng: np.random.Generator) -> None:
    """Draw every learned layer anew from `rng`, with torch's usual spread."""
    for layer in module.modules():
        if isinstance(layer, nn.Linear) and layer.weight.requires_grad:
            bound = layer.in_features**-0.5
            for parameter in layer.parameters():
                parameter.data.copy_(torch.tensor(rng.uniform(-bound, bound, parameter.shape)))


def descend(
    modules: Iterable[nn.Module],
    loss_of: Callable[[Tensor], Tensor],
    rows: int,
    rng: np.random.Generator,
    *,
    epochs: int,
    batch_size: int,
    learning_rate: float = 1e-3,
) -> Iterator[None]:
    """Minimise `loss_of(row numbers)` with Adam, yielding after each epoch.

    The learning rate falls to zero over the last third, so that the result is not a chance
    point of the optimiser's jitter.
    """
    parameters = [each for module in modules for each in module.parameters() if each.requires_grad]
    optimiser = torch.optim.Adam(parameters, lr=learning_rate, fused=True)
    for epoch in range(epochs):
        optimiser.param_groups[0]["lr"] = learning_rate * min(1, 3 * (1 - epoch / epochs))
        for batch in torch.tensor(rng.permutation(rows)).tensor_split(math.ceil(rows / batch_size)):
            loss = loss_of(batch)
            if not loss.isfinite():
                raise InputError("training diverged; are the data's units of a sensible size?")
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
        yield


def mean_norm(vectors: Tensor) -> Tensor:
    """Return the mean 2-norm of the rows."""
    norms: Tensor = torch.linalg.vector_norm(vectors, dim=-1)
    return norms.mean()
