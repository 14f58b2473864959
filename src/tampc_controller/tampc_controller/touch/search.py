"""The compiled half of route finding: costs on a grid, and A* through them.

Lengths are in cells. Every cell has a cost for each of the 16 moves out of it.
"""

import heapq
import math

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array, Floats
from tampc_controller.planning.compiled import compiled, helper

_STEPS = [(x, y) for x in range(-2, 3) for y in range(-2, 3) if math.gcd(x, y) == 1]
MOVES = np.array(sorted(_STEPS, key=lambda step: math.atan2(step[1], step[0])), dtype=np.int64)
LENGTHS = np.hypot(*MOVES.T)
ANGLES = np.arctan2(MOVES[:, 1], MOVES[:, 0])
DIRECTIONS = MOVES / LENGTHS[:, None]

TURNING_RADIUS = LENGTHS.sum() / math.tau  # of a path that takes each move in turn
REACH = 1.6  # radii from a contact, at which its hazard has fallen to nothing

_PIVOT = 8.0  # cost of turning on the spot from one move to the next, against an obstacle
_GLANCING = 0.25  # share of the hazard below which a heading no longer pushes against it
_SLIPPING = 1.1  # cost of moving sideways, so that it is done only for a reason
_WEDGING = 30.0  # extra share of the pivot's cost for facing the obstacle at a weak angle
_HEAD_ON = 3.0  # and for turning to face the obstacle squarely


@compiled
def hazards(rows: int, columns: int, centres: Array, weights: Floats, radius: float) -> Floats:
    """Return (rows, columns, 16): the greatest weight x (radius / distance)^6 of any centre."""
    grid = np.zeros((rows, columns, len(MOVES)), np.float32)
    reach = REACH * radius
    for number in range(len(centres)):
        x, y = centres[number]
        for i in range(max(0, int(x - reach)), min(rows, int(x + reach) + 1)):
            for j in range(max(0, int(y - reach)), min(columns, int(y + reach) + 1)):
                nearness = radius**2 / max((i - x) ** 2 + (j - y) ** 2, 0.25)
                hazard = np.float32(nearness**3 - REACH**-6)
                if hazard > 0:
                    for move in range(len(MOVES)):
                        grid[i, j, move] = max(grid[i, j, move], hazard * weights[number, move])
    return grid


@compiled
def clearances(rows: int, columns: int, points: Array, width: float) -> Floats:
    """Return (rows, columns): the distance to the nearest point over `width`, at most 1."""
    grid = np.ones((rows, columns), np.float32)
    for number in range(len(points)):
        x, y = points[number]
        for i in range(max(0, int(x - width)), min(rows, int(x + width) + 1)):
            for j in range(max(0, int(y - width)), min(columns, int(y + width) + 1)):
                grid[i, j] = min(grid[i, j], math.hypot(i - x, j - y) / width)
    return grid


@compiled
def cheapest_path(
    hazard: Floats,
    unknown: Floats,
    toll: Floats,
    start: tuple[int, int, int],
    options: NDArray[np.int64],
    side: int,
    aversion: Array,
    touching: float,
    goal: Array,
    tolerance: float,
) -> NDArray[np.int64]:
    """Return the cells and headings, (n, 3), from `start` to within `tolerance` of `goal`.

    Args:
        hazard: (rows, columns, 16) extra cost of a unit of length, by direction.
        unknown: (rows, columns) multiplies the hazard; 0 where space is known to be free.
        toll: (rows, columns) the cost of a unit of length besides, at least 1.
        start: A cell, and the move that the system faces along.
        options: (n, 2) what it can do: the move, and its heading after it, both counted from
            its heading. With none, it can make any move and its heading must be 0.
        side: At the start it may turn on the spot only this way: +1 anticlockwise, -1, or 0.
        aversion: (16,) extra cost of a unit of length, by the way that the system faces.
        touching: The hazard above which there is an obstacle to turn against.
        goal: (2,) inside the grid.
        tolerance: At least 1.
    """
    rows, columns, moves = hazard.shape
    steered = len(options) > 0
    headings = moves if steered else 1
    costs = np.full(rows * columns * headings, np.inf)
    parents = np.full(len(costs), -1)
    settled = np.zeros(len(costs), np.bool_)
    node = (start[0] * columns + start[1]) * headings + start[2]
    costs[node] = 0
    frontier = [(0.0, node)]

    while frontier:
        node = heapq.heappop(frontier)[1]
        if settled[node]:
            continue
        settled[node] = True
        (i, j), heading = divmod(node // headings, columns), node % headings
        if (i - goal[0]) ** 2 + (j - goal[1]) ** 2 <= tolerance**2:
            break
        for option in range(-2 * steered, len(options) if steered else moves):
            if option < 0:
                k, m, facing = i, j, (heading + 2 * option + 3) % moves
                extra = _pivot_cost(hazard[i, j], facing, touching, aversion[facing])
                if (i, j) == start[:2] and side * (2 * option + 3) < 0:
                    continue
            else:
                move = (heading + options[option, 0]) % moves if steered else option
                facing = (heading + options[option, 1]) % moves if steered else 0
                k, m = i + MOVES[move, 0], j + MOVES[move, 1]
                if not (0 <= k < rows and 0 <= m < columns):
                    continue
                risk = hazard[i, j, move] * unknown[i, j] + hazard[k, m, move] * unknown[k, m]
                extra = LENGTHS[move] * (toll[k, m] + risk / 2 + aversion[facing])
                extra *= _SLIPPING if steered and move != heading else 1.0
            other, cost = (k * columns + m) * headings + facing, costs[node] + extra
            if cost < costs[other]:
                costs[other], parents[other] = cost, node
                ahead = math.sqrt((k - goal[0]) ** 2 + (m - goal[1]) ** 2)
                heapq.heappush(frontier, (cost + ahead, other))
    path = []
    while node >= 0:
        i, j = divmod(node // headings, columns)
        path.append((i, j, node % headings))
        node = parents[node]
    return np.array(path[::-1])


@helper
def _pivot_cost(hazards_here: Floats, move: int, touching: float, aversion: float) -> float:
    greatest = 0.0
    for hazard in hazards_here:
        greatest = max(greatest, hazard)
    if greatest < touching or hazards_here[move] < _GLANCING * greatest:
        return math.inf
    facing = hazards_here[move] / greatest
    return float(_PIVOT * (1 + _HEAD_ON * facing**8 + _WEDGING * aversion * facing**4))
