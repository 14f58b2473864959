"""How far along a route finished rollouts have come."""

import math

import numpy as np

from tampc_common.arrays import Floats
from tampc_controller.planning.compiled import compiled

OFF_ROUTE = 2.0  # cost of a metre from the route, against a metre along it
_CUTTING = 4.0  # and of a metre from it halfway through a step


@compiled
def cost_to_go(poses: Floats, waypoints: Floats, lever: np.float32, window: int) -> Floats:
    """Return min_i (way left from w_i + 2 |pose - w_i|), m, (H, particles).

    A particle's waypoint moves on by at most `window` a step and never back, so it gains nothing
    by being near a later part of the route that lies behind a wall. One that can move in any
    direction also pays for every corner that it has cut, so that it tries the very place meant.

    Args:
        poses: (3, H, particles) x, y and angle.
        waypoints: (n, 3) likewise. The angle of the last does not matter.
        lever: The length that a radian counts as; 0 for a system that need not steer.
        window: Waypoints.
    """
    count, tau = len(waypoints), np.float32(math.tau)
    left = np.zeros(count, np.float32)
    for i in range(count - 2, -1, -1):
        leg = waypoints[i + 1] - waypoints[i]
        left[i] = left[i + 1] + math.sqrt(leg[0] ** 2 + leg[1] ** 2 + (lever * leg[2]) ** 2)
    values = np.full(poses.shape[1:], np.inf, np.float32)
    for k in range(poses.shape[2]):
        reached, cut = 0, 0.0
        last_x, last_y = waypoints[0, 0], waypoints[0, 1]
        for t in range(len(values)):
            x, y, before = poses[0, t, k], poses[1, t, k], reached
            for i in range(before, min(count, before + window + 1)):
                dx, dy, turn = (
                    x - waypoints[i, 0],
                    y - waypoints[i, 1],
                    poses[2, t, k] - waypoints[i, 2],
                )
                arc = lever * (turn - tau * np.rint(turn / tau)) * (i < count - 1)
                value = left[i] + OFF_ROUTE * np.sqrt(dx * dx + dy * dy + arc * arc)
                if value < values[t, k]:
                    values[t, k], reached = value, i
            if lever == 0:
                a, b = (before + reached) // 2, (before + reached + 1) // 2
                dx = last_x + x - waypoints[a, 0] - waypoints[b, 0]
                dy = last_y + y - waypoints[a, 1] - waypoints[b, 1]
                cut += _CUTTING * np.sqrt(dx * dx + dy * dy) / 2
                values[t, k] += cut
            last_x, last_y = x, y
    return values
