"""The cheapest way to the goal over a belief, with unknown space counted as free.

No way is ever ruled out: passing near a contact, in the direction that it stopped, only costs
more. So when every wide opening has been tried, the route goes on to the narrower ones.
"""

import math
import os

import numpy as np

from tampc_controller.arrays import Array
from tampc_controller.episode import Goal
from tampc_controller.mapping import search
from tampc_controller.mapping.belief import Belief
from tampc_controller.mapping.steering import Steering

P = lambda k, v: float(os.environ.get(k, v))
_HAZARD = P("HAZ", 0.35)  # at one radius; it makes the next try about one radius along a wall
_SIDEWAYS = P("SIDE", 0.2)  # a contact also bars directions whose cosine with it is down to minus this
_DEPTH = P("DEPTH", 1.5)  # cells beyond a contact, where its obstacle surely is
_TRACK_WIDTH = P("TW", 1.5)  # cells
_OFF_MEMORY = P("OFFM", 0.6)  # extra cost of leaving a remembered way to the goal
_MEMORY_WIDTH = P("MW", 0.5)  # radii
_TOUCHING = 3.0  # cells from an obstacle, within which a body can turn against it
_MAX_CELLS = 200  # along an axis; a larger area gets coarser cells
_FARTHEST_GOAL = 6  # radii beyond the contacts; the rest of the way is straight


def find_route(belief: Belief, pose: Array, goal: Goal, steering: Steering | None = None, side: int = 0) -> Array:
    """Return waypoints, (n, 3), from `position` to the goal: x and y, m, and an unwrapped angle.

    Args:
        belief: What is known of the obstacles.
        pose: (3,) the system's position, m, and its first angle.
        goal: The last waypoint.
        steering: None if the system can move in any direction, whatever its angle.
        side: +1 to keep turning on the spot anticlockwise, -1 clockwise, 0 for either.
    """
    position, turn = pose[:2], steering.radius if steering else 0.0
    heading = pose[2] + (steering.forward if steering else 0.0)
    contacts, radius = belief.contacts, belief.radius
    if not (len(contacts) or turn):
        return np.array([pose, [*goal.position, pose[2]]])
    places = np.vstack([contacts[:, :2], position])
    low, high = places.min(axis=0), places.max(axis=0)
    target = goal.position.clip(low - _FARTHEST_GOAL * radius, high + _FARTHEST_GOAL * radius)
    margin = max(search.REACH * radius, 3 * turn)
    low, high = np.minimum(low, target) - margin, np.maximum(high, target) + margin
    cell = max(belief.cell, turn / search.TURNING_RADIUS, float((high - low).max()) / _MAX_CELLS)
    low = target - np.ceil((target - low) / cell) * cell  # the cells stay put as the area grows
    rows, columns = (int(each) + 2 for each in (high - low) / cell)

    end = (target - low) / cell
    centres = (contacts[:, :2] - low) / cell + _DEPTH * contacts[:, 2:]
    against = (contacts[:, 2:] @ search.DIRECTIONS.T + _SIDEWAYS).clip(0) / (1 + _SIDEWAYS)
    weights = (_HAZARD * against).astype(np.float32)
    unknown = search.clearances(rows, columns, (belief.track - low) / cell, _TRACK_WIDTH)
    if steering:  # where its centre has been says little: it may have been turned otherwise
        unknown[:] = 1
    toll = np.ones((rows, columns), np.float32)
    if steering:  # it keeps room to turn between itself and each wall that it supposes
        along = np.linspace(-1, 1, 21)[:, None, None] * P("SL", 1) * radius * contacts[:, 3:1:-1] * [1, -1]
        walls = (contacts[:, :2] + along - low).reshape(-1, 2) / cell
        room = search.clearances(rows, columns, walls, P("SWD", 2.5) * turn / cell)
        toll += np.float32(P("SC", 3)) * (1 - room) * _far_from(end, centres, room.shape)
    if _leads_to(belief.remembered.track, goal):
        remembered = (belief.remembered.track - low) / cell
        off = search.clearances(rows, columns, remembered, _MEMORY_WIDTH * radius / cell)
        toll += np.float32(_OFF_MEMORY) * off**2
    start = np.round((position - low) / cell)
    hazard = search.hazards(rows, columns, centres, weights, radius / cell)
    facing = int(np.cos(search.ANGLES - heading).argmax()) if turn else 0
    path = search.cheapest_path(
        hazard,
        (2 * unknown - 1).clip(0) ** 4 * _far_from(end, centres, unknown.shape),
        toll,
        (int(start[0]), int(start[1]), facing),
        _options(steering),
        side,
        _HAZARD * (radius / cell / _TOUCHING) ** 6,
        end,
        max(1.0, goal.tolerance / 2 / cell),
    )
    positions = np.vstack([position, low + cell * path[1:, :2], goal.position])
    if turn:  # the start's cell is not quite where the system is
        positions[1:-1][(path[1:, :2] == path[0, :2]).all(axis=1)] = position
    headings = [heading, *search.ANGLES[path[[*range(1, len(path)), -1], 2]]]
    return np.column_stack([positions, np.unwrap(headings) + pose[2] - heading])


def _options(steering: Steering | None) -> np.typing.NDArray[np.int64]:
    """Return the search's options: turn a little either way, or slip sideways without turning."""
    if steering is None:
        return np.empty((0, 2), np.int64)
    sector = math.tau / len(search.MOVES)
    most, swing = round(steering.slip / sector), round(steering.swing / sector + 0.5)
    return np.array([(-swing, -1), (swing, 1), *((slip, 0) for slip in range(-most, most + 1))])


def _far_from(goal: Array, centres: Array, shape: tuple[int, ...]) -> search.Floats:
    """Return a factor that falls to 0 at the goal, which is free however near a contact is."""
    clear = max(1.0, float(np.linalg.norm(centres - goal, axis=1).min(initial=np.inf)) * P("GF", 0.6))
    rows, columns = (np.square(np.arange(size) - at) for size, at in zip(shape, goal, strict=True))
    return np.minimum(1, (rows[:, None] + columns) / clear**2).astype(np.float32) ** 4


def resampled(route: Array, lever: float, spacing: float, length: float) -> Array:
    """Return waypoints `spacing` apart along the first `length` of a route, to the end of that.

    A turn of one radian counts as a move of `lever` m.
    """
    legs = np.linalg.norm(np.diff(route, axis=0) * [1, 1, lever], axis=1)
    along = np.concatenate([[0], legs.cumsum()])
    end = min(along[-1], length)
    stops = np.linspace(0, end, 2 + int(end / spacing))
    return np.column_stack([np.interp(stops, along, values) for values in route.T])


def _leads_to(track: Array, goal: Goal) -> bool:
    return bool((np.linalg.norm(track - goal.position, axis=1) <= 3 * goal.tolerance).any())
