from dataclasses import asdict

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_equal

from tampc_controller.learning.transitions import Transitions

COLUMNS = {
    "states": [[0, 0], [1, 1], [2, 2]],
    "actions": [[0, 0], [1, -1], [0.5, 0]],
    "next_states": [[1, 1], [2, 2], [3, 3]],
    "episode": [40, 40, 7],
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.npz"


def test_lists_and_tensors_are_taken_and_episodes_renumbered(point):
    data = Transitions.checked(point, **COLUMNS | {"states": torch.tensor(COLUMNS["states"])})
    assert_equal(asdict(data), COLUMNS | {"episode": [1, 1, 0]})


def test_saved_transitions_come_back_the_same(path, cart, collect):
    np.savez(path, **vars(collect(cart)))
    assert_equal(asdict(Transitions.load(path, cart)), asdict(collect(cart)))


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


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"episode": None, "actions": None}, "actions, episode: is missing"),
        ({"states": [[0, 0, 0]]}, "states of the point world must have shape (any, 2), not (1, 3)"),
        ({"actions": [[0, 0]]}, "actions of the point world must have shape (3, 2), not (1, 2)"),
        ({"episode": [0]}, "episode must have shape (3,), not (1,)"),
        (
            {"next_states": [[0, 0], [0, np.inf], [0, 0]]},
            "next_states must be finite, but has inf at [1, 1]",
        ),
        (
            {"actions": [[0, 0], [0, 0], [30, 0]]},
            "actions: row 2 is [30.0, 0.0], outside the bounds of the point world, "
            "[-1.0, -1.0] to [1.0, 1.0]",
        ),
        ({"format": 2}, "format: is 2, but this release reads up to 1"),
    ],
)
def test_an_error_names_the_file_and_the_key(path, point, refusal, changes, message):
    np.savez(path, **{key: each for key, each in (COLUMNS | changes).items() if each is not None})
    assert refusal(Transitions.load, path, point) == f"{path}: {message}"


@pytest.mark.parametrize("length", [0, 100, -30])
def test_a_file_that_is_cut_short_is_refused(path, point, collect, refusal, length):
    np.savez_compressed(path, **vars(collect(point)))
    path.write_bytes(path.read_bytes()[:length])
    assert refusal(Transitions.load, path, point).startswith(f"{path}: is damaged")


def test_pickled_arrays_are_not_loaded(path, point, refusal):
    np.savez(path, **COLUMNS | {"episode": np.array([0, 0, 1], dtype=object)})
    assert refusal(Transitions.load, path, point).startswith(f"{path}: is damaged")


def test_a_missing_file_is_named(path, point, refusal):
    message = refusal(Transitions.load, path, point)
    assert message == f"{path}: cannot be read: No such file or directory"
