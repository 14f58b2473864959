import math

import numpy as np
import torch
from numpy.testing import assert_allclose

from tampc_controller.planning.rollouts import TorchRollouts

CPU = torch.device("cpu")


def test_each_state_is_the_one_after_its_action(exact_model, cart):
    actions = torch.tensor([[[1.0, 1.0]], [[1.0, 0.0]]])
    rollouts = TorchRollouts(exact_model(cart), CPU)
    path = rollouts(np.array([0, 0, 3.0]), actions, None, torch.zeros(2, 1, 1, 3))
    first = [0.03 * math.cos(3), 0.03 * math.sin(3), 3.3 - math.tau]
    second = np.add(first, [0.03 * math.cos(3.3), 0.03 * math.sin(3.3), 0])
    assert_allclose(path[:, 0, 0], [first, second], atol=1e-6)


def test_each_particle_draws_the_residual_with_its_own_noise(point_model, fitted_residual):
    rng = np.random.default_rng(0)
    fitted = fitted_residual(point_model, *rng.normal(0, [[[0.1]], [[0.5]], [[0.01]]], (3, 9, 2)))
    actions, noise = rng.uniform(-1, 1, (2, 201, 2)), rng.normal(size=(2, 3, 201, 2))
    path = TorchRollouts(point_model, CPU)(
        np.zeros(2),
        torch.tensor(actions).float(),
        fitted.residual.posterior,
        torch.tensor(noise).float(),
    )
    for rollout in range(3):
        states = np.zeros((201, 2))
        for step in range(2):
            mean, variance = fitted.predict(states, actions[step])
            states = states + 0.03 * actions[step] + mean + np.sqrt(variance) * noise[step, rollout]
            assert_allclose(path[step, rollout], states, atol=1e-6)
