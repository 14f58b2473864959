"""Small systems whose dynamics are known exactly, and models of them."""

import functools
import math

import numpy as np
import pytest
import torch

import tampc_controller.methods.method  # noqa: F401 - so that every part is known
from tampc_controller.learning.model import NominalModel
from tampc_controller.learning.training import train
from tampc_controller.learning.transitions import Transitions
from tampc_controller.problem.system import System
from tampc_controller.settings.schema import ResidualSettings
from tampc_controller.traps.residual import IndependentGPs, Residual


def slide(states, actions):
    return 0.03 * actions


def drive(states, actions):
    speed, turn, yaw = 0.03 * actions[:, 0], 0.3 * actions[:, 1], states[:, 2]
    return torch.stack([speed * yaw.cos(), speed * yaw.sin(), turn], dim=1)


@pytest.fixture(scope="session")
def point():
    """A point in the plane that moves by 0.03 u."""
    return System(["x", "y"], [-1, -1], [1, 1], name="point", resolution=[1e-3, 1e-3])


@pytest.fixture(scope="session")
def cart():
    """A unicycle, for everything that has to do with angles."""
    return System(["x", "y", "yaw"], [-1, -1], [1, 1], name="cart", angles=["yaw"])


@pytest.fixture(scope="session")
def collect():
    """Return 20 episodes of 25 random transitions."""

    def collect(system, dynamics=None):
        dynamics = dynamics or (drive if system.angles else slide)
        rng = np.random.default_rng(0)
        states = rng.uniform(-0.5, 0.5, (500, system.state_size))
        states[:, list(system.angles)] *= math.tau
        actions = rng.uniform(system.action_low, system.action_high, (500, system.action_size))
        changes = dynamics(torch.tensor(states), torch.tensor(actions)).numpy()
        return Transitions(states, actions, system.wrapped(states + changes), np.arange(500) // 25)

    return collect


@pytest.fixture(scope="session")
def exact_model(collect):
    """Return the model that is a system's true dynamics."""

    def exact_model(system, dynamics=None):
        dynamics = dynamics or (drive if system.angles else slide)
        data = collect(system, dynamics)
        return NominalModel.calibrated(system, dynamics, data[:450], data[450:])

    return exact_model


@pytest.fixture(scope="session")
def point_model(exact_model, point):
    """E is 1 mm and the threshold 8, so a step that is over 8 mm off is non-nominal."""
    return exact_model(point)


@pytest.fixture(scope="session")
def network_model(collect):
    """Return a barely trained model, in which every layer and scaling still matters."""

    @functools.cache
    def network_model(system, architecture):
        return train(collect(system), system, np.random.default_rng(0), architecture, epochs=3)[0]

    return network_model


class FittedResidual:
    """A residual, and the same GP on the same data as plain gpytorch predicts with it."""

    def __init__(self, model, states, actions, errors, **settings):
        self.model, self.rows = model, []
        self.residual = Residual(model, ResidualSettings(**settings))
        self.extend(states, actions, errors)

    def extend(self, states, actions, errors):
        for row in zip(states, actions, errors, strict=True):
            self.rows.append(row)
            self.residual.add(*row)
        self.residual.fit()

    def features(self, states, actions):
        angles, states = list(self.model.system.angles), np.array(states)
        sines = np.sin(states[:, angles])
        states[:, angles] = np.cos(states[:, angles])
        return np.hstack([states, sines, actions])

    def scaled_data(self):
        states, actions, errors = map(np.array, zip(*self.rows, strict=True))
        ranges = self.model.ranges
        return self.features(states, actions) / ranges.feature_range, errors / ranges.change_range

    def predict(self, states, actions):
        features = torch.tensor(self.features(states, actions))
        return tuple(each.numpy() for each in self.residual.posterior.predict(features))

    def predict_with_gpytorch(self, states, actions):
        inputs, targets = self.scaled_data()
        gp = IndependentGPs(targets.shape[1]).double()
        gp.load_state_dict(self.residual.gp.state_dict())
        gp.set_train_data(torch.tensor(inputs), torch.tensor(targets.T), strict=False)
        queries = torch.tensor(self.features(states, actions) / self.model.ranges.feature_range)
        with torch.no_grad():
            normal = gp.eval().likelihood(gp(queries))
            units = self.model.ranges.change_range
            return normal.mean.numpy().T * units, normal.variance.numpy().T * units**2


@pytest.fixture(scope="session")
def fitted_residual():
    return FittedResidual
