from dataclasses import replace

import numpy as np
import pytest
import torch

from tampc_controller.learning.training import score, split, train

ARCHITECTURES = ["symmetric", "invariant", "feedforward"]


def trained(data, system, architecture="invariant", epochs=2, seed=0, **options):
    return train(data, system, np.random.default_rng(seed), architecture, epochs, **options)


@pytest.mark.parametrize(("architecture", "epochs"), [("invariant", 1200), ("feedforward", 300)])
@pytest.mark.slow
def test_a_short_training_lowers_the_held_out_error(point, collect, architecture, epochs):
    _, before = trained(collect(point), point, architecture)
    _, after = trained(collect(point), point, architecture, epochs, seed=1)
    assert before.position_error > 0.8
    assert after.position_error < 0.4


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_the_seed_alone_decides_the_model(point, collect, architecture):
    first = trained(collect(point), point, architecture)[0]
    torch.rand(1)
    assert trained(collect(point), point, architecture)[0].identity == first.identity
    assert trained(collect(point), point, architecture, seed=1)[0].identity != first.identity


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("epochs", [1, 8])
def test_every_epoch_is_reported(point, collect, architecture, epochs):
    calls = []
    trained(collect(point), point, architecture, epochs, on_epoch=lambda *call: calls.append(call))
    assert calls == [(done, epochs) for done in range(1, epochs + 1)]


def test_the_last_tenth_of_the_episodes_is_held_out(point, collect):
    training, held_out = split(collect(point), point)
    assert (set(training.episode), set(held_out.episode)) == (set(range(18)), {18, 19})


def test_a_single_episode_is_cut(point, collect):
    data = replace(collect(point), episode=np.zeros(500, dtype=int))
    training, held_out = split(data, point)
    assert np.array_equal(training.states, data.states[:450])
    assert np.array_equal(held_out.states, data.states[450:])


def test_scores_expose_a_model_that_fails_away_from_its_data(point_model, collect):
    def local(states, actions):
        return torch.where(states.abs() < 1, 0.027 * actions, -0.03 * actions)

    data = collect(point_model.system)
    scores = score(replace(point_model, dynamics=local), data)
    assert scores.position_error == pytest.approx(0.1, rel=1e-4)
    assert scores.position_error_translated == pytest.approx(2, rel=1e-4)
    assert scores.non_nominal_share == 0
    surprising = 0.06 * np.linalg.norm(data.actions, axis=1) > 0.008
    assert scores.non_nominal_share_translated == surprising.mean()


def test_what_cannot_be_trained_is_refused(point, collect, refusal):
    data = collect(point)
    assert refusal(trained, data[:99], point) == (
        "99 transitions are too few to train on; at least 100 are needed"
    )
    assert refusal(trained, replace(data, next_states=data.states), point) == (
        "the position never changes in the last tenth of the data"
    )
    assert refusal(trained, data, point, epochs=0) == "epochs must be at least 1, not 0"
    assert refusal(trained, data, point, "invarient") == (
        "unknown architecture 'invarient': did you mean 'invariant'?"
    )


def test_divergence_is_reported(point, collect, refusal):
    data = collect(point)
    huge = replace(data, states=1e30 * data.states, next_states=1e30 * data.next_states)
    assert refusal(trained, huge, point).startswith("training diverged")
