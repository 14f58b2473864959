import numpy as np
import pytest
from numpy.testing import assert_equal

from tampc_controller.learning.logs import Log
from tampc_controller.learning.training import split
from tampc_controller.learning.transitions import MAX_TRANSITIONS, Transitions
from tampc_controller.problem.system import System

PATHS = np.arange(24.0).reshape(3, 4, 2)  # three episodes of four states
MOVES = -PATHS / 24  # the last of each episode leads nowhere
STATES, ACTIONS, ENDS = (each.reshape(9, 2) for each in (PATHS[:, :3], MOVES[:, :3], PATHS[:, 1:]))
EPISODE = np.repeat([0, 1, 2], 3)


@pytest.mark.parametrize(
    "arrays",
    [
        (STATES, ACTIONS, ENDS, EPISODE[:, None]),
        (STATES, ACTIONS, ENDS, np.repeat(["run 9", "run 10", "last"], 3)),
        (PATHS[:, :3], MOVES[:, :3], PATHS[:, 1:], [5, 6, 7]),
        (PATHS, MOVES[:, :3]),
        (PATHS, MOVES),
        (PATHS.reshape(12, 2), ACTIONS, None, EPISODE),
        (PATHS.reshape(12, 2), MOVES.reshape(12, 2), None, np.repeat([0, 1, 2], 4)),
        (np.vstack(PATHS.swapaxes(0, 1)), np.vstack(MOVES.swapaxes(0, 1)), None, [0, 1, 2] * 4),
    ],
    ids=["column", "names", "3-D", "3-D T + 1", "3-D log", "T + 1 each", "log", "alternating"],
)
def test_every_usual_shape_gives_the_same_transitions(point, arrays):
    found = Log.of(point, *arrays).transitions
    assert_equal(vars(found), vars(Transitions(STATES, ACTIONS, ENDS, EPISODE)))


@pytest.mark.parametrize("more", [(), (PATHS[0, 1:],), (None, [7] * 3), (None, [7] * 4)])
def test_one_trajectory_may_have_a_state_more_than_actions(point, more):
    found = Log.of(point, PATHS[0], MOVES[0, :3], *more).transitions
    assert_equal(vars(found), vars(Transitions(STATES, ACTIONS, ENDS, EPISODE)[:3]))


def test_a_single_entry_needs_no_axis():
    found = Log.of(System(["x"], [-1], [1]), [0, 1, 3], [0.5, 1]).transitions
    assert (found.next_states.tolist(), found.actions.tolist()) == ([[1], [3]], [[0.5], [1]])


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ((STATES.T, ACTIONS), "states of the point world must have shape (any, 2), not (2, 9)"),
        ((STATES, ACTIONS[:5]), "states has 9 rows and actions 5; it must have as many"),
        ((STATES, ACTIONS, ENDS[1:]), "next_states must have shape (9, 2), not (8, 2)"),
        ((STATES, ACTIONS, ENDS, [0]), "episode must have shape (9,), not (1,)"),
        ((PATHS, ACTIONS), "actions must have shape (3, any, 2), not (9, 2)"),
        ((np.zeros((MAX_TRANSITIONS + 1, 2)),) * 3, "1,000,001 transitions are over the limit"),
    ],
)
def test_shapes_that_do_not_fit_are_named(point, refusal, arrays, message):
    assert refusal(Log.of, point, *arrays).startswith(message)


def test_places_are_named_in_runs_and_not_without_end(point):
    log = Log.of(point, np.zeros((101, 2)), np.zeros((100, 2)))
    assert log.where(log.places == 4) == "row 4"
    assert log.where(log.places % 10 < 2).endswith("50-51, 60-61, 70-71 and 4 more")


def test_a_long_last_episode_does_not_take_the_data_from_training(point, collect):
    data = collect(point)
    uneven = Transitions(data.states, data.actions, data.next_states, np.sign(np.arange(500)))
    assert [len(part) for part in split(uneven, point)] == [450, 50]
