"""A seeded generator of solvable reach tasks for the Panda, each with its straight way barred.

A piece of furniture is drawn in front of the robot, with a place in it for the tool. It is then
turned about the robot's base.
"""

import functools
import math
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from tampc_common.arrays import Array
from tampc_common.robots import Robot, load_robot
from tampc_sim.joint_paths import find_way
from tampc_sim.obstacles import Obstacle
from tampc_sim.worlds.physics import Physics
from tampc_sim.worlds.robot_body import RobotBody

_START = (0.0, -0.785, 0.0, -2.356, 0.0, 1.571, 0.785)
_BOARD = 0.03  # m thick
_SLACK = 0.015  # m that a way must have to spare
_BARRED = 0.02  # m that the straight way must go into something
_FROM_LIMITS = 0.2  # rad, of each joint at the goal
_GOALS, _PULLS, _TRIES = (
    60,
    6,
    40,
)  # poses tried, steps out of the furniture, and samples from there


class _Furniture(NamedTuple):
    boxes: list[tuple[Sequence[float], Sequence[float]]]  # the lowest and the highest corner
    place: Sequence[float]
    out: Sequence[float] = (-0.22, 0.0, 0.0)  # the way by which the tool can leave


def _shelf(rng: np.random.Generator) -> _Furniture:
    """Three boards between two sides, with a back."""
    front, half, floor, gap = rng.uniform([0.45, 0.3, 0.0, 0.28], [0.55, 0.45, 0.2, 0.36])
    back, top = front + 0.35, floor + 2 * gap
    boards = [((front, -half, z - _BOARD), (back, half, z)) for z in (floor, floor + gap, top)]
    sides = [((front, y, floor), (back, y + _BOARD, top)) for y in (-half - _BOARD, half)]
    rear = (back, -half, floor), (back + _BOARD, half, top)
    place = front + 0.17, rng.uniform(-0.5, 0.5) * half, floor + (rng.integers(2) + 0.45) * gap
    return _Furniture([*boards, *sides, rear], place)


def _bin(rng: np.random.Generator) -> _Furniture:
    """An open box."""
    near, width, floor, depth = rng.uniform([0.3, 0.36, -0.15, 0.3], [0.4, 0.46, 0.0, 0.42])
    far, half, rim = near + width, width / 2, floor + depth
    walls = [((x, -half, floor), (x + _BOARD, half, rim)) for x in (near - _BOARD, far)]
    walls += [((near, y, floor), (far, y + _BOARD, rim)) for y in (-half - _BOARD, half)]
    bottom = (near, -half, floor - _BOARD), (far, half, floor)
    return _Furniture(
        [*walls, bottom], (near + half, rng.uniform(-0.05, 0.05), floor + 0.08), (0, 0, depth)
    )


def _table(rng: np.random.Generator) -> _Furniture:
    """A top on four legs, with the place beneath it."""
    front, half, height = rng.uniform([0.36, 0.35, 0.3], [0.45, 0.5, 0.42])
    back = front + 0.5
    legs = [
        ((x, y, -0.3), (x + 0.04, y + 0.04, height))
        for x in (front, back - 0.04)
        for y in (-half, half - 0.04)
    ]
    top = (front, -half, height), (back, half, height + _BOARD)
    return _Furniture([top, *legs], (front + 0.2, rng.uniform(-0.15, 0.15), height - 0.18))


def _window(rng: np.random.Generator) -> _Furniture:
    """A wall with a square hole."""
    x, y, z, half = rng.uniform([0.45, -0.15, 0.3, 0.16], [0.52, 0.15, 0.55, 0.2])
    panes = [
        ((x, -0.7, -0.1), (x + _BOARD, y - half, 1.1)),
        ((x, y + half, -0.1), (x + _BOARD, 0.7, 1.1)),
        ((x, y - half, -0.1), (x + _BOARD, y + half, z - half)),
        ((x, y - half, z + half), (x + _BOARD, y + half, 1.1)),
    ]
    return _Furniture([*panes], (x + 0.2, y, z))


_KINDS: tuple[Callable[[np.random.Generator], _Furniture], ...] = (_shelf, _bin, _table, _window)


@functools.lru_cache(maxsize=256)
def generate_reach_layout(number: int) -> dict[str, Any]:
    """Return the keys of a task file. The kinds of furniture take turns as `number` rises."""
    rng, robot = np.random.default_rng([number, *b"reach"]), load_robot("panda")
    while True:
        furniture, bearing = _KINDS[number % len(_KINDS)](rng), rng.uniform(-1.6, 1.6)
        obstacles = [_box(*corners, bearing) for corners in furniture.boxes]
        place, out = _turned(furniture.place, bearing), _turned(furniture.out, bearing)
        if (goal := fair_goal(robot, np.array(_START), place, out, obstacles, rng)) is not None:
            keys = {
                "robot": "panda",
                "start": _START,
                "goal": goal.tolist(),
                "obstacles": obstacles,
            }
            return {"name": f"reach-layout-{number}", "world": "reach", **keys}


def fair_goal(
    robot: Robot,
    start: Array,
    place: Array,
    out: Array,
    boxes: Sequence[Obstacle],
    rng: np.random.Generator,
) -> Array | None:
    """Return joints with the tool at `place`, to which there is a roomy way but no straight one."""
    grown = [
        box.model_copy(update={"size": tuple(np.add(box.extents, 2 * _SLACK))}) for box in boxes
    ]
    with closing(Physics(gui=False)) as physics:
        body = RobotBody(physics, robot, grown)

        def overlaps(angles: Array, depth: float) -> bool:
            body.place(angles)
            return body.overlap(depth) is not None

        if overlaps(start, 0):
            return None
        for goal in robot.solutions(place, start, rng, _GOALS).round(3):
            roomy = np.minimum(goal - robot.low, robot.high - goal).min() > _FROM_LIMITS
            if not roomy or overlaps(goal, 0) or (outside := _pulled(body, goal, out)) is None:
                continue
            barred = any(overlaps(each, _SLACK + _BARRED) for each in np.linspace(start, goal, 20))
            if barred and find_way(body, start, outside, rng, _TRIES) is not None:
                return np.asarray(goal)
    return None


def _pulled(body: RobotBody, angles: Array, out: Array) -> Array | None:
    """Return the joints after the tool has moved by `out`, m, unless something is in the way."""
    robot = body.robot
    for _ in range(_PULLS):
        way = np.linalg.lstsq(robot.tool_jacobian(angles), out / _PULLS, rcond=None)[0]
        way = (angles + way).clip(robot.low, robot.high) - angles
        if body.free_share(angles, way) < 1:
            return None
        angles = angles + way
    return angles


def _box(low: Sequence[float], high: Sequence[float], bearing: float) -> Obstacle:
    return Obstacle(
        shape="box",
        center=_turned(np.add(low, high) / 2, bearing).tolist(),
        orientation=(0.0, 0.0, math.sin(bearing / 2), math.cos(bearing / 2)),
        size=np.subtract(high, low).tolist(),
    )


def _turned(point: Sequence[float] | Array, bearing: float) -> Array:
    (x, y, z), cosine, sine = point, math.cos(bearing), math.sin(bearing)
    return np.array([cosine * x - sine * y, sine * x + cosine * y, z])
