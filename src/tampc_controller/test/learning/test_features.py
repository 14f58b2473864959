import math
from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from tampc_controller.learning.features import Ranges, features_of, robust_range


def test_an_angle_enters_as_its_cosine_and_sine(cart):
    found = features_of(np.array([1, 2, math.pi / 6]), np.array([0.3, 0.4]), cart)
    assert_allclose(found, [1, 2, math.sqrt(3) / 2, 0.5, 0.3, 0.4])


def test_a_robust_range_ignores_outliers():
    values = np.arange(201.0)[:, None]
    values[-1] = 1e9
    assert_allclose(robust_range(values, 1.0), [[5], [190]])


def test_an_entry_that_never_varies_is_not_blown_up(point, collect):
    data = collect(point)
    ranges = Ranges.of(
        replace(data, states=data.states * [1, 0], next_states=data.next_states * [1, 0]), point
    )
    assert_allclose(ranges.feature_range, [0.95, 0.004, 1.9, 1.9], rtol=0.05)
    assert_allclose(ranges.change_range, [0.057, 0.004], rtol=0.05)
