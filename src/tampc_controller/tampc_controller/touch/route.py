"""The cheapest way to the goal over a belief, with unknown space counted as free.

No way is ever ruled out: passing near a contact, in the direction that it stopped, only costs
more. So when every wide opening has been tried, the route goes on to the narrower ones.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array, Floats
from tampc_common.goal import Goal
from tampc_controller.touch import search
from tampc_controller.touch.belief import Belief
from tampc_controller.touch.steering import Steering

_HAZARD = 0.35  # at one radius; it puts the next try about one radius along a wall
_SIDEWAYS = 0.5  # a contact bars directions whose cosine with it is above minus this
_SIDEWAYS_STEERED = 0.1  # for a body that can leave a wall only at a glancing angle
_DEPTH = 1.5  # cells beyond a contact, where its obstacle surely is
_TOUCHING = 3.0  # cells from an obstacle, within which a body can turn against it
_WEAK = 1.0  # extra cost of travelling at an angle at which a wall could wedge the body
_TRACK_WIDTH = 1.5  # cells
_GOAL_CLEARANCE = 0.6  # of the goal's distance from the nearest contact
_ROOM, _CRAMPED = 2.5, 3.0  # turning radii to keep from a wall, and the extra cost of none

# With a remembered way to the goal:
_MEMORY_WIDTH, _OFF_MEMORY = 0.8, 3.0  # radii round it, and the extra cost beyond them
_CAUTION = 60.0  # multiplies the hazard, so that no wall is tried again
_SIDEWAYS_KNOWN = -0.4  # while moving along a wall is free

_STRAIGHT = 1e-6  # rad; a smaller bend is rounding error
_MAX_CELLS = 200  # along an axis; a larger area gets coarser cells
_FARTHEST_GOAL = 6  # radii beyond the contacts; the rest of the way is straight
_WIDEST_DETOUR = 30  # radii; contacts farther out of the way than this are left out


@dataclass(frozen=True)
class _Grid:
    low: Array  # (2,) m, the centre of the first cell
    cell: float  # m
    rows: int
    columns: int

    @classmethod
    def around(cls, points: Array, anchor: Array, margin: float, cell: float) -> Self:
        """Cover `points`, with a cell centred on `anchor` so that cells stay put as it grows."""
        low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
        cell = max(cell, float((high - low).max()) / _MAX_CELLS)
        low = anchor - np.ceil((anchor - low) / cell) * cell
        return cls(low, cell, *(int(each) + 2 for each in (high - low) / cell))

    def index(self, points: Array) -> Array:
        return (points - self.low) / self.cell

    def clearance(self, points: Array, width: float) -> Floats:
        """Return each cell's distance to the nearest point over `width`, at most 1."""
        return search.clearances(self.rows, self.columns, self.index(points), width / self.cell)


def find_route(
    belief: Belief, pose: Array, goal: Goal, steering: Steering | None = None, side: int = 0
) -> Array:
    """Return waypoints, (n, 3), from `pose` to the goal: x and y, m, and an unwrapped angle.

    Args:
        belief: What is known of the obstacles.
        pose: (3,) the system's position, m, and its first angle.
        goal: The last waypoint.
        steering: None if the system can move in any direction, whatever its angle.
        side: +1 if it may now turn on the spot only anticlockwise, -1 clockwise, 0 either way.
    """
    position, radius = pose[:2], belief.radius
    contacts = _in_the_way(belief.contacts, position, goal.position, _WIDEST_DETOUR * radius)
    if not (len(contacts) or steering):
        return np.array([pose, [*goal.position, pose[2]]])
    places, reach = np.vstack([contacts[:, :2], position]), _FARTHEST_GOAL * radius
    target = goal.position.clip(places.min(axis=0) - reach, places.max(axis=0) + reach)
    margin = max(search.REACH * radius, 3 * steering.radius if steering else 0)
    grid = _Grid.around(np.vstack([places, target]), target, margin, belief.cell)

    # The goal is free, however near a contact is.
    nearest = np.linalg.norm(contacts[:, :2] - target, axis=1).min(initial=radius)
    unknown = grid.clearance(target[None], max(_GOAL_CLEARANCE * nearest, grid.cell)) ** 8
    toll, sideways, weight = np.ones_like(unknown), _SIDEWAYS, _HAZARD
    if steering:  # where its centre has been says little: it may have been turned otherwise
        toll += _cramped_toll(grid, contacts, radius, steering) * unknown
        sideways = _SIDEWAYS_STEERED
    else:
        unknown *= (2 * grid.clearance(belief.track, _TRACK_WIDTH * grid.cell) - 1).clip(0) ** 4
    if _leads_to(known := belief.remembered.track, goal):  # no need to try for a better way
        toll += np.float32(_OFF_MEMORY) * grid.clearance(known, _MEMORY_WIDTH * radius) ** 2
        sideways, weight = min(sideways, _SIDEWAYS_KNOWN), _CAUTION * weight

    heading = pose[2] + steering.forward if steering else 0.0
    row, column = np.round(grid.index(position))
    path = search.cheapest_path(
        _hazards(grid, contacts, radius, weight, sideways),
        unknown,
        toll,
        (int(row), int(column), int(np.cos(search.ANGLES - heading).argmax()) if steering else 0),
        _options(steering),
        side,
        _aversion(steering),
        weight * (radius / grid.cell / _TOUCHING) ** 6,
        grid.index(target),
        max(1.0, goal.tolerance / 2 / grid.cell),
    )
    at_start = (path[:, :2] == path[0, :2]).all(axis=1, keepdims=True)
    positions = np.where(at_start, position, grid.low + grid.cell * path[:, :2])
    angles = np.unwrap([heading, *search.ANGLES[path[1:, 2]] * bool(steering)]) - heading + pose[2]
    return np.vstack([np.column_stack([positions, angles]), [*goal.position, angles[-1]]])


def resampled(route: Array, lever: float, spacing: float, length: float) -> Array:
    """Return waypoints `spacing` apart along the first `length` of a route, to the end of that.

    A turn of one radian counts as a move of `lever` m.
    """
    legs = np.linalg.norm(np.diff(route, axis=0) * [1, 1, lever], axis=1)
    along = np.concatenate([[0], legs.cumsum()])
    end = min(along[-1], length)
    stops = np.linspace(0, end, 2 + int(end / spacing))
    return np.column_stack([np.interp(stops, along, values) for values in route.T])


def corners(points: Array) -> Array:
    """Return the same line as `points`, (n, 2), without the points at which it runs straight on."""
    if len(points) < 3:
        return points
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    legs = np.diff(points, axis=0)
    keep = np.ones(len(points), bool)
    keep[1:-1] = np.abs(np.diff(np.arctan2(legs[:, 1], legs[:, 0]))) > _STRAIGHT
    return np.asarray(points[keep])


def _in_the_way(contacts: Array, start: Array, end: Array, detour: float) -> Array:
    by_way_of = sum(np.linalg.norm(contacts[:, :2] - point, axis=1) for point in (start, end))
    kept: Array = contacts[by_way_of <= np.linalg.norm(end - start) + detour]
    return kept


def _hazards(grid: _Grid, contacts: Array, radius: float, weight: float, sideways: float) -> Floats:
    centres = grid.index(contacts[:, :2]) + _DEPTH * contacts[:, 2:]
    against = (contacts[:, 2:] @ search.DIRECTIONS.T + sideways).clip(0) / (1 + sideways)
    weights = (weight * against).astype(np.float32)
    return search.hazards(grid.rows, grid.columns, centres, weights, radius / grid.cell)


def _leads_to(track: Array, goal: Goal) -> bool:
    return bool((np.linalg.norm(track - goal.position, axis=1) <= 3 * goal.tolerance).any())


def _cramped_toll(grid: _Grid, contacts: Array, radius: float, steering: Steering) -> Floats:
    """Return the cost of having no room to turn, if a wall goes on either side of each contact."""
    tangents = contacts[:, [3, 2]] * [1, -1]
    walls = contacts[:, :2] + np.linspace(-radius, radius, 21)[:, None, None] * tangents
    room = grid.clearance(walls.reshape(-1, 2), _ROOM * steering.radius)
    return np.float32(_CRAMPED) * (1 - room)


def _options(steering: Steering | None) -> NDArray[np.int64]:
    """Return the search's options: a tight turn either way, or a slip sideways without turning."""
    if steering is None:
        return np.empty((0, 2), np.int64)
    sector = math.tau / len(search.MOVES)
    most, swing = round(steering.slip / sector), round(steering.swing / sector + 0.5)
    return np.array([(-swing, -1), (swing, 1), *((slip, 0) for slip in range(-most, most + 1))])


def _aversion(steering: Steering | None) -> Array:
    """Return a cost for each heading, which falls to 0 at 45 degrees from the weak ones."""
    if not (steering and steering.weak_angles):
        return np.zeros(len(search.MOVES))
    offsets = search.ANGLES[:, None] - steering.forward - np.array(steering.weak_angles)
    nearest = np.arccos(np.cos(offsets).max(axis=1))
    return np.asarray(_WEAK * np.cos(2 * np.minimum(nearest, math.pi / 4)).clip(0))
