import math

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from tampc_controller.methods.method import load_method
from tampc_controller.planning.fused.rollouts import FusedResidualRollouts, FusedRollouts
from tampc_controller.planning.rollouts import TorchRollouts

# Points of the GP, their spread, and how far they are from the origin in metres.
CONTACTS = {
    "one point": (1, 1.0, 0),
    "seven points": (7, 1.0, 0),
    "far from the origin": (50, 1.0, 10),
    "near-identical points": (50, 1e-7, 0),
}


@pytest.fixture(
    scope="module",
    params=[
        f"{world} {architecture}"
        for world in ("peg", "cart")
        for architecture in ("symmetric", "invariant", "feedforward")
    ],
)
def model(request, network_model, cart):
    world, architecture = request.param.split()
    if world == "cart":
        return network_model(cart, architecture)
    return load_method("paper", world, overrides={"architecture": architecture}).model


@pytest.fixture(scope="module", params=CONTACTS)
def contact(request, model, fitted_residual):
    """Return a state, next to the seam of any angle, and a residual that was fitted around it."""
    count, spread, offset = CONTACTS[request.param]
    rng, size = np.random.default_rng(0), model.ranges.change_range
    state = start_of(model)
    state[:2] += offset
    states = model.system.wrapped(state + spread * size * rng.normal(0, 0.3, (count, len(state))))
    actions = 0.5 + spread * rng.uniform(-1.5, 0.5, (count, 2))
    errors = size * (-0.3 * actions[:, :1] + spread * rng.normal(0, 0.02, states.shape))
    return state, fitted_residual(model, states, actions, errors, iterations=25)


def start_of(model):
    state = model.examples.states[1].copy()
    state[list(model.system.angles)] = math.pi - 0.01
    return state


def random_actions(horizon, samples):
    values = np.random.default_rng(1).uniform(-1, 1, (horizon, samples, 2))
    return torch.tensor(values, dtype=torch.float32)


def fused(model, *arguments):
    return FusedRollouts(model.dynamics, model.system)(*arguments).double().numpy()


def plain(model, *arguments):
    return TorchRollouts(model, torch.device("cpu"))(*arguments).double().numpy()


def assert_same_states(model, found, expected, share):
    """Compare to within a share of the range of one step's change."""
    assert found.shape == expected.shape
    differences = model.system.wrapped(found - expected) / model.ranges.change_range
    assert_allclose(differences, 0, atol=share)


@pytest.mark.parametrize("samples", [1, 31, 32, 77])
def test_nominal_rollouts_are_those_of_torch(model, samples):
    noise = torch.zeros(8, 1, samples, model.system.state_size)
    arguments = (start_of(model), random_actions(8, samples), None, noise)
    assert_same_states(model, fused(model, *arguments), plain(model, *arguments), 2e-4)


def test_one_step_has_the_mean_and_deviation_that_gpytorch_predicts(model, contact):
    state, fitted = contact
    actions, states = random_actions(1, 37), np.tile(state, (37, 1))
    actions[0, 0] = 0.5  # on the near-identical points, where the variance is all cancellation
    noise = torch.zeros(1, 2, 37, len(state))
    noise[:, 1] = 1
    ((quiet, noisy),) = fused(model, state, actions, fitted.residual.posterior, noise)

    mean, variance = fitted.predict_with_gpytorch(states, actions[0].numpy())
    nominal = model.predict(states, actions[0].numpy())
    assert_same_states(model, quiet, states + nominal + mean, 5e-4)
    assert_allclose(model.system.wrapped(noisy - quiet), np.sqrt(variance), rtol=2e-3)


def test_rollouts_with_a_residual_are_those_of_torch(model, contact):
    state, fitted = contact
    noise = np.random.default_rng(2).standard_normal((6, 3, 45, len(state)), dtype=np.float32)
    arguments = (state, random_actions(6, 45), fitted.residual.posterior, torch.tensor(noise))
    expected = plain(model, *arguments)
    assert_same_states(model, fused(model, *arguments), expected, 3e-3)
    assert_same_states(model, FusedResidualRollouts(model)(*arguments).numpy(), expected, 3e-3)


def test_an_angle_that_crosses_the_seam_is_wrapped(network_model, cart, fitted_residual):
    model = network_model(cart, "invariant")
    state = start_of(model)
    posterior = fitted_residual(
        model, state[None], np.zeros((1, 2)), np.zeros((1, 3))
    ).residual.posterior
    noise = torch.linspace(-3, 3, 40)[:, None].expand(1, 1, 40, 3)
    for rollouts in (fused, plain):
        yaws = rollouts(model, state, random_actions(1, 40), posterior, noise)[..., 2]
        assert -math.pi - 1e-6 <= yaws.min() < -3
        assert 3 < yaws.max() <= math.pi + 1e-6


def test_far_outside_the_data_a_step_is_limited_as_in_torch(network_model, cart):
    model, state = network_model(cart, "invariant"), np.array([1000.0, -1000.0, 0.0])
    arguments = (state, random_actions(1, 5), None, torch.zeros(1, 1, 5, 3))
    found, ranges = fused(model, *arguments), model.ranges
    scaled = (found - state - ranges.change_low) / ranges.change_range
    assert np.abs(scaled - 0.5).max() == pytest.approx(4, abs=0.01)
    assert_same_states(model, found, plain(model, *arguments), 0.01)
