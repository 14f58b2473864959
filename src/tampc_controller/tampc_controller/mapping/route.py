"""The cheapest way to the goal over a belief, with unknown space counted as free.

No way is ever ruled out: passing near a contact, in the direction that it stopped, only costs
more. So when every wide opening has been tried, the route goes on to the narrower ones.
"""

import os

import numpy as np

from tampc_controller.arrays import Array
from tampc_controller.episode import Goal
from tampc_controller.mapping import search
from tampc_controller.mapping.belief import Belief

P = lambda k, v: float(os.environ.get(k, v))
_HAZARD = P("HAZ", 0.35)  # at one radius; it makes the next try about one radius along a wall
_SIDEWAYS = P("SIDE", 0.2)  # a contact also bars directions whose cosine with it is down to minus this
_DEPTH = P("DEPTH", 1.5)  # cells beyond a contact, where its obstacle surely is
_TRACK_WIDTH = P("TW", 1.5)  # cells
_TURNING = P("TURN", 6.0)  # extra cost of starting backwards
_OFF_MEMORY = P("OFFM", 0.6)  # extra cost of leaving a remembered way to the goal
_MEMORY_WIDTH = P("MW", 0.5)  # radii
_MAX_CELLS = 200  # along an axis; a larger area gets coarser cells
_FARTHEST_GOAL = 6  # radii beyond the contacts; the rest of the way is straight


def find_route(belief: Belief, position: Array, goal: Goal, heading: Array, turn: float) -> Array:
    """Return waypoints, (n, 2) m, from `position` to the goal.

    Args:
        belief: What is known of the obstacles.
        position: (2,) m.
        goal: The last waypoint.
        heading: (2,) the way that the system must go first; its length says how strictly, 0 to 1.
        turn: The distance that it needs to turn, m.
    """
    contacts, radius = belief.contacts, belief.radius
    if not len(contacts):
        return np.array([position, goal.position])
    places = np.vstack([contacts[:, :2], position])
    low, high = places.min(axis=0), places.max(axis=0)
    target = goal.position.clip(low - _FARTHEST_GOAL * radius, high + _FARTHEST_GOAL * radius)
    margin = search.REACH * radius
    low, high = np.minimum(low, target) - margin, np.maximum(high, target) + margin
    cell = max(belief.cell, float((high - low).max()) / _MAX_CELLS)
    low = target - np.ceil((target - low) / cell) * cell  # the cells stay put as the area grows
    rows, columns = (int(each) + 2 for each in (high - low) / cell)

    centres = (contacts[:, :2] - low) / cell + _DEPTH * contacts[:, 2:]
    against = (contacts[:, 2:] @ search.DIRECTIONS.T + _SIDEWAYS).clip(0) / (1 + _SIDEWAYS)
    weights = (_HAZARD * against).astype(np.float32)
    unknown = search.clearances(rows, columns, (belief.track - low) / cell, _TRACK_WIDTH)
    toll = np.ones((rows, columns), np.float32)
    if _leads_to(belief.remembered.track, goal):
        remembered = (belief.remembered.track - low) / cell
        off = search.clearances(rows, columns, remembered, _MEMORY_WIDTH * radius / cell)
        toll += np.float32(_OFF_MEMORY) * off**2
    start = np.round((position - low) / cell)
    path = search.cheapest_path(
        search.hazards(rows, columns, centres, weights, radius / cell),
        (2 * unknown - 1).clip(0) ** 4,
        toll,
        (int(start[0]), int(start[1])),
        (target - low) / cell,
        max(1.0, goal.tolerance / 2 / cell),
        _TURNING * (np.linalg.norm(heading) - search.DIRECTIONS @ heading) / 2,
        max(turn / cell, 1e-9),
    )
    return np.vstack([position, low + cell * path[1:], goal.position])


def resampled(route: Array, spacing: float, length: float) -> Array:
    """Return points `spacing` apart along the first `length` of a route, ending where that does."""
    along = np.concatenate([[0], np.linalg.norm(np.diff(route, axis=0), axis=1).cumsum()])
    end = min(along[-1], length)
    stops = np.linspace(0, end, 2 + int(end / spacing))
    return np.column_stack([np.interp(stops, along, values) for values in route.T])


def _leads_to(track: Array, goal: Goal) -> bool:
    return bool((np.linalg.norm(track - goal.position, axis=1) <= 3 * goal.tolerance).any())
