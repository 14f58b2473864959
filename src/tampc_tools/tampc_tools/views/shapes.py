"""The few shapes that every view can draw. Lengths are in m, in the plant's frame, with z up."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array

_COARSE_CORNERS = 60


@dataclass(frozen=True, eq=False)
class Mesh:
    """A surface of triangles, each anticlockwise from outside."""

    vertices: Array  # (n, 3)
    faces: NDArray[np.intp]  # (m, 3) indices

    @classmethod
    def around(cls, points: Array) -> "Mesh":
        """Return the convex hull of `points`, (n, 3)."""
        from scipy.spatial import ConvexHull

        hull = ConvexHull(points, qhull_options="QJ")
        first, second, third = points[hull.simplices].transpose(1, 0, 2)
        outward = (np.cross(second - first, third - first) * hull.equations[:, :3]).sum(axis=1) > 0
        return cls(points, np.where(outward[:, None], hull.simplices, hull.simplices[:, ::-1]))

    @cached_property
    def coarse(self) -> "Mesh":
        """Its hull with a few dozen corners, for a view that must send it again and again."""
        z = np.linspace(-1, 1, _COARSE_CORNERS)
        turn, radius = np.arange(len(z)) * np.pi * (3 - 5**0.5), np.sqrt(1 - z**2)
        directions = np.array([radius * np.cos(turn), radius * np.sin(turn), z])
        even = self.vertices / np.ptp(self.vertices, axis=0).clip(1e-9)
        return Mesh.around(self.vertices[np.unique((even @ directions).argmax(axis=0))])


@dataclass(frozen=True, eq=False)
class Solid:
    """A body about its centre. A cylinder stands along z; a mesh is multiplied by `size`."""

    form: Literal["box", "cylinder", "sphere"] | Mesh
    centre: Array
    size: Array  # (3,) the full extent along each of its axes
    color: str  # "#rrggbb"
    opacity: float = 1.0
    orientation: Array = field(default_factory=lambda: np.array([0.0, 0, 0, 1]))  # x, y, z, w


@dataclass(frozen=True, eq=False)
class Lines:
    """Some lines, each through as many points."""

    points: Array  # (n, k, 3), with k of 2 or more
    color: str
    width: float

    def segments(self) -> Array:
        """Return the two ends of each straight piece, (m, 2, 3)."""
        ends: Array = np.stack([self.points[:, :-1], self.points[:, 1:]], axis=2)
        return ends.reshape(-1, 2, 3)


@dataclass(frozen=True, eq=False)
class Arrow:
    """An arrow whose head is three times as wide as its shaft."""

    tail: Array
    tip: Array
    color: str
    width: float


@dataclass(frozen=True, eq=False)
class Plates:
    """Small squares, each across a direction."""

    centres: Array  # (n, 3)
    normals: Array  # (n, 3) unit
    color: str
    width: float

    def triangles(self) -> Array:
        """Return the corners of two triangles for each, (2 n, 3, 3)."""
        across = np.cross(
            self.normals, np.where(abs(self.normals[:, 2:]) < 0.9, *np.eye(3)[[2, 0]])
        )
        across /= np.linalg.norm(across, axis=1, keepdims=True).clip(1e-12)
        axes = self.width / 2 * np.stack([across, np.cross(self.normals, across)], axis=1)
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, -1], [1, 1], [-1, 1]]) @ axes
        return np.asarray(self.centres[:, None] + corners).reshape(-1, 3, 3)


@dataclass(frozen=True, eq=False)
class Label:
    """A few words that face the reader."""

    text: str
    place: Array
    color: str


Shape = Solid | Lines | Arrow | Plates | Label


def differences(first: Shape, second: Shape) -> set[str]:
    """Return the fields in which two shapes differ; "type" if they are not of a kind."""
    if type(first) is not type(second):
        return {"type"}
    pairs = ((f.name, getattr(first, f.name), getattr(second, f.name)) for f in fields(first))
    return {
        name
        for name, one, other in pairs
        if not (np.array_equal(one, other) if isinstance(one, np.ndarray) else one == other)
    }


def is_drawable(shape: Shape) -> bool:
    """Return whether there is something to it, and every number of it is finite."""
    numbers = (each for each in vars(shape).values() if isinstance(each, np.ndarray | float))
    return all(np.size(each) and np.isfinite(each).all() for each in numbers)


def box_edges(box: Solid) -> Array:
    """Return the two ends of each edge, (12, 2, 3)."""
    along_x = np.array([[[x, y, z] for x in (-1, 1)] for y in (-1, 1) for z in (-1, 1)]) / 2
    ends = box.size * np.vstack([np.roll(along_x, turn, axis=2) for turn in range(3)])
    return box.centre + _turn(ends, box.orientation)


def contains(solid: Solid, point: Array) -> bool:
    """Return whether `point` is inside a box, a cylinder or a sphere."""
    own = 2 * _turn(point - solid.centre, solid.orientation * [-1, -1, -1, 1])
    if (np.abs(own) >= solid.size).any():
        return False
    round_axes = 3 if solid.form == "sphere" else 2 if solid.form == "cylinder" else 0
    return bool(np.linalg.norm((own / solid.size)[:round_axes]) < 1)


def _turn(points: Array, quaternion: Array) -> Array:
    axis, cosine = quaternion[:3], quaternion[3]
    return np.asarray(points + 2 * np.cross(axis, np.cross(axis, points) + cosine * points))


def rgb(color: str) -> tuple[int, int, int]:
    """Return the parts of "#rrggbb", each to 255."""
    red, green, blue = bytes.fromhex(color[1:])
    return red, green, blue
