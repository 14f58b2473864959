"""A seeded generator of solvable layouts, each with a wall in the straight way to the goal.

A shape is drawn with the start at the origin and the goal along x, in widths of the moved object.
It is then scaled, turned to any heading, and put anywhere within 10 m of the origin.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from tampc_common.arrays import Array
from tampc_sim.facts import WORLDS
from tampc_sim.geometry import Disc, Square, Wall, axes
from tampc_sim.paths import can_be_driven, shortest_path

_Lines = list[Array]  # polylines, each (points, 2), along the middle of the walls


@dataclass(frozen=True)
class _Sizes:
    """Ranges to draw from, in widths of the object."""

    distance: tuple[float, float]  # from the start to the goal
    length: tuple[float, float]  # of a long wall
    thickness: tuple[float, float]
    gap: tuple[float, float]  # of a doorway or a channel
    depth: tuple[float, float]  # of a pocket
    most_extra_walls: int


_SIZES = {
    "peg": _Sizes((7, 12), (6, 17), (0.6, 1.2), (1.5, 2.6), (2.5, 5), 2),
    "block": _Sizes((5.5, 8), (3, 8), (0.5, 1.3), (2.5, 4), (1.5, 3), 1),
}
_PEG_SLACK = 0.01  # m: a way must be this much wider than the peg
_BLOCK_DISC = Disc(0.23)  # holds the block and its pusher at any yaw
_BLOCK_TURNING_RADIUS = 0.5  # m; the block can do better
_BLOCK_HEADING = 1.0  # rad, at most, between the block's start and the bearing of the goal


@dataclass(frozen=True)
class _Shapes:
    """Each method draws one kind of obstacle."""

    rng: np.random.Generator
    sizes: _Sizes
    distance: float
    thickness: float

    def bar(self) -> _Lines:
        half = self._draw("length") / 2
        return self._across(np.array([[0, -half], [0, half]]) + self._sideways(0.6 * half))

    def wedge(self) -> _Lines:
        """Two walls that meet in a corner, which points at the start or away from it."""
        bend = self.rng.choice([-1, 1]) * self.rng.uniform(0.4, 0.9)
        left, right = (self._draw("length") / 2 * axes(bend)[1] for _ in range(2))
        return self._across(np.array([left, [0, 0], right * [1, -1]]) + self._sideways(1))

    def tee(self) -> _Lines:
        """A bar with a cross-bar at one end, so that one way along it is a dead end."""
        length, side = self._draw("length"), self.rng.choice([-1, 1])
        end, half = side * self.rng.uniform(0.25, 0.45) * length, self._draw("length") / 2
        stem = np.array([[0, end], [0, end - side * 0.8 * length]])
        return self._across(stem, np.array([[-half, end], [half, end]]))

    def cup(self) -> _Lines:
        """A dead end that opens towards the start."""
        half, depth = self._draw("gap") / 2 + self._draw("length") / 5, self._draw("depth")
        outline = np.array([[-depth, half], [0, half], [0, -half], [-depth, -half]])
        return self._across(outline + self._sideways(half / 2))

    def gate(self) -> _Lines:
        """A long wall with a doorway to one side."""
        door = self.rng.choice([-1, 1]) * self.rng.uniform(1, 2) * self._draw("gap")
        jamb = (self._draw("gap") + self.thickness) / 2
        wings = [
            np.array(
                [[0, door + side * jamb], [0, door + side * (jamb + self._draw("length") * 0.7)]]
            )
            for side in (-1, 1)
        ]
        return self._across(*wings)

    def slalom(self) -> _Lines:
        """Two bars, one after the other, that reach out to opposite sides."""
        side, spacing = self.rng.choice([-1, 1]), self._draw("gap") + self.thickness + 0.5
        bars = [
            np.array(
                [[way * spacing / 2, -way * side * 1.2], [way * spacing / 2, way * side * reach]]
            )
            for way, reach in ((-1, 0.6 * self._draw("length")), (1, 0.6 * self._draw("length")))
        ]
        return self._across(*bars)

    def pocket(self) -> _Lines:
        """A channel round the goal, whose mouth faces away from the start."""
        half, depth = (self._draw("gap") + self.thickness) / 2, self._draw("depth")
        outline = np.array([[depth, half], [0, half], [0, -half], [depth, -half]]) - [half, 0]
        return [outline @ axes(self.rng.uniform(-2, 2)) + [self.distance, 0]]

    def stray(self) -> _Lines:
        centre = self.distance * self.rng.uniform([0.1, -0.6], [1.2, 0.6])
        half = self._draw("length") / 4 * axes(self.rng.uniform(0, math.pi))[0]
        return [np.array([centre - half, centre + half])]

    def _draw(self, size: str) -> float:
        return float(self.rng.uniform(*getattr(self.sizes, size)))

    def _sideways(self, most: float) -> Array:
        return np.array([0, self.rng.uniform(-most, most)])

    def _across(self, *lines: Array) -> _Lines:
        """Put lines that were drawn round the origin between the start and the goal, askew."""
        turn, place = axes(self.rng.uniform(-0.6, 0.6)), self.rng.uniform(0.45, 0.7) * self.distance
        return [line @ turn + [place, 0] for line in lines]


_KINDS: tuple[Callable[[_Shapes], _Lines], ...] = (
    _Shapes.bar,
    _Shapes.wedge,
    _Shapes.tee,
    _Shapes.cup,
    _Shapes.gate,
    _Shapes.slalom,
    _Shapes.pocket,
)


@functools.lru_cache(maxsize=256)
def generate_layout(world: str, number: int) -> dict[str, Any]:
    """Return the keys of a task file. The kinds of obstacle take turns as `number` rises."""
    rng = np.random.default_rng([number, *world.encode()])
    sizes, unit = _SIZES[world], WORLDS[world].footprint.side
    while True:
        shapes = _Shapes(rng, sizes, rng.uniform(*sizes.distance), rng.uniform(*sizes.thickness))
        lines = _KINDS[number % len(_KINDS)](shapes)
        for _ in range(rng.integers(sizes.most_extra_walls + 1)):
            lines += shapes.stray()
        heading, origin = rng.uniform(-math.pi, math.pi), rng.uniform(-10, 10, 2)
        frame = unit * axes(heading)
        walls = [
            _wall(*ends, unit * shapes.thickness)
            for line in lines
            for ends in pairwise(origin + line @ frame)
        ]
        start, goal = origin, origin + shapes.distance * frame[0]
        if world == "block":
            yaw = heading + rng.uniform(-_BLOCK_HEADING, _BLOCK_HEADING)
            start = np.append(start, math.remainder(yaw, math.tau))
        if _is_fair(world, walls, start, goal):
            keys = {"start": start.tolist(), "goal": goal.tolist(), "walls": walls}
            return {"name": f"{world}-layout-{number}", "world": world, **keys}


def block_can_drive(walls: Sequence[Wall], start: Array, goal: Array) -> bool:
    """Return whether the block gets from (x, y, yaw) to `goal` in wide turns, touching nothing."""
    return can_be_driven(walls, _BLOCK_DISC, start, goal, _BLOCK_TURNING_RADIUS)


def _wall(a: Array, b: Array, thickness: float) -> Wall:
    """Return a wall from a to b, long enough to close the corner at each end."""
    x, y = (b - a).tolist()
    size = (math.hypot(x, y) + thickness, thickness)
    return Wall(center=((a + b) / 2).tolist(), size=size, yaw=math.atan2(y, x))


def _is_fair(world: str, walls: list[Wall], start: Array, goal: Array) -> bool:
    """Return whether the straight way is barred, and there is another with room to spare."""
    footprint = WORLDS[world].footprint
    line = np.linspace(start[:2], goal, 100)
    if all(Disc(footprint.side / 4).clearance(wall, line).min() > 0 for wall in walls):
        return False
    if world == "peg":
        return shortest_path(walls, Square(footprint.side + _PEG_SLACK), start, goal) < math.inf
    roomy = all(_BLOCK_DISC.clearance(wall, line[[0, -1]]).min() > 0 for wall in walls)
    return roomy and block_can_drive(walls, start, goal)
