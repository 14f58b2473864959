"""How far along a route finished rollouts have come."""

import math

import numpy as np

from tampc_common.arrays import Floats
from tampc_controller.planning.compiled import compiled
from tampc_controller.touch.hazard import difference

OFF_ROUTE = 2.0  # cost of a step from the route, against a step along it
_CUTTING = 4.0  # and of a step from it halfway through a step


@compiled
def cost_to_go(
    poses: Floats, waypoints: Floats, periods: Floats, matters: Floats, window: int, exact: bool
) -> Floats:
    """Return min_i (way left from w_i + 2 |pose - w_i|), in steps, (H, particles).

    A particle's waypoint moves on by at most `window` a step and never back, so it gains nothing
    by being near a later part of the route that lies behind a wall.

    Args:
        poses: (D, H, particles) configurations.
        waypoints: (n, D) likewise.
        periods: (D,) of the entries that wrap, else 0.
        matters: (D,) 1 for the entries of the last waypoint that are to be met, else 0.
        window: Waypoints.
        exact: Also pay for every corner that is cut, so as to try the very place meant.
    """
    count, size = waypoints.shape
    left, onward = np.zeros(count, np.float32), np.zeros_like(waypoints)
    for i in range(count - 2, -1, -1):
        onward[i] = waypoints[i + 1] - waypoints[i]
        left[i] = left[i + 1] + math.sqrt((onward[i] ** 2).sum())
    spacing = max(left[0] / (count - 1), 1e-6)
    onward /= spacing
    values = np.full(poses.shape[1:], np.inf, np.float32)
    pose, last, squares = np.empty(size, np.float32), np.empty(size, np.float32), left.copy()
    columns = waypoints.T.copy()
    for k in range(poses.shape[2]):
        reached, cut = 0, 0.0
        for axis in range(size):
            last[axis] = waypoints[0, axis]
        for t in range(len(values)):
            before, end = reached, min(count, reached + window + 1)
            squares[before:end] = 0
            for axis in range(size):
                pose[axis] = value = last[axis] + difference(
                    poses[axis, t, k], last[axis], periods[axis]
                )
                for i in range(before, end):
                    squares[i] += (value - columns[axis, i]) ** 2
                if end == count and not matters[axis]:
                    squares[-1] -= (value - columns[axis, -1]) ** 2
            for i in range(before, end):
                value = left[i] + OFF_ROUTE * math.sqrt(max(squares[i], 0))
                if value < values[t, k]:
                    values[t, k], reached = value, i
            middle, square, along, beyond = (before + reached) // 2, 0.0, 0.0, 0.0
            for axis in range(size):
                offset = (last[axis] + pose[axis]) / 2 - waypoints[middle, axis]
                square, along = square + offset**2, along + offset * onward[middle, axis]
                beyond += (pose[axis] - waypoints[reached, axis]) * onward[reached, axis]
                last[axis] = pose[axis]
            beyond = min(max(beyond, -spacing), spacing)  # so that waypoints are no better places
            aside = math.sqrt(max(squares[reached] - beyond**2, 0))
            values[t, k] = left[reached] - beyond + OFF_ROUTE * aside
            cut += exact * _CUTTING * math.sqrt(max(square - min(along**2, spacing**2), 0))
            values[t, k] += cut
    return values
