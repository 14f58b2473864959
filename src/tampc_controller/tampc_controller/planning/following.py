"""How far along a route finished rollouts have come."""

import math

import numpy as np
from numpy.typing import NDArray

from tampc_controller.compiled import compiled

Floats = NDArray[np.float32]


@compiled
def cost_to_go(poses: Floats, waypoints: Floats, lever: float, window: int, off_route: float) -> Floats:
    """Return min_i (way left from w_i + off_route |pose - w_i|), (H, particles).

    A particle's waypoint moves on by at most `window` a step and never back, so it gains nothing
    by being near a later part of the route that lies behind a wall.

    Args:
        poses: (3, H, particles) x, y and angle.
        waypoints: (n, 3) likewise. The angle of the last does not matter.
        lever: The length that a radian counts as.
        window: Waypoints.
        off_route: Above 1.
    """
    count, tau = len(waypoints), np.float32(math.tau)
    left = np.zeros(count, np.float32)
    for i in range(count - 2, -1, -1):
        leg = waypoints[i + 1] - waypoints[i]
        left[i] = left[i + 1] + math.sqrt(leg[0] ** 2 + leg[1] ** 2 + (lever * leg[2]) ** 2)
    values = np.full(poses.shape[1:], np.inf, np.float32)
    reached = np.zeros(poses.shape[2], np.int64)
    for t in range(len(values)):
        for k in range(len(reached)):
            for i in range(reached[k], min(count, reached[k] + window + 1)):
                dx, dy = poses[0, t, k] - waypoints[i, 0], poses[1, t, k] - waypoints[i, 1]
                turn = poses[2, t, k] - waypoints[i, 2]
                arc = lever * (turn - tau * np.rint(turn / tau)) * (i < count - 1)
                value = left[i] + off_route * np.sqrt(dx * dx + dy * dy + arc * arc)
                if value < values[t, k]:
                    values[t, k], reached[k] = value, i
    return values
