"""From where an episode is best seen."""

import math

import numpy as np

from tampc_common.arrays import Array
from tampc_tools.views.instant import Instant

FIELD_OF_VIEW = 0.7  # rad, from bottom to top


def viewpoint(at: Instant) -> tuple[Array, Array]:
    """Return the eye and what it looks at, m: from the start's side, to see the faces touched."""
    centre, size = at.extent.mean(axis=0), float(np.linalg.norm(np.ptp(at.extent, axis=0)))
    tall = float(at.scene.body_height) if at.scene else 0.0
    goal = at.story.space.goal if at.story else centre
    start = at.story.leg(at.story.steps[0])[0] if at.story and at.story.steps else None
    start = at.readings.position if start is None else start
    back = -math.pi / 2 if start is None else _bearing(start - goal)
    bearing = math.copysign(math.pi / 2, math.sin(back) - 1e-3) + 0.45
    rise, distance = 1.5 if at.is_flat else 0.5, 1.2 * max(size, 4.5 * tall)
    if at.robot:  # from beside the arm, which would otherwise be in the way
        side = math.copysign(1, math.sin(back - _bearing(goal)))
        bearing, rise, distance = _bearing(goal) + 2.1 * side, 0.4, 1.3 * size
        if at.is_flat:  # with its wrist in sight
            bearing, rise, distance = _bearing(goal) + 1.1 * side, 0.75, 1.7 * size
    centre = centre + np.array([0, 0, tall if at.robot else tall / 3])
    towards = np.array([math.cos(bearing), math.sin(bearing), rise]) / math.hypot(1, rise)
    return centre + distance * towards, centre


def _bearing(vector: Array) -> float:
    return float(np.nan_to_num(np.arctan2(vector[1], vector[0])))
