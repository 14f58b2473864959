"""The compiled half of route finding: costs on a grid, and A* through them.

Lengths are in cells. Every cell has a cost for each of the 16 moves out of it.
"""

import heapq
import math

import numpy as np
from numpy.typing import NDArray

from tampc_controller.arrays import Array
from tampc_controller.compiled import compiled

Floats = NDArray[np.float32]

MOVES = np.array(
    [(x, y) for x in range(-2, 3) for y in range(-2, 3) if math.gcd(x, y) == 1], dtype=np.int64
)
LENGTHS = np.hypot(*MOVES.T)
DIRECTIONS = MOVES / LENGTHS[:, None]

REACH = 1.6  # radii from a contact, at which its hazard has fallen to nothing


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
    start: tuple[int, int],
    goal: Array,
    tolerance: float,
    turning: Array,
    turning_reach: float,
) -> NDArray[np.int64]:
    """Return the cells, (n, 2), from `start` to within `tolerance` of `goal`.

    Args:
        hazard: (rows, columns, 16) extra cost of a unit of length, by direction.
        unknown: (rows, columns) multiplies the hazard; 0 where space is known to be free.
        toll: (rows, columns) the cost of a unit of length besides, at least 1.
        start: A cell.
        goal: (2,) inside the grid.
        tolerance: At least 1.
        turning: (16,) extra cost of a unit of length at the start, by direction.
        turning_reach: The distance from the start at which that has faded away.
    """
    rows, columns = unknown.shape
    costs = np.full((rows, columns), np.inf)
    arrivals = np.full((rows, columns), -1, np.int8)
    settled = np.zeros((rows, columns), np.bool_)
    i, j = start
    costs[i, j] = 0.0
    frontier = [(0.0, i * columns + j)]
    while frontier:
        i, j = divmod(heapq.heappop(frontier)[1], columns)
        if settled[i, j]:
            continue
        settled[i, j] = True
        if (i - goal[0]) ** 2 + (j - goal[1]) ** 2 <= tolerance**2:
            break
        away = math.sqrt((i - start[0]) ** 2 + (j - start[1]) ** 2)
        fading = max(0.0, 1 - away / turning_reach)
        for move in range(len(MOVES)):
            k, m = i + MOVES[move, 0], j + MOVES[move, 1]
            if not (0 <= k < rows and 0 <= m < columns) or settled[k, m]:
                continue
            risk = (hazard[i, j, move] * unknown[i, j] + hazard[k, m, move] * unknown[k, m]) / 2
            cost = costs[i, j] + LENGTHS[move] * (toll[k, m] + risk + fading * turning[move])
            if cost < costs[k, m]:
                costs[k, m], arrivals[k, m] = cost, move
                ahead = math.sqrt((k - goal[0]) ** 2 + (m - goal[1]) ** 2)
                heapq.heappush(frontier, (cost + ahead, k * columns + m))
    path = [(i, j)]
    while arrivals[i, j] >= 0:
        move = arrivals[i, j]
        i, j = i - MOVES[move, 0], j - MOVES[move, 1]
        path.append((i, j))
    return np.array(path[::-1])
