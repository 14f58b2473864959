"""How hard an arm may be pressing on something, from its joint torques and its own shape."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array
from tampc_common.robots import Robot

_POINTS_A_FRAME = 32
_LEAST_LEVER = 0.025  # m; a shorter one would make a great force out of noise
_UNSEEN = 2.3  # a force on the first two links, over the part of it that their joints can feel
_MISFIT = 0.06  # of the torques, that the spacing of the points leaves unexplained
_AS_LIKELY = 3.0  # in chi squared


class ForceRange(NamedTuple):
    """What the force of a contact may be, N."""

    least: float
    most: float


class ForceGauge:
    """At one pose, the forces on the places of the arm that explain some torques well.

    A torque that the outer joints do not share may come from a short lever near the base, and so
    counts for far more force than the same torque from the hand.
    """

    def __init__(self, robot: Robot, angles: Array) -> None:
        levers = surface_jacobians(robot, angles)
        self._directions, self._levers, _ = np.linalg.svd(levers, full_matrices=False)
        self._gains = self._levers / (self._levers**2 + _LEAST_LEVER**2)
        self._factors = np.where(surface_points(robot)[1] <= 2, _UNSEEN, 1.0)

    def __call__(self, torques: Array, noise: float) -> ForceRange:
        """Return their range for external `torques`, (n,) Nm, whose deviation is `noise`."""
        variance = noise**2 + _MISFIT**2 * (torques @ torques) + 1e-6
        along = torques @ self._directions  # (points, 3)
        shares = self._gains * self._levers
        misfits = (torques @ torques - (along**2 * shares * (2 - shares)).sum(axis=1)) / variance
        likely = misfits <= misfits.min() + _AS_LIKELY
        forces = np.linalg.norm((along * self._gains)[likely], axis=1)
        return ForceRange(float(forces.min()), float((self._factors[likely] * forces).max()))


def farthest_travel(robot: Robot, angles: Array, way: Array) -> float:
    """Return how far the arm's fastest point goes in a short `way` of its joints, m."""
    return float(np.linalg.norm(way @ surface_jacobians(robot, angles), axis=1).max())


def surface_jacobians(robot: Robot, angles: Array) -> Array:
    """Return the velocity that each joint gives each of `surface_points`, (m, n, 3)."""
    points, owners = surface_points(robot)
    frames = robot.frames(angles)
    placed = np.einsum("pij,pj->pi", frames[owners, :3, :3], points) + frames[owners, :3, 3]
    return robot.jacobians(frames, placed, owners)


@functools.lru_cache(maxsize=16)
def surface_points(robot: Robot) -> tuple[Array, NDArray[np.intp]]:
    """Return points spread over the moving links, (m, 3) each in its frame, and their frames."""
    points, owners = [], []
    for frame, hulls in enumerate(robot.hulls()):
        if frame and hulls:
            corners = np.vstack(hulls)
            middles = [(hull + np.roll(hull, len(hull) // 2, axis=0)) / 2 for hull in hulls]
            choices = np.vstack([corners, *middles])  # a long box has corners only at its ends
            gaps = np.linalg.norm(choices - corners.mean(axis=0), axis=1)
            for count in range(_POINTS_A_FRAME):
                points.append(choices[gaps.argmax()])
                owners.append(frame)
                distances = np.linalg.norm(choices - points[-1], axis=1)
                gaps = np.minimum(gaps, distances) if count else distances
    return np.array(points), np.array(owners)
