import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tampc_controller.traps.bandit import Bandit


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_arms_are_convex_combinations_that_include_the_pure_costs(rng):
    arms = Bandit(100, rng).arms
    assert arms.shape == (100, 2)
    assert arms[:2].tolist() == [[1, 0], [0, 1]]
    assert (arms >= 0).all()
    assert_allclose(arms.sum(axis=1), 1)


def test_rewards_update_the_belief_as_a_kalman_filter_does(rng):
    bandit = Bandit(6, rng)
    angles = np.arctan2(bandit.arms[:, 1], bandit.arms[:, 0])
    drift = 0.1 * np.cos(angles[:, None] - angles)
    mean, covariance = np.full(6, 0.1), 0.1 * np.eye(6)
    for arm, reward in [(0, 1.0), (3, 0.2), (3, 0.7), (1, 0.0), (5, 0.4)]:
        bandit.reward(arm, reward)
        observe, covariance = np.eye(6)[[arm]], covariance + drift
        gain = covariance @ observe.T @ np.linalg.inv(observe @ covariance @ observe.T + 0.3)
        mean = mean + gain @ (reward - observe @ mean)
        covariance = (np.eye(6) - gain @ observe) @ covariance
        assert_allclose(bandit.mean, mean, atol=1e-12)
        assert_allclose(bandit.covariance, covariance, atol=1e-12)


def test_a_reward_lifts_other_arms_as_far_as_they_are_alike(rng):
    bandit = Bandit(20, rng)
    bandit.reward(0, 1.1)
    cosines = bandit.arms[:, 0] / np.linalg.norm(bandit.arms, axis=1)
    assert bandit.mean[0] == pytest.approx(0.1 + 0.4)
    assert_allclose(bandit.mean[1:], 0.1 + 0.2 * cosines[1:])


def test_an_arm_is_pulled_as_often_as_it_is_believed_best(rng):
    bandit = Bandit(2, rng)
    bandit.mean, bandit.covariance = np.array([0.2, 0.0]), np.array([[0.3, 0.23], [0.23, 0.2]])
    deviation = math.sqrt(0.3 + 0.2 - 2 * 0.23)
    chance = (1 + math.erf(0.2 / deviation / math.sqrt(2))) / 2
    assert np.mean([bandit.pull() == 0 for _ in range(2000)]) == pytest.approx(chance, abs=0.03)


def test_the_better_cost_is_preferred_and_a_change_is_followed(rng):
    bandit = Bandit(30, rng)
    for better in (0, 1):
        shares = []
        for _ in range(100):
            arm = bandit.pull()
            shares.append(bandit.arms[arm, better])
            bandit.reward(arm, 3 * shares[-1])
        assert np.mean(shares[50:]) > 0.65
