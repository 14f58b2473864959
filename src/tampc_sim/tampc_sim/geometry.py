"""Walls and footprints, seen from above."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from tampc_common.arrays import Array
from tampc_common.schema import Number, Schema

MAX_COORDINATE = 1000.0  # m
MIN_WALL_SIZE = 0.001  # m

Coordinate = Annotated[Number, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
Point = Annotated[tuple[Coordinate, ...], Field(min_length=2, max_length=2)]
Length = Annotated[Number, Field(ge=MIN_WALL_SIZE, le=MAX_COORDINATE)]


class Wall(Schema):
    """A fixed rectangle. `size` is its full length along its own x, then its width, m."""

    center: Point
    size: Annotated[tuple[Length, ...], Field(min_length=2, max_length=2)]
    yaw: Coordinate = 0.0  # rad

    def corners(self) -> Array:
        """Return the four corners, (4, 2) m."""
        signs = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
        corners: Array = self.center + (signs * self.size / 2) @ axes(self.yaw)
        return corners


@dataclass(frozen=True)
class Square:
    """A square footprint."""

    side: float  # m

    def clearance(self, wall: Wall, centers: Array, yaw: float = 0.0) -> Array:
        """Return the widest gap to `wall` along an edge normal, m; negative if they overlap.

        Args:
            wall: The wall to keep clear of.
            centers: Where the square is placed, (..., 2) m.
            yaw: How the square is turned, rad.
        """
        normals, reach = self.slabs(wall, yaw)
        return np.asarray((np.abs((centers - wall.center) @ normals.T) - reach).max(axis=-1))

    def slabs(self, wall: Wall, yaw: float = 0.0) -> tuple[Array, Array]:
        """Return the edge normals (4, 2), and how far apart along each the centres can touch."""
        own_axes, wall_axes = axes(yaw), axes(wall.yaw)
        normals = np.vstack([own_axes, wall_axes])
        own_reach = np.abs(normals @ own_axes.T).sum(axis=1) * self.side / 2
        return normals, own_reach + np.abs(normals @ wall_axes.T) @ wall.size / 2


@dataclass(frozen=True)
class Disc:
    """A round footprint."""

    radius: float  # m

    def clearance(self, wall: Wall, centers: Array) -> Array:
        """Return the gap to `wall` from `centers`, (..., 2) m; negative if they overlap."""
        beyond = np.abs((centers - wall.center) @ axes(wall.yaw).T) - np.array(wall.size) / 2
        return np.asarray(np.linalg.norm(np.maximum(beyond, 0.0), axis=-1) - self.radius)


def axes(yaw: float) -> Array:
    """Return the x and y axes of a turned frame, as rows."""
    return np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
