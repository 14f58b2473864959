import math

import numpy as np
import pytest

from tampc_common.errors import InputError
from tampc_sim.geometry import Disc, Square, Wall
from tampc_sim.task import BUILT_IN_TASKS, MAX_WALLS, load_task

WALL = "{center: [0, 0.1], size: [0.2, 0.03]}"
KEYS = {
    "name": "mine",
    "world": "peg",
    "start": "[0, 0]",
    "goal": "[0, 0.2]",
    "walls": f"[{WALL}]",
}


@pytest.fixture
def write(tmp_path):
    def write(encoding="utf-8", newline="\n", **changes):
        path = tmp_path / "my task.yaml"
        lines = [
            f"{key}: {value}\n" for key, value in (KEYS | changes).items() if value is not None
        ]
        path.write_text("".join(lines), encoding=encoding, newline=newline)
        return path

    return write


@pytest.mark.parametrize("name", sorted(path.stem for path in BUILT_IN_TASKS.glob("*.yaml")))
def test_a_built_in_task_is_found_by_its_name(name):
    assert load_task(name.upper()).name == name


def test_the_goal_has_the_worlds_tolerance_unless_the_task_gives_one(write):
    goal = load_task(write()).as_goal()
    assert (goal.position.tolist(), goal.tolerance, goal.max_steps) == ([0, 0.2], 0.02, 500)
    assert load_task(write(tolerance="1e-3")).as_goal().tolerance == 0.001
    block = write(world="block", start="[0, -0.2, 1]")
    assert load_task(block).as_goal().tolerance == 0.0775


@pytest.mark.parametrize(
    "form",
    [{"encoding": "utf-8-sig"}, {"encoding": "utf-16"}, {"newline": "\r\n"}, {"world": "Peg"}],
)
def test_ordinary_ways_of_saving_give_the_same_task(write, form):
    assert load_task(write(**form)) == load_task(write())


def test_the_papers_conditions_fill_in_only_what_the_task_leaves_out(write):
    tasks = [load_task(write(**keys)) for keys in ({}, {"conditions": "Paper", "creep": "0.002"})]
    assert [(task.force_noise, task.creep) for task in tasks] == [(0, 0), (1.45, 0.002)]


def test_walls_may_be_left_empty_and_the_start_may_touch_one(write):
    assert load_task(write(walls="")).walls == ()
    assert load_task(write(start="[0, 0.07]")).start == (0, 0.07)


@pytest.mark.parametrize("name", ["7", "Zoë 👩\u200d💻"])
def test_any_line_of_text_is_a_name(write, name):
    assert load_task(write(name=name)).name == name


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"goal": None, "gaol": "[0, 1]"}, "unknown key 'gaol': did you mean 'goal'?"),
        ({"goal": None}, "goal: is missing"),
        ({"goal": "[0]"}, "goal: should have at least 2 items"),
        ({"goal": "[0, .nan]"}, "goal[1]: should be a finite number"),
        ({"goal": "[0, 1e9]"}, "goal[1]: should be less than or equal to 1000"),
        ({"world": "pegg"}, "world: unknown world 'pegg': did you mean 'peg'?"),
        ({"start": "[0, 0, 0]"}, "start: must be [x, y] for the peg"),
        ({"start": "[0, 0.08]"}, "start: at [0.0, 0.08] the peg is in walls[0]"),
        ({"max_steps": "0"}, "max_steps: should be greater than or equal to 1"),
        ({"format": "2"}, "format: is 2, but this release reads up to 1"),
        ({"name": '"a\\nb"'}, "name: must be one line"),
        ({"force_noise": "-1"}, "force_noise: should be greater than or equal to 0"),
        ({"conditions": "papr"}, "conditions: should be 'plain' or 'paper'"),
        ({"world": "arm", "conditions": "paper"}, "conditions: has no meaning in the arm world"),
        ({"loose": "true"}, "loose: has no meaning in the peg world"),
        ({"world": "arm", "creep": "0.001"}, "creep: has no meaning in the arm world"),
        ({"walls": "[{center: [1, 1], size: [1, -1]}]"}, "walls[0].size[1]: should be greater"),
        ({"walls": "[{centre: [1, 1], size: [1, 1]}]"}, "did you mean 'center'?"),
        ({"walls": f"[&w {WALL}{', *w' * MAX_WALLS}]"}, "walls: should have at most 1000"),
        ({"scoring_grid": "{x: [1, -1], y: [-1, 1]}"}, "scoring_grid.x: must run from low to high"),
        ({"scoring_grid": "{x: [-1, 1], y: [-1, 0.1]}"}, "does not contain the goal"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(write, changes, message):
    path = write(**changes)
    with pytest.raises(InputError) as error:
        load_task(path)
    assert str(error.value).startswith(f"{path}: ")
    assert message in str(error.value)


def test_clearance_takes_both_yaws_into_account():
    wall = Wall(center=(1.0, 0.0), size=(2.0, 0.2), yaw=math.pi / 2)  # its face is at x = 0.9
    origin = np.zeros(2)
    assert Square(0.2).clearance(wall, origin) == pytest.approx(0.8)
    assert Square(0.2).clearance(wall, origin, math.pi / 4) == pytest.approx(0.9 - 0.1 * 2**0.5)
    assert Disc(0.1).clearance(wall, np.array([0.6, 1.4])) == pytest.approx(0.5 - 0.1)
