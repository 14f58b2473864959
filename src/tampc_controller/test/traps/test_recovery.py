import numpy as np
import pytest

from tampc_controller.settings.method_files import load_settings
from tampc_controller.traps.recovery import Recovery
from tampc_controller.traps.transition import Transition


class RoundRobin:
    """A bandit that pulls its arms in turn, and notes its rewards."""

    def __init__(self):
        self.arms = np.array([[1.0, 0.0], [0.0, 1.0], [0.5, 0.5]])
        self.pulls, self.rewards = 0, []

    def pull(self):
        self.pulls += 1
        return self.pulls - 1

    def reward(self, arm, value):
        self.rewards.append((arm, pytest.approx(value)))


@pytest.fixture
def bandit():
    return RoundRobin()


@pytest.fixture
def recovery(point_model, bandit):
    origin = np.zeros(2)
    stuck = Transition.observe(point_model, origin, np.array([1.0, 0]), origin)
    settings = load_settings("paper", "point")
    recovery = Recovery(point_model, settings, None, np.random.default_rng(0))
    recovery.bandit = bandit
    recovery.begin(0.02, [origin], [stuck])
    return recovery


def test_an_arm_has_three_steps_and_earns_its_speed_over_the_nominal(recovery, bandit):
    weights = []
    for y in (0.01, 0.05, 0.03, 0.04, 0.05, 0.03):
        weights.append(recovery.cost().weights.tolist())
        recovery.advance(np.array([0, y]))
    assert weights == [[1, 0]] * 3 + [[0, 1]] * 3
    assert bandit.rewards == [(0, 0.5), (1, 0.0)]


def test_a_turn_that_is_cut_short_earns_for_the_steps_it_had(recovery, bandit):
    recovery.end()
    assert bandit.rewards == []
    recovery.advance(np.array([0.015, 0]))
    recovery.end()
    assert bandit.rewards == [(0, 0.75)]
