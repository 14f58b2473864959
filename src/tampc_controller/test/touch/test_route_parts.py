import numpy as np
import pytest
import torch

from tampc_controller.planning.request import PlanRequest, Sampling
from tampc_controller.planning.sampling import SAMPLERS
from tampc_controller.touch.barriers import Barriers
from tampc_controller.touch.costs import RouteCost, TurnCost

WALL = Barriers(np.array([[10.0, 10.15, 0.0, 1.0]]), reach=0.05)


def paths(*samples):
    return torch.tensor(np.array(samples), dtype=torch.float32).permute(1, 0, 2)[:, None]


def test_a_barrier_stops_one_direction_within_its_reach(point):
    through = [[0, 0.1], [0, 0.2], [0, 0.3], [0, 0.2]]
    beside = [[0.1, 0.1], [0.1, 0.2], [0.1, 0.3], [0, 0.3]]
    back = [[0.1, 0.1], [0.1, 0.2], [0, 0.2], [0, 0.1]]
    states = paths(through, beside, back) + 10
    WALL(point, np.array([10.0, 10.0]), states)
    stopped = [[0, 0.1], [0, 0.15], [0, 0.15], [0, 0.05]]
    assert (states - 10).numpy() == pytest.approx(paths(stopped, beside, back).numpy(), abs=1e-5)


def test_a_barrier_that_the_route_tries_is_open():
    north = np.column_stack([np.full(30, 10.0), 10 + 0.01 * np.arange(30)])
    assert len(WALL.open_along(north).contacts) == 0
    assert len(WALL.open_along(north[::-1]).contacts) == 1


def test_the_route_cost_is_the_way_left_in_steps_and_gives_nothing_for_a_short_cut(point):
    out = [[i / 3, 0] for i in range(31)]
    hairpin = np.array(out + [[10 - i / 3, 1 / 3] for i in range(31)])
    cost = RouteCost(hairpin, np.arange(2), np.full(2, 0.03), np.ones(2), True, 0.0)
    along, across, still = cost(
        point, paths([[0.03, 0], [0.06, 0]], [[0, 0.01], [0, 0.01]], [[0, 0], [0, 0]]), None
    )
    assert along == pytest.approx(1.02 * (0.58 + 0.55) / 0.03, rel=1e-3)
    assert along < still < across


def test_a_turn_is_counted_across_pi(cart):
    states = paths([[0, 0, -3.0], [0, 0, -2.5]])
    cost = TurnCost(entry=2, turn=1.0, start=3.0, weight=2.0)(cart, states, None)
    made = 2 * np.pi - 6
    assert cost.item() == pytest.approx(2 * (1 - made + 0.5 - made), abs=1e-5)


def test_correlated_noise_lasts_and_keeps_the_plan_among_the_samples(point):
    def draws(correlated):
        sampling = Sampling(2000, 1, 0.01, np.zeros(2), np.full(2, 0.01), 0, correlated)
        request = PlanRequest("", np.zeros(2), np.full((20, 2), 0.25), sampling, ())
        return SAMPLERS[sampling.noise].draw(request, point, np.random.default_rng(0))[0]

    assert abs(np.corrcoef(draws(False)[5:7])[0, 1]) < 0.1
    assert np.corrcoef(draws(True)[5:7])[0, 1] > 0.7
    assert (draws(True)[:, -1] == 0.25).all()
