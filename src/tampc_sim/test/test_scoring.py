import math

import pytest

from tampc_common.errors import InputError
from tampc_sim.scoring import PaperScorer
from tampc_sim.task import Task, load_task

BLOCK_H = Task(
    name="block-h",
    world="block",
    start=(-0.4, 0.23, -math.pi / 5.2),
    goal=(0.55, -0.65),
    walls=[{"center": (-0.55, -0.25), "size": (2.4, 0.4)}],
    scoring_grid={"x": (-0.7, 1.3), "y": (-0.9, 0.4)},
)
BLOCK_D = Task(
    name="block-d",
    world="block",
    start=(0, 0.6, -math.pi / 2.2),
    goal=(-0.2, -0.45),
    walls=[{"center": (-0.3, 0.25), "size": (2.4, 0.4), "yaw": -math.pi / 4}],
    scoring_grid={"x": (-0.5, 1.3), "y": (-1.1, 0.9)},
)


def score(task, *states):
    return PaperScorer(task).score(states)


@pytest.mark.parametrize(
    ("task", "distance"),
    [
        (load_task("peg-u"), 0.52),
        (load_task("peg-i"), 0.79),
        (load_task("peg-t"), 0.44),
        (load_task("peg-t-translated"), 0.44),
        (BLOCK_H, 2.33),
        (BLOCK_D, 3.81),
    ],
)
def test_the_start_is_as_far_as_on_the_papers_grid(task, distance):
    result = score(task, task.start)
    assert result.distances == pytest.approx([distance], abs=0.005)
    assert not result.success


def test_success_is_a_diamond_entered_at_any_step():
    task = load_task("peg-t")
    assert score(task, task.start, [-0.04, 0.085], task.start).success
    assert not score(task, task.start, [-0.07, 0.095]).success  # 0.042 m straight, 0.06 m on grid


def test_being_near_behind_a_wall_is_no_success():
    assert not score(BLOCK_H, [0.55, 0.12]).success
    assert score(load_task("peg-i"), [0, 0.135]).distances[0] > 0.6


def test_reaching_the_goal_succeeds_even_on_a_blocked_node():
    task = load_task("peg-i")
    result = score(task, task.start, task.goal)
    assert result.distances[1] == result.distances[0]
    assert result.success


def test_off_the_grid_the_peg_keeps_its_distance_and_the_block_takes_the_straight_line():
    first, second = score(load_task("peg-t"), [0.15, 0.07], [5, 5]).distances
    assert second == first
    assert score(BLOCK_H, [3.55, 3.35]).distances == pytest.approx([5])


def test_a_task_without_a_grid_gets_one_that_leaves_a_way_round():
    task = load_task("peg-i").model_copy(update={"scoring_grid": None})
    assert score(task, task.start).distances == pytest.approx([2 * 0.275 + 0.25], abs=0.02)


def test_a_goal_that_is_cut_off_is_infinitely_far():
    task = Task.model_validate(
        BLOCK_H.model_dump() | {"walls": [{"center": (0, -0.25), "size": (9, 0.1)}]}
    )
    assert score(task, task.start).distances[0] == math.inf


def test_states_need_x_and_y():
    with pytest.raises(InputError, match="begin with x and y"):
        score(BLOCK_H, [0.0])
