"""What a straight move costs, given the contacts. Lengths are in steps.

A contact at c that stopped the direction n makes a move along m cost, for each unit of its length,

    weight * max(0, m . n + s) / (1 + s) * (radius / |x - c|)^5

more. So leaving a wall is free, going along it is cheap, and no way is ever ruled out: once every
wide opening has been tried, the cheapest way is through the widest gap that is left.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array
from tampc_controller.planning.compiled import helper, inlined
from tampc_controller.touch.cells import Table, holds

REACH = 2.0  # radii from a contact, beyond which it is left out
_AHEAD = 2.5  # swept cells
_SOFTENING = 0.16  # cores
_CORE_SIDEWAYS = 0.5


class Field(NamedTuple):
    """A belief, as compiled code reads it. There are n contacts, in d dimensions."""

    centres: Array  # (n, d) just inside the obstacle
    normals: Array  # (n, d)
    radii: Array  # (n,)
    sideways: Array  # (n,) s
    fronts: Array  # (n,) distance before the plane of each, beyond which it costs nothing
    firm: NDArray[np.bool_]  # (n,) whether its cost holds in swept space too
    core: float  # the radius of a cost round each that always does
    weights: Array  # (n,)
    periods: Array  # (d,)
    swept: Table  # cells that the body has been in
    swept_sizes: Array
    familiar: Table  # cells near a remembered way to the goal
    familiar_sizes: Array
    strange: float  # extra cost of a unit of length outside those
    goal: Array  # (d,)
    goal_clearance: float  # the goal is free, however near a contact is
    retracing: float  # extra cost of a unit of length in swept space
    berth: float  # room to keep beside each wall, to turn in
    cramped: float  # extra cost of a unit of length with none


class Near(NamedTuple):
    """Scratch space for the contacts that matter from one point."""

    which: NDArray[np.int64]  # (n,)
    offsets: Array  # (n, d) from each to the point
    squares: Array  # (n,) of those
    point: Array  # (d,)


def scratch(field: Field) -> Near:
    """Return space for `gather` to fill."""
    count, size = field.centres.shape
    return Near(np.empty(count, np.int64), np.empty((count, size)), np.empty(count), np.empty(size))


@inlined
def difference(a: float, b: float, period: float) -> float:
    """Return a - b, the short way round if there is a `period`."""
    return a - b - period * math.floor((a - b) / period + 0.5) if period > 0 else a - b


@helper
def nearest(field: Field, point: Array, near: Near) -> float:
    """Work out every contact's offset, and return the distance to the nearest."""
    least = math.inf
    for i in range(len(field.radii)):
        square = 0.0
        for axis in range(len(field.periods)):
            offset = difference(point[axis], field.centres[i, axis], field.periods[axis])
            near.offsets[i, axis] = offset
            square += offset * offset
        near.squares[i] = square
        least = min(least, square)
    return math.sqrt(least)


@helper
def gather(field: Field, near: Near, length: float) -> int:
    """After `nearest`, list the contacts that a move of `length` may feel; return their number."""
    count = 0
    for i in range(len(field.radii)):
        if near.squares[i] < (REACH * field.radii[i] + length) ** 2:
            near.which[count] = i
            count += 1
    return count


@helper
def move_cost(field: Field, near: Near, count: int, start: Array, move: Array) -> float:
    """After `gather`, return what the places of a `move` from `start` cost beyond its length."""
    size, length = len(field.periods), 0.0
    for axis in range(size):
        length += move[axis] ** 2
    length = math.sqrt(length)
    if length < 1e-9:
        return 0.0
    unknown = firm = cramped = 0.0
    for number in range(count):
        i, along, against, depth = near.which[number], 0.0, 0.0, 0.0
        for axis in range(size):
            along += near.offsets[i, axis] * move[axis]
            against += field.normals[i, axis] * move[axis]
            depth += near.offsets[i, axis] * field.normals[i, axis]
        radius, along = field.radii[i], along / length
        if field.berth > 0:
            aside = math.sqrt(max(near.squares[i] - depth**2, 0.0)) - radius
            cramped = max(cramped, 1 - math.hypot(depth + against, max(aside, 0.0)) / field.berth)
        cosine = against / length
        if cosine > -_CORE_SIDEWAYS and depth + max(against, 0.0) > -field.fronts[i]:
            miss = max(near.squares[i] - along**2, 0.0) + (_SOFTENING * field.core) ** 2
            flux = _integral(along + length, miss) - _integral(along, miss)
            cost = flux * radius**5 * max(cosine + field.sideways[i], 0) / (1 + field.sideways[i])
            firm += flux * field.core**5 * (cosine + _CORE_SIDEWAYS) / (1 + _CORE_SIDEWAYS)
            firm += field.weights[i] * cost * field.firm[i]
            unknown += field.weights[i] * cost * (not field.firm[i])
    # Space is known only if it goes on being so: the body has been right up to many a wall.
    known, to_goal = True, 0.0
    for part in (1 + _AHEAD * field.swept_sizes[0] / length, 1.0):
        for axis in range(size):
            near.point[axis] = start[axis] + part * move[axis]
        known = known and holds(field.swept, near.point, field.swept_sizes, field.periods)
    for axis in range(size):
        to_goal += difference(start[axis], field.goal[axis], field.periods[axis]) ** 2
    cost = firm + unknown * (not known) + field.cramped * cramped * length
    cost += field.retracing * known * length
    if to_goal < field.goal_clearance**2:
        cost *= (to_goal / field.goal_clearance**2) ** 4
    if field.strange and not holds(field.familiar, near.point, field.familiar_sizes, field.periods):
        cost += field.strange * length
    return cost


@inlined
def _integral(s: float, miss: float) -> float:
    """Return that of (s^2 + miss)^(-5/2) over s."""
    square = s * s + miss
    return s * (2 * s * s + 3 * miss) / (3 * miss * miss * square * math.sqrt(square))
