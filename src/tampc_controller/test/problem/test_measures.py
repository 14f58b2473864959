import math

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from tampc_controller.problem.measures import (
    CosineSimilarity,
    QuadraticGoalCost,
    WeightedDistance,
    wrap,
)


@pytest.mark.parametrize("kind", [np.array, torch.tensor])
def test_wrapping_gives_the_angle_of_the_same_direction(kind):
    angles = np.linspace(-20, 20, 101)
    assert_allclose(wrap(kind(angles)), np.angle(np.exp(1j * angles)), atol=1e-12)


def test_the_distance_weighs_entries_and_goes_the_short_way_round():
    distance = WeightedDistance((1, 2, 0.5, 0), angles=(2,))
    a, b = torch.tensor([8, 1, 3, 50.0]), torch.tensor([1, 0, -3, 0.0])
    expected = math.hypot(7, 2, 0.5 * (math.tau - 6))
    assert [distance(a, b).item(), distance(b, a).item()] == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    ("action", "expected"),
    [([0.1, 9, 0], 1), ([3, 9, 4], 0.6), ([0, 9, 1], 0), ([-1, 9, 0], 0), ([0, 9, 0], 0)],
)
def test_similarity_is_the_cosine_of_some_entries_but_not_below_zero(action, expected):
    found = CosineSimilarity((0, 2))(torch.tensor(action).float(), torch.tensor([2.0, -5, 0]))
    assert found.item() == pytest.approx(expected)


def test_the_goal_cost_is_the_weighted_square_over_the_leading_entries():
    assert QuadraticGoalCost(10)(torch.tensor([4.0, 6, 99]), torch.tensor([1.0, 2])).item() == 250


@pytest.mark.parametrize("measure", [WeightedDistance((1, 2), (1,)), CosineSimilarity((0, 1))])
def test_a_measure_broadcasts_and_leaves_its_arguments_alone(measure):
    values = np.random.default_rng(0).normal(0, 3, (7, 2))
    both = torch.tensor(values)
    expected = [[measure(a, b).item() for b in both[3:]] for a in both[:3]]
    assert_allclose(measure(both[:3, None], both[3:]), expected)
    assert np.array_equal(both, values)
