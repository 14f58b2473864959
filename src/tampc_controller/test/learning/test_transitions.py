from dataclasses import asdict

import numpy as np
import torch
from numpy.testing import assert_allclose, assert_equal

from tampc_controller.learning.transitions import Transitions

COLUMNS = {
    "states": [[0, 0], [1, 1], [2, 2]],
    "actions": [[0, 0], [1, -1], [0.5, 0]],
    "next_states": [[1, 1], [2, 2], [3, 3]],
    "episode": [40, 40, 7],
}


def test_lists_and_tensors_are_taken_and_episodes_renumbered(point):
    data = Transitions.checked(point, **COLUMNS | {"states": torch.tensor(COLUMNS["states"])})
    assert_equal(asdict(data), COLUMNS | {"episode": [1, 1, 0]})


def test_joined_data_sets_share_no_episode(point):
    data = Transitions.checked(point, **COLUMNS)
    joined = Transitions.join([data, data[:0], data[:2], data])
    assert joined.episode.tolist() == [1, 1, 0, 2, 2, 4, 4, 3]
    assert joined.states[:, 0].tolist() == [0, 1, 2, 0, 1, 0, 1, 2]


def test_moving_shifts_the_position_and_keeps_the_wrapped_changes(cart, collect):
    data = collect(cart)
    moved = data.moved(np.array([10.0, 20.0]))
    assert_allclose(moved.states - data.states, [[10, 20, 0]] * len(data))
    assert_allclose(moved.changes(cart)[:, 2], 0.3 * data.actions[:, 1])
    assert_allclose(moved.changes(cart), data.changes(cart), atol=1e-12)


def test_an_action_beyond_its_bounds_is_refused(point, refusal):
    columns = COLUMNS | {"actions": [[0, 0], [0, 0], [30, 0]]}
    assert refusal(Transitions.checked, point, **columns) == (
        "actions: row 2 is [30.0, 0.0], outside the bounds of the point world, "
        "[-1.0, -1.0] to [1.0, 1.0]"
    )
