"""Contacts as planes in joint space, which torques give far more exactly than any voxel.

Two fingers either side of a can have millimetres to spare, and these keep them to the channel.
"""

import math
from typing import NamedTuple

from tampc_common.arrays import Array
from tampc_controller.planning.compiled import helper

_PIECE = 0.2  # steps
_MARGIN = 0.025  # steps before a plane, from which it is felt


class Planes(NamedTuple):
    """There are n contacts in d dimensions. Lengths are in steps."""

    places: Array  # (n, d)
    normals: Array  # (n, d)
    radii: Array  # (n,) within which each holds
    weights: Array  # (n,) cost of a unit of length beyond it


@helper
def plane_cost(planes: Planes, start: Array, end: Array) -> float:
    """Return that of a straight move: the length beyond each plane, near its contact."""
    square = cost = 0.0
    for axis in range(len(start)):
        square += (end[axis] - start[axis]) ** 2
    length = math.sqrt(square) + 1e-12
    for i in range(len(planes.radii)):
        gap = along = depth = slope = 0.0
        for axis in range(len(start)):
            offset, way = start[axis] - planes.places[i, axis], (end[axis] - start[axis]) / length
            gap, along = gap + offset**2, along - offset * way
            depth += offset * planes.normals[i, axis]
            slope += way * planes.normals[i, axis]
        radius, miss = planes.radii[i], gap - along**2
        half = math.sqrt(max(radius**2 - miss, 0.0))
        first, last = max(along - half, 0.0), min(along + half, length)
        count = math.ceil((last - first) / _PIECE) + (last > first)
        for piece in range(count):
            done = first + (piece + 0.5) / count * (last - first)
            beyond = min(max(1 + (depth + slope * done) / _MARGIN, 0.0), 2.0)
            nearness = 1 - (miss + (done - along) ** 2) / radius**2
            cost += planes.weights[i] * beyond**2 / 4 * nearness**2 * (last - first) / count
    return cost
