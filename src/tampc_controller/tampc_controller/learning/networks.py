"""The networks that predict the change of state in nominal dynamics."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from tampc_common.arrays import Array
from tampc_controller.learning.features import Ranges, feature_size, features
from tampc_controller.problem.system import System
from tampc_controller.settings.schema import Architecture

LEAKY_SLOPE = 0.01
_SPARE_LATENTS = 3  # beyond the change of state in the body's frame, as for a constant
_REACH = 4  # ranges of the training data's changes that a prediction may lie from their middle


def mlp(*sizes: int) -> nn.Sequential:
    """Return a multilayer perceptron with LeakyReLU between its layers."""
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(sizes):
        layers += [nn.Linear(inputs, outputs), nn.LeakyReLU(LEAKY_SLOPE)]
    return nn.Sequential(*layers[:-1])


def fixed_layer(inputs: int, outputs: int) -> nn.Linear:
    """Return an affine layer that is not learned; it starts by passing the leading inputs on."""
    layer = nn.Linear(inputs, outputs).requires_grad_(False)
    nn.init.eye_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


def set_scaling(layer: nn.Linear, scale: Array, offset: Array) -> None:
    """Make a square fixed layer compute scale * value + offset."""
    layer.weight.copy_(torch.tensor(scale).diag())
    layer.bias.copy_(torch.tensor(offset))


@dataclass(frozen=True)
class Form:
    """A network as output(matrix(f) @ vector(f)) + skip(f) of the features f.

    Every part holds only Linear and LeakyReLU layers, which is what the fused rollouts run.
    """

    vector: nn.Sequential
    output: nn.Linear
    matrix: nn.Sequential | None = None  # gives the rows one after another; None is identity
    skip: nn.Linear | None = None

    def __call__(self, inputs: Tensor) -> Tensor:
        """Return the change of state for features (..., nf)."""
        value = self.vector(inputs)
        if self.matrix is not None:
            value = times(self.matrix(inputs), value)
        change: Tensor = self.output(value)
        return change if self.skip is None else change + self.skip(inputs)


class Network(nn.Module, ABC):
    """A learned nominal model: (state, action) -> change of state, in the state's units."""

    architecture: Architecture

    def __init__(self, system: System) -> None:
        """Size the network for `system`."""
        super().__init__()
        self.angles = system.angles
        self.unscale_change = fixed_layer(system.state_size, system.state_size)

    @abstractmethod
    def form(self) -> Form:
        """Return the layers that make a prediction."""

    def forward(self, states: Tensor, actions: Tensor) -> Tensor:
        """Predict: (..., nx), (..., nu) -> (..., nx)."""
        return self.form()(features(states, actions, self.angles)).clamp(*self.limits())

    def limits(self) -> tuple[Tensor, Tensor]:
        """Return the least and greatest change, so that no rollout explodes far from the data."""
        low, size = self.unscale_change.bias, self.unscale_change.weight.diagonal()
        return low + (0.5 - _REACH) * size, low + (0.5 + _REACH) * size


def times(rows: Tensor, vector: Tensor) -> Tensor:
    """Multiply matrices, given row after row as (..., m n), by vectors (..., n)."""
    matrices = torch.unflatten(rows, -1, (-1, vector.shape[-1]))
    return (matrices * vector.unsqueeze(-2)).sum(-1)


class InvariantNetwork(Network):
    """The paper's representation: dx = decoder(h(x)) @ dynamics(encoder(x, u)).

    The latent z is narrower than (x, u), and h(x) than x, so that what does not matter to the
    dynamics is dropped. The latent output v has the size of the state.
    """

    architecture = "invariant"

    def __init__(self, system: System) -> None:
        """Size the network: nz = nv = 5 and nh = 2 for a state of 5, as in the paper."""
        super().__init__(system)
        nx, nf = system.state_size, feature_size(system)
        state_features = nf - system.action_size
        nz, nh = max(nx, system.action_size), 2
        self.encoder = mlp(nf, 16, 32, nz)
        self.scale_latent = fixed_layer(nz, nz)
        self.dynamics = mlp(nz, 32, 32, nx)
        self.unscale_latent = fixed_layer(nx, nx)
        self.extractor = nn.Sequential(
            fixed_layer(nf, state_features), nn.Linear(state_features, nh)
        )
        self.decoder = mlp(nh, 16, 32, nx * nx)

    def form(self) -> Form:
        """Return the layers that make a prediction."""
        return Form(
            vector=nn.Sequential(
                self.encoder, self.scale_latent, self.dynamics, self.unscale_latent
            ),
            matrix=nn.Sequential(self.extractor, self.decoder),
            output=self.unscale_change,
        )


class FeedforwardNetwork(Network):
    """The paper's baseline of comparable size, in the original state and action space."""

    architecture = "feedforward"

    def __init__(self, system: System) -> None:
        """Size the network."""
        super().__init__(system)
        nf = feature_size(system)
        self.scale_features = fixed_layer(nf, nf)
        self.layers = mlp(nf, 16, 32, 32, 32, 16, 32, system.state_size)

    def form(self) -> Form:
        """Return the layers that make a prediction."""
        return Form(nn.Sequential(self.scale_features, self.layers), self.unscale_change)


class SymmetricNetwork(Network):
    """dx = A(cos, sin of the angles) @ perceptron(u, chosen entries of x) + d * x.

    A is affine, so it can be an exact rotation from the body's frame to the world's. The diagonal
    d lets an entry be replaced rather than added to, as a force is.
    """

    architecture = "symmetric"

    def __init__(self, system: System) -> None:
        """Size the network."""
        super().__init__(system)
        nx, nf = system.state_size, feature_size(system)
        self._action_size = system.action_size
        self.select = fixed_layer(nf, nf)
        self.perceptron = mlp(nf, 32, 32, nx + _SPARE_LATENTS)
        self.select_angles = fixed_layer(nf, max(1, 2 * len(system.angles)))
        self.frame = nn.Linear(self.select_angles.out_features, nx * (nx + _SPARE_LATENTS))
        self.persistence = fixed_layer(nf, nx)

    def attend_to(self, columns: list[int], ranges: Ranges) -> None:
        """Show the perceptron the action and these `columns` of the features, scaled to [-1, 1]."""
        size, count = self.persistence.out_features, self.select.in_features
        shown = np.isin(range(count), [*columns, *range(count - self._action_size, count)])
        scale = shown * 2 / ranges.feature_range
        set_scaling(self.select, scale, -ranges.feature_low * scale - shown)
        self.select_angles.weight.zero_()
        for row, column in enumerate([*self.angles, *range(size, size + len(self.angles))]):
            self.select_angles.weight[row, column] = 1
        self.frame.bias.data.copy_(torch.eye(size, size + _SPARE_LATENTS).flatten())

    def fit_persistence(self, entries: list[int], inputs: Tensor, changes: Tensor) -> None:
        """Set d by least squares, entry by entry; a value near -1 or 0 is taken to be exact."""
        self.persistence.weight.zero_()
        one = torch.ones(len(inputs), 1)
        frames = torch.cat([one, self.select_angles(inputs)], dim=1)
        pushes = torch.cat([one, inputs[:, -self._action_size :]], dim=1)
        others = (frames[:, :, None] * pushes[:, None]).flatten(1)  # what else explains a change
        for entry in entries:
            regressors = torch.cat([inputs[:, [entry]], others], dim=1).double().numpy()
            fit = np.linalg.lstsq(regressors, changes[:, entry].double().numpy(), rcond=None)[0]
            slope = fit[0] * self.unscale_change.weight[entry, entry]
            nearest = slope.round().clamp(-1, 0)
            self.persistence.weight[entry, entry] = nearest if abs(slope - nearest) < 0.2 else slope

    def scaled_change(self, inputs: Tensor) -> Tensor:
        """Return the robust-scaled change of state for features (..., nf)."""
        scaling = self.unscale_change
        return (self.form()(inputs) - scaling.bias) / scaling.weight.diagonal()

    def form(self) -> Form:
        """Return the layers that make a prediction."""
        return Form(
            vector=nn.Sequential(self.select, self.perceptron),
            matrix=nn.Sequential(self.select_angles, self.frame),
            output=self.unscale_change,
            skip=self.persistence,
        )


NETWORKS: dict[str, type[Network]] = {
    network.architecture: network
    for network in (SymmetricNetwork, InvariantNetwork, FeedforwardNetwork)
}
