"""What it costs an arm to move through a grid of hazards, compiled. Lengths are in m.

The cost is the hazard of the space that its surface moves into, so leaving an obstacle is free and
a link that slides along itself pays little.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array, Floats
from tampc_controller.planning.compiled import compiled, helper, inlined

_STRIDE = 2.5  # voxels, the most that a point moves between two looks
_SELF_LOOK = 3  # looks, in which the arm is checked against itself once
_SIDEWAYS = 0.15  # share of a link's speed that counts as moving outwards, at any point
_STILL_FEARED = 0.05  # share of a voxel's hazard that is left once the arm has been in it


class Solid(NamedTuple):
    """An arm of n joints and its surroundings, as compiled code reads them."""

    origins: Array  # (n, 4, 4)
    axes: Array  # (n, 3)
    prismatic: NDArray[np.bool_]
    scale: Array  # (n,) of the joints, in a unit of configuration
    levers: Array  # (n,) m in such a unit
    points: Floats  # (3, m) of the skin
    fluxes: Floats  # (7, m) area times (p x n, n, 1), which a link's twist turns into volume
    firsts: NDArray[np.int64]  # (n + 2,) where the points of each frame begin
    spheres: Array  # (s, 4)
    sphere_owners: NDArray[np.int64]
    pairs: NDArray[np.int64]
    crushing: float  # cost of a unit of configuration, for each m that two spheres overlap
    hazards: Floats  # (side^3,) cost of entering a m^3; its sign is minus where the arm has been
    side: int
    voxel: float
    unknown: float  # the same cost, of all space where it has not
    frames: Array  # scratch: (n + 1, 3, 4)
    twists: Array  # (n + 1, 6) angular and linear, each in its own frame
    centres: Array  # (s, 3)
    cells: NDArray[np.int32]  # (m,)
    volumes: Floats  # (m,)
    work: NDArray[np.int64]  # (1,) poses looked at so far


@helper
def sweep_cost(solid: Solid, start: Array, end: Array, limit: float) -> float:
    """Return that of a straight move between configurations, or any cost above `limit`."""
    if not len(solid.axes):
        return 0.0
    count, cost, length = _looks(solid, start, end, _STRIDE), 0.0, 0.0
    for joint in range(len(start)):
        length += (end[joint] - start[joint]) ** 2
    for look in range(count):
        _pose(solid, start, end, (look + 0.5) / count)
        cost += _entering(solid) / count
        if look % _SELF_LOOK == min(count, _SELF_LOOK) // 2:
            cost += (
                solid.crushing * math.sqrt(length) * _overlap(solid) * min(_SELF_LOOK / count, 1)
            )
        solid.work[0] += 1
        if cost > limit:
            break
    return cost


@compiled
def mark_swept(solid: Solid, start: Array, end: Array) -> None:
    """Mark the voxels that the skin passes through in a straight move."""
    count = _looks(solid, start, end, 1.0)
    for look in range(count + (count > 1)):
        _pose(solid, start, end, 1 - look / count)
        _locate(solid)
        for cell in solid.cells:
            if solid.hazards[cell] >= 0:
                solid.hazards[cell] = -_STILL_FEARED * solid.hazards[cell] - 1e-12


@inlined
def _looks(solid: Solid, start: Array, end: Array, stride: float) -> int:
    square = 0.0
    for joint in range(len(start)):
        square += ((end[joint] - start[joint]) * solid.levers[joint]) ** 2
    return 1 + int(math.sqrt(square) / (stride * solid.voxel))


@helper
def _pose(solid: Solid, start: Array, end: Array, share: float) -> None:
    """Fill in the frames some way along a move, and their twists over the whole of it."""
    for joint in range(len(start)):
        change = (end[joint] - start[joint]) * solid.scale[joint]
        value, slides = start[joint] * solid.scale[joint] + share * change, solid.prismatic[joint]
        sine, cosine = (0.0, 1.0) if slides else (math.sin(value), math.cos(value))
        x, y, z = solid.axes[joint, 0], solid.axes[joint, 1], solid.axes[joint, 2]
        at, origin = (x, y, z, sine, cosine), solid.origins[joint]
        reach = value * slides
        for row in range(3):
            parent = solid.frames[joint, row]
            a, b, c = _times(parent[0], parent[1], parent[2], origin)
            child = solid.frames[joint + 1, row]
            child[3] = parent[3] + reach * (a * x + b * y + c * z)
            child[3] += (
                parent[0] * origin[0, 3] + parent[1] * origin[1, 3] + parent[2] * origin[2, 3]
            )
            child[0], child[1], child[2] = _turned(a, b, c, at)
        old, new = solid.twists[joint], solid.twists[joint + 1]
        a, b, c = _times(old[0], old[1], old[2], origin)
        u, v, w = _times(
            old[3] + old[1] * origin[2, 3] - old[2] * origin[1, 3],
            old[4] + old[2] * origin[0, 3] - old[0] * origin[2, 3],
            old[5] + old[0] * origin[1, 3] - old[1] * origin[0, 3],
            origin,
        )
        u, v, w = (
            u + reach * (b * z - c * y),
            v + reach * (c * x - a * z),
            w + reach * (a * y - b * x),
        )
        new[0], new[1], new[2] = _turned(a, b, c, at)
        new[3], new[4], new[5] = _turned(u, v, w, at)
        for axis in range(3):
            new[axis + 3 * slides] += change * solid.axes[joint, axis]


@inlined
def _times(a: float, b: float, c: float, m: Array) -> tuple[float, float, float]:
    """Return a row times the rotation of `m`."""
    return (
        a * m[0, 0] + b * m[1, 0] + c * m[2, 0],
        a * m[0, 1] + b * m[1, 1] + c * m[2, 1],
        a * m[0, 2] + b * m[1, 2] + c * m[2, 2],
    )


@inlined
def _turned(a: float, b: float, c: float, turn: tuple[float, ...]) -> tuple[float, float, float]:
    """Return a row times the rotation about a unit axis, given with its sine and cosine."""
    x, y, z, sine, cosine = turn
    along = (a * x + b * y + c * z) * (1 - cosine)
    return (
        a * cosine + (b * z - c * y) * sine + x * along,
        b * cosine + (c * x - a * z) * sine + y * along,
        c * cosine + (a * y - b * x) * sine + z * along,
    )


@helper
def _locate(solid: Solid) -> None:
    """Fill in the voxel of each point."""
    side, last = np.int32(solid.side), np.float32(solid.side - 1)
    for frame in range(1, len(solid.frames)):
        part = slice(solid.firsts[frame], solid.firsts[frame + 1])
        cells, x, y, z = (
            solid.cells[part],
            solid.points[0][part],
            solid.points[1][part],
            solid.points[2][part],
        )
        cells[:] = 0
        for axis in range(3):
            row = solid.frames[frame, axis]
            a, b = np.float32(row[0] / solid.voxel), np.float32(row[1] / solid.voxel)
            c, d = (
                np.float32(row[2] / solid.voxel),
                np.float32(row[3] / solid.voxel + solid.side / 2),
            )
            for i in range(len(cells)):
                place = min(max(a * x[i] + b * y[i] + c * z[i] + d, np.float32(0)), last)
                cells[i] = cells[i] * side + np.int32(place)


@helper
def _entering(solid: Solid) -> float:
    _locate(solid)
    for frame in range(1, len(solid.frames)):
        part, twist = slice(solid.firsts[frame], solid.firsts[frame + 1]), solid.twists[frame]
        volumes, speed = (
            solid.volumes[part],
            math.sqrt(twist[3] ** 2 + twist[4] ** 2 + twist[5] ** 2),
        )
        volumes[:] = 0
        for row in range(7):
            rate, fluxes = (
                np.float32(twist[row] if row < 6 else _SIDEWAYS * speed),
                solid.fluxes[row][part],
            )
            for i in range(len(volumes)):
                volumes[i] += rate * fluxes[i]
    cost, unknown, zero = np.float32(0), np.float32(solid.unknown), np.float32(0)
    for i in range(len(solid.cells)):
        hazard = solid.hazards[np.uint32(solid.cells[i])]
        cost += max(solid.volumes[i], zero) * (abs(hazard) + unknown * np.float32(hazard >= 0))
    return float(cost)


@helper
def _overlap(solid: Solid) -> float:
    spheres, centres, total = solid.spheres, solid.centres, 0.0
    for i in range(len(spheres)):
        for axis in range(3):
            row = solid.frames[solid.sphere_owners[i], axis]
            centres[i, axis] = (
                row[0] * spheres[i, 0] + row[1] * spheres[i, 1] + row[2] * spheres[i, 2] + row[3]
            )
    for pair in range(len(solid.pairs)):
        a, b, square = np.uint32(solid.pairs[pair, 0]), np.uint32(solid.pairs[pair, 1]), 0.0
        for axis in range(3):
            square += (centres[a, axis] - centres[b, axis]) ** 2
        if square < (spheres[a, 3] + spheres[b, 3]) ** 2:
            total += spheres[a, 3] + spheres[b, 3] - math.sqrt(square)
    return total


def no_solid() -> Solid:
    """Return that of a body that is a point, for which every move costs nothing."""
    empty = dict.fromkeys(("scale", "levers"), np.empty(0)) | dict.fromkeys(
        ("axes", "spheres", "twists", "centres"), np.empty((0, 0))
    )
    return Solid(
        origins=np.empty((0, 4, 4)),
        prismatic=np.empty(0, np.bool_),
        points=np.empty((0, 0), np.float32),
        fluxes=np.empty((0, 0), np.float32),
        firsts=np.empty(0, np.int64),
        sphere_owners=np.empty(0, np.int64),
        pairs=np.empty((0, 2), np.int64),
        crushing=0.0,
        hazards=np.empty(0, np.float32),
        side=0,
        voxel=1.0,
        unknown=0.0,
        frames=np.empty((0, 3, 4)),
        cells=np.empty(0, np.int32),
        volumes=np.empty(0, np.float32),
        work=np.zeros(1, np.int64),
        **empty,
    )
