"""A* over a body's own moves, on cells that are fine near contacts and coarse far from them.

A node keeps its exact configuration, and cells only keep the search from coming by twice.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.planning.compiled import compiled, helper
from tampc_controller.touch.cells import key_of, slot_of
from tampc_controller.touch.hazard import Field, Near, difference, gather, move_cost, nearest

SECTORS = 16  # of heading

_STRIDE = 1.45  # cells that a move goes, so that it leaves its own
_TURNING = 0.25  # share of a move that is a turn, above which it goes on for a whole sector
_PIVOT = 3.0  # cost of a turn against an obstacle, over that of the same turn on the move
_GLANCING = 0.2  # cosine below which a heading no longer pushes against it
_HEAD_ON, _WEDGING = 3.0, 30.0  # extra shares for facing it squarely, and at a weak angle


class Query(NamedTuple):
    """One search. Configurations have D entries, and lengths are in steps."""

    start: Array  # (D,)
    goal: Array  # (D,)
    matters: Array  # (D,) 1 for the entries that the goal is given for, else 0
    tolerance: float
    low: Array  # (D,) bounds
    high: Array
    periods: Array  # (D,)
    moves: Array  # (headings, k, D) unit directions
    free: bool  # the body can also go straight for the goal
    cell: float  # the finest
    coarsening: float  # a cell is at most this share of its distance from the nearest contact
    greed: float  # multiplies the distance to go
    home: Array  # (D,) where the journey began
    detour: float  # from the straight way, at which every cost has doubled
    touching: float  # distance from a contact at which the body can turn against it; 0 if never
    side: int  # at the start it may do so only this way: +1, -1, or 0 for either
    aversion: Array  # (headings,) extra cost of a unit of length


@compiled
def cheapest_path(field: Field, near: Near, query: Query, budget: int) -> tuple[Array, float]:
    """Return configurations from the start, and the part of their cost that is hazard.

    If `budget` nodes do not reach the goal, that is inf, and they lead as near as any did.
    """
    size, places, headings = len(query.start), len(field.periods), len(query.moves)
    steered, count = size > places, query.moves.shape[1]
    sector = query.periods[-1] / SECTORS
    points, costs, totals = np.empty((budget, size)), np.zeros(budget), np.zeros(budget)
    risks, parents, settled = np.zeros(budget), np.full(budget, -1), np.zeros(budget, np.bool_)
    table = np.zeros(4 << int(math.log2(budget)), np.int64)
    nodes = np.empty(len(table), np.int32)
    move, end, sizes = np.empty(size), np.empty(size), np.full(size, sector)
    points[0], used, best, least = query.start, 1, 0, math.inf
    straight = _distance(query, query.home, query.goal)
    frontier = [(0.0, 0)]
    while frontier and used < budget - count - 3:
        node = heapq.heappop(frontier)[1]
        if settled[node]:
            continue
        settled[node], point = True, points[node]
        left = _distance(query, point, query.goal)
        if left < least:
            best, least = node, left
        if left <= query.tolerance:
            break
        clear = nearest(field, point, near)
        level = max(
            0, math.floor(math.log2(min(clear, 2 * left) * query.coarsening / query.cell + 1e-9))
        )
        sizes[:places] = cell = query.cell * 2.0**level
        felt = gather(field, near, 3 * cell + steered * sector)
        toll = 1 + ((_distance(query, point, query.home) + left - straight) / query.detour) ** 2
        for option in range(-2 if clear < query.touching else -query.free, count):
            extra = 0.0
            if option >= 0:
                length = _stride(query, point, option, cell, move)
                extra = length * query.aversion[_heading(query, point[-1] + move[-1], headings)]
            elif query.free:
                length = left if left <= 3 * cell else _STRIDE * cell
                for axis in range(size):
                    way = difference(query.goal[axis], point[axis], query.periods[axis])
                    move[axis] = query.matters[axis] * way * length / left
            else:
                move[:], move[-1] = 0, (2 * option + 3) * sector
                if query.side * move[-1] < 0 and point[0] == query.start[0]:
                    continue
                length = sector * _pivot_cost(field, near, felt, query, point[-1] + move[-1])
            if length == math.inf or not _step(query, point, move, end):
                continue
            key = key_of(end, sizes, query.periods, -2 if option < 0 and length == left else level)
            slot = slot_of(table, key)
            other, ahead = nodes[slot] if table[slot] else used, _distance(query, end, query.goal)
            cost, ahead = costs[node] + toll * length + extra, query.greed * ahead
            if other < used and (settled[other] or cost + ahead >= totals[other]):
                continue
            risk = move_cost(field, near, felt, point, move)
            cost += toll * risk
            if other == used or cost + ahead < totals[other]:
                table[slot], nodes[slot], used = key, other, max(used, other + 1)
                points[other], costs[other], parents[other] = end, cost, node
                totals[other], risks[other] = cost + ahead, risks[node] + risk
                heapq.heappush(frontier, (cost + ahead, other))
    path = [best]
    while parents[path[-1]] >= 0:
        path.append(parents[path[-1]])
    return points[np.array(path[::-1])], risks[best] if least <= query.tolerance else math.inf


@helper
def _distance(query: Query, a: Array, b: Array) -> float:
    square = 0.0
    for axis in range(len(a)):
        square += query.matters[axis] * difference(a[axis], b[axis], query.periods[axis]) ** 2
    return math.sqrt(square)


@helper
def _heading(query: Query, angle: float, headings: int) -> int:
    return 0 if headings == 1 else math.floor(angle / query.periods[-1] * headings + 0.5) % headings


@helper
def _stride(query: Query, point: Array, option: int, cell: float, move: Array) -> float:
    """Fill in the `move` of an option, by its direction halfway, and return its length."""
    headings, length = len(query.moves), _STRIDE * cell
    turn = query.moves[_heading(query, point[-1], headings), option, -1] if headings > 1 else 0.0
    if abs(turn) > _TURNING:
        length = query.periods[-1] / SECTORS / abs(turn)
    direction = query.moves[_heading(query, point[-1] + turn * length / 2, headings), option]
    for axis in range(len(move)):
        move[axis] = length * direction[axis]
    return length


@helper
def _step(query: Query, point: Array, move: Array, end: Array) -> bool:
    """Fill in where a move ends, and return whether the bounds allow that."""
    for axis in range(len(end)):
        end[axis] = value = point[axis] + move[axis]
        if (value < query.low[axis] and move[axis] < 0) or (
            value > query.high[axis] and move[axis] > 0
        ):
            return False
    return True


@helper
def _pivot_cost(field: Field, near: Near, felt: int, query: Query, angle: float) -> float:
    """Return that of a unit of turning to `angle` against the contacts that are touched."""
    heading, facing = _heading(query, angle, len(query.moves)), 0.0
    for number in range(felt):
        i = near.which[number]
        if near.squares[i] < query.touching**2:
            against = square = 0.0
            for axis in range(len(field.periods)):
                forward = query.moves[heading, :, axis].sum()
                against += forward * field.normals[i, axis]
                square += forward**2
            facing = max(facing, against / math.sqrt(square))
    if facing < _GLANCING:
        return math.inf
    wedging = _WEDGING * float(query.aversion[heading])
    return _PIVOT * (1 + _HEAD_ON * facing**8 + wedging * facing**4)
