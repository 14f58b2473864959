"""What neighbouring contacts say of the surface that they lie on."""

import math

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array
from tampc_controller.planning.compiled import compiled
from tampc_controller.touch.hazard import difference

_SAME_WALL = 0.3  # the cosine between two contacts' directions
_SAME_PLACE, _NEIGHBOURS = 1 / 3, 1.7  # radii
_STEEPEST = 0.85  # cosine with a normal, from which a chord is of another wall


def wall_reach(size: int) -> float:
    """Return the radii within which contacts count as one wall, in `size` dimensions."""
    return 3.0 * max(size - 1, 1) ** 2


@compiled
def fit_surfaces(
    places: Array,
    directions: Array,
    periods: Array,
    radius: float,
    reach: float,
    which: NDArray[np.int64],
) -> Array:
    """Return a row for each of `which`: its normal, (d,), its support, and its crowd.

    Friction tilts a single direction by up to 45 degrees, and without a force it is only the way
    that the body was going. But surfaces tend to go on flat, so each is averaged over its crowd,
    the contacts at its place, and turned square to the chords to its nearest neighbours. Its
    support is one more than the others of its wall within `reach` radii.
    """
    count, size = places.shape
    chords, distances, rows = (
        np.empty((count, size)),
        np.empty(count),
        np.zeros((len(which), size + 2)),
    )
    for row in range(len(which)):
        i, normal = which[row], rows[row, :size]
        for j in range(count):
            square = alike = 0.0
            for axis in range(size):
                chords[j, axis] = difference(places[j, axis], places[i, axis], periods[axis])
                square += chords[j, axis] ** 2
                alike += directions[i, axis] * directions[j, axis]
            distances[j] = math.sqrt(square) if alike > _SAME_WALL else math.inf
            if distances[j] < _SAME_PLACE * radius:
                normal += directions[j]
                rows[row, -1] += 1
                distances[j] = math.inf
        normal /= math.sqrt((normal**2).sum())
        rows[row, -2] = 1 + (distances < reach * radius).sum()
        for _ in range(2 * (size - 1)):
            j = int(distances.argmin())
            if distances[j] > _NEIGHBOURS * radius:
                break
            chord, distances[j] = chords[j] / distances[j], math.inf
            slope = (normal * chord).sum()
            if abs(slope) < _STEEPEST:
                normal -= slope * chord
                normal /= math.sqrt((normal**2).sum())
    return rows
