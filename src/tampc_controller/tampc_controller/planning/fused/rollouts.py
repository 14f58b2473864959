"""Packs a network and a posterior into the arrays that the kernel reads."""

from dataclasses import fields
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from tampc_common.arrays import Array, Floats
from tampc_controller.learning.features import feature_size, features
from tampc_controller.learning.model import NominalModel
from tampc_controller.learning.networks import Network
from tampc_controller.planning.fused.kernel import (
    ROWS_AT_ONCE,
    Factors,
    Layers,
    draw_residual,
    roll_out,
)
from tampc_controller.planning.posterior import Posterior
from tampc_controller.planning.rollouts import TorchRollouts
from tampc_controller.problem.system import System

_Layer = tuple[Array, Array, float]  # weight, bias, slope below zero

_NO_RESIDUAL = Factors(*(np.zeros((0,) * axes, np.float32) for axes in (1, 1, 2, 1, 2, 3, 1)))


class FusedRollouts:
    """The fast path, for the networks that TAMPC trains, on a CPU."""

    def __init__(self, network: Network, system: System) -> None:
        """Fold the network's fixed scalings into its layers."""
        form = network.form()
        nx, nf = system.state_size, feature_size(system)
        ((output, output_bias, _),) = _folded(form.output)
        vector = _folded(form.vector)
        latent = len(vector[-1][1])
        identity = [(np.zeros((nx * nx, 0)), np.eye(nx).ravel(), 1.0)]
        *hidden, (weight, bias, _) = identity if form.matrix is None else _folded(form.matrix)
        mix_rows = np.kron(output, np.eye(latent))  # output @ matrix, on the flattened matrix
        matrix = [*hidden, (mix_rows @ weight, mix_rows @ bias, 1.0)]
        no_skip = (np.zeros((nx, 0)), np.zeros(nx), 1.0)
        weight, bias, _ = no_skip if form.skip is None else _folded(form.skip)[0]
        skip = [(weight, bias + output_bias, 1.0)]
        self._parts = _packed(vector, nf), _packed(matrix, nf), _packed(skip, nf)
        self._limits = _floats(torch.stack(network.limits()).numpy())
        self._angles = np.array(system.angles, dtype=np.int64)

    def __call__(
        self, state: Array, actions: Tensor, residual: Posterior | None, noise: Tensor
    ) -> Tensor:
        """See `Rollouts`. Entries are stored apart, so the result is not contiguous."""
        horizon, rollouts, samples, size = noise.shape
        path = np.empty((size, horizon, rollouts, samples), np.float32)
        roll_out(
            *self._parts,
            self._limits,
            _NO_RESIDUAL if residual is None else _factors(residual),
            self._angles,
            _floats(state),
            _floats(actions.permute(2, 0, 1).numpy()),
            path if residual is None else _floats(noise.permute(3, 0, 1, 2).numpy()),
            path,
        )
        return torch.from_numpy(path).permute(1, 2, 3, 0)


class FusedResidualRollouts(TorchRollouts):
    """For any dynamics function on a CPU: that runs in torch, and the residual in the kernel."""

    def __init__(self, model: NominalModel) -> None:
        """Compile now, so that no contact waits for it."""
        super().__init__(model, torch.device("cpu"))
        draw_residual(_NO_RESIDUAL, *np.zeros((3, 0, 0), np.float32))

    def _draw(self, residual: Posterior, states: Tensor, actions: Tensor, noise: Tensor) -> Tensor:
        inputs, draws = features(states, actions, self._angles).T.numpy(), noise.T.numpy()
        changes = np.empty(draws.shape, np.float32)
        draw_residual(_factors(residual), _floats(inputs), _floats(draws), changes)
        return torch.from_numpy(changes).T


def _folded(module: nn.Module) -> list[_Layer]:
    """Return the layers, merging two with no activation between them where that is less work."""
    layers: list[_Layer] = []
    for each in module.modules():
        if isinstance(each, nn.LeakyReLU):
            layers[-1] = (*layers[-1][:2], each.negative_slope)
        elif isinstance(each, nn.Linear):
            weight, bias = (value.detach().double().numpy() for value in (each.weight, each.bias))
            if layers and layers[-1][2] == 1:
                before, bias_before, _ = layers[-1]
                if len(weight) * before.shape[1] <= weight.size + before.size:
                    weight, bias = weight @ before, weight @ bias_before + bias
                    layers.pop()
            layers.append((weight, bias, 1.0))
    return layers


def _packed(layers: list[_Layer], features: int) -> Layers:
    sizes = np.array([layers[0][0].shape[1], *(len(bias) for _, bias, _ in layers)], np.int64)
    widest = _padded(max(features, int(sizes.max())))
    weights, biases = np.zeros((len(layers), widest, widest)), np.zeros((len(layers), widest))
    for number, (weight, bias, _) in enumerate(layers):
        weights[number, : len(weight), : weight.shape[1]] = weight
        biases[number, : len(bias)] = bias
    slopes = np.array([slope for _, _, slope in layers])
    return Layers(_floats(weights), _floats(biases), _floats(slopes), sizes)


def _factors(residual: Posterior) -> Factors:
    arrays = {each.name: _floats(getattr(residual, each.name)) for each in fields(residual)}
    extra = _padded(len(residual.points)) - len(residual.points)
    arrays["whitening"] = np.pad(arrays["whitening"], ((0, 0), (0, extra), (0, extra)))
    return Factors(**arrays)


def _padded(rows: int) -> int:
    return -(-rows // ROWS_AT_ONCE) * ROWS_AT_ONCE


def _floats(values: NDArray[Any]) -> Floats:
    return np.require(values, np.float32, ["C", "W"])
