"""Routes of a few straight legs, for a body that can go any way."""

import math

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.planning.compiled import compiled
from tampc_controller.touch.hazard import REACH, Field, Near, gather, move_cost, nearest

_STRAIGHTENED = 40  # waypoints
_SKIPPED = 60  # stops


@compiled
def leg_cost(field: Field, near: Near, start: Array, end: Array, piece: float) -> float:
    """Return that of a straight leg, taken a `piece` at a time near contacts."""
    way = end - start
    cost = length = math.sqrt((way**2).sum())
    point, move, done = start.copy(), np.empty_like(way), 0.0
    while done < length:
        clear = nearest(field, point, near) - (REACH * field.radii.max() if len(field.radii) else 0)
        step = min(length - done, max(piece, clear * (field.strange == 0)))
        for axis in range(len(way)):
            move[axis] = way[axis] * step / length
        cost += move_cost(field, near, gather(field, near, step), point, move)
        point += move
        done += step
    return cost


@compiled
def straightened(field: Field, near: Near, path: Array, piece: float) -> Array:
    """Return `path` without those of its first corners that cost nothing to cut."""
    kept, cost = [0], 0.0
    for end in range(1, len(path)):
        if end > _STRAIGHTENED:
            kept.append(end - 1)
            continue
        last = leg_cost(field, near, path[end - 1], path[end], piece)
        direct = leg_cost(field, near, path[kept[-1]], path[end], piece)
        if direct > cost + last + 1e-3:
            kept.append(end - 1)
            direct = last
        cost = direct
    kept.append(len(path) - 1)
    shorter: Array = path[np.array(kept)]
    return shorter


@compiled
def leg_costs(field: Field, near: Near, starts: Array, ends: Array) -> Array:
    """Return those of many short legs."""
    costs = np.empty(len(starts))
    for leg in range(len(starts)):
        costs[leg] = leg_cost(field, near, starts[leg], ends[leg], math.inf)
    return costs


@compiled
def tightened(field: Field, near: Near, stops: Array, piece: float) -> Array:
    """Return the cheapest way from the first of `stops` to the last, by any of them in turn."""
    costs, parents = np.full(len(stops), math.inf), np.zeros(len(stops), np.int64)
    costs[0] = 0
    for end in range(1, len(stops)):
        for start in range(max(0, end - _SKIPPED), end):
            if costs[start] + math.sqrt(((stops[end] - stops[start]) ** 2).sum()) < costs[end]:
                cost = costs[start] + leg_cost(field, near, stops[start], stops[end], piece)
                if cost < costs[end]:
                    costs[end], parents[end] = cost, start
    kept = [len(stops) - 1]
    while kept[-1]:
        kept.append(parents[kept[-1]])
    way: Array = stops[np.array(kept[::-1])]
    return way
