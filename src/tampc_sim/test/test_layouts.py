import math

import numpy as np
import pytest

from tampc_sim.geometry import Disc, Square, Wall
from tampc_sim.layouts import generate_layout
from tampc_sim.paths import can_be_driven, shortest_path
from tampc_sim.task import load_task

BAR = [Wall(center=(0, 0), size=(2, 0.2))]
BOX = [
    Wall(center=c, size=(0.1, 2.1) if c[0] else (2.1, 0.1))
    for c in ((1, 0), (-1, 0), (0, 1), (0, -1))
]


def test_the_shortest_path_hugs_the_grown_corners():
    length = shortest_path(BAR, Square(0.2), np.array([0, -1]), np.array([0, 1]))
    assert length == pytest.approx(2 * math.hypot(1.1, 0.8) + 0.4)
    assert shortest_path(BOX, Square(0.2), np.zeros(2), np.array([0, 3])) == math.inf


def test_a_body_that_faces_a_near_wall_cannot_be_driven_away():
    def drivable(y):
        return can_be_driven(BAR, Disc(0.2), np.array([0, y, math.pi / 2]), np.array([0, 1]), 0.5)

    assert drivable(-1.0)
    assert not drivable(-0.5)


@pytest.mark.parametrize("number", range(14))
def test_a_peg_layout_can_be_solved_but_not_in_a_straight_line(number):
    task = load_task(f"Peg_Layout_{number}")
    ends = np.array(task.start), np.array(task.goal)
    assert math.dist(*ends) + 1e-3 < shortest_path(task.walls, Square(0.03), *ends) < math.inf


@pytest.mark.parametrize("world", ["peg", "block"])
def test_the_number_alone_decides_a_layout(world):
    first = load_task(f"{world}-layout-3")
    generate_layout.cache_clear()
    assert load_task(f"{world}-layout-3") == first != load_task(f"{world}-layout-10")
