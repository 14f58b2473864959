import numpy as np
import pytest
import torch

from tampc_controller.learning.training import train
from tampc_controller.problem.system import System


@pytest.mark.slow
def test_what_does_not_matter_is_left_out_exactly(cart, collect):
    _, scores = train(collect(cart), cart, np.random.default_rng(0), epochs=60)
    assert scores.position_error < 0.05
    assert scores.position_error_translated == pytest.approx(scores.position_error, rel=1e-6)


@pytest.mark.slow
def test_a_position_that_matters_is_kept(point, collect):
    data = collect(point, lambda states, actions: 0.03 * actions - 0.05 * states.flip(1))
    assert train(data, point, np.random.default_rng(0), epochs=60)[1].position_error < 0.05


@pytest.mark.slow
def test_a_force_far_beyond_the_data_changes_no_prediction_of_the_next_state(collect):
    system = System(["x", "y", "fx", "fy"], [-1, -1], [1, 1], forces=["fx", "fy"])
    data = collect(system, lambda x, u: torch.cat([0.03 * u, -u - x[:, 2:]], dim=1))
    model, _ = train(data, system, np.random.default_rng(0), epochs=200)
    states = np.array([[0, 0, 0, 0], [5, 5, 6, -6.0]])
    usual, far = states + model.predict(states, np.full((2, 2), 0.5))
    assert far - [5, 5, 0, 0] == pytest.approx(usual, abs=1e-5)
