"""Lengths along a route, and waypoints at even spacings."""

import numpy as np

from tampc_common.arrays import Array


def along_route(route: Array) -> Array:
    """Return the length of a route, (n, D), up to each of its waypoints."""
    return np.concatenate([[0], np.linalg.norm(np.diff(route, axis=0), axis=1).cumsum()])


def resampled(route: Array, spacing: float, length: float, corners: bool = False) -> Array:
    """Return waypoints `spacing` apart along the first `length` of a route, and maybe its own."""
    along = along_route(route)
    end = min(along[-1], length)
    stops = np.linspace(0, end, 2 + int(end / spacing))
    stops = np.union1d(stops, along[along < end]) if corners else stops
    return np.column_stack([np.interp(stops, along, values) for values in route.T])
