"""Points on an arm's surface, and spheres that keep it from hitting itself. Lengths are in m."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, KDTree
from scipy.spatial.distance import cdist

from tampc_common.arrays import Array
from tampc_common.robots import Robot

_DRAWS = 4000  # on each link
_FINE, _COARSE = 1 / 100, 1 / 45  # spacings of points, as shares of the arm's reach
_SPHERES = 10  # on each link, at most
_COVERED = 1 / 110  # of the reach: how far outside its spheres a link may stand
_POSES, _ALWAYS = 2000, 0.25  # spheres that meet in this share of random poses are neighbours


@dataclass(frozen=True)
class Skin:
    """Points on the moving links, in their frames, link after link."""

    points: Array  # (m, 3)
    normals: Array  # (m, 3) outwards
    areas: Array  # (m,) that each stands for
    owners: NDArray[np.int64]  # (m,) frames

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """Return those of several links as one."""
        return cls(*(np.concatenate([vars(each)[key] for each in parts]) for key in vars(parts[0])))

    def placed(self, frames: Array) -> tuple[Array, Array]:
        """Return the points and normals in the base's frame, given the links', (n + 1, 4, 4)."""
        turns = frames[self.owners, :3, :3]
        points, normals = (np.einsum("mij,mj->mi", turns, v) for v in (self.points, self.normals))
        return points + frames[self.owners, :3, 3], normals


@dataclass(frozen=True)
class Shape:
    """What the method knows of an arm's geometry."""

    reach: float  # no point of it is ever farther from the base
    levers: Array  # (n,) the most that a unit of each joint moves any point
    fine: Skin
    coarse: Skin
    filling: Skin  # points all through the links
    spheres: Array  # (s, 4) centres in their frames, and radii
    sphere_owners: NDArray[np.int64]
    pairs: NDArray[np.int64]  # (p, 2) spheres that can meet, and should not


@functools.lru_cache(maxsize=4)
def shape_of(robot: Robot) -> Shape:
    """Sample the robot's convex hulls."""
    rng, links = np.random.default_rng(0), robot.hulls()
    travel = robot.prismatic * np.maximum(np.abs(robot.low), np.abs(robot.high))
    lengths = np.linalg.norm(robot.origins[:, :3, 3], axis=1) + travel
    extents = [max((np.linalg.norm(h, axis=1).max() for h in hulls), default=0) for hulls in links]
    for frame in reversed(range(len(lengths))):
        extents[frame] = max(extents[frame], lengths[frame] + extents[frame + 1])
    reach, fine, coarse, filling, spheres, owners = float(extents[0]), [], [], [], [], []
    for frame, hulls in enumerate(links):
        if not hulls:
            continue
        solids = [ConvexHull(hull, qhull_options="QJ") for hull in hulls]
        dense = _surface(solids, frame, rng)
        if frame:
            fine.append(_thinned(dense, _FINE * reach))
            coarse.append(_thinned(dense, _COARSE * reach))
            filling.append(_filling(solids, frame, 0.7 * _FINE * reach))
        spheres += (found := _spheres(solids, dense, _COVERED * reach, rng))
        owners += [frame] * len(found)
    levers = np.where(robot.prismatic, 1.0, extents[1:])
    pairs = _pairs(robot, np.array(spheres), np.array(owners), rng)
    return Shape(
        reach,
        levers,
        Skin.joined(fine),
        Skin.joined(coarse),
        Skin.joined(filling),
        np.array(spheres),
        np.array(owners),
        pairs,
    )


def _depths(solids: list[ConvexHull], points: Array) -> Array:
    """Return how far inside the union of `solids` each point is, at least."""
    outside = [(points @ each.equations[:, :3].T + each.equations[:, 3]).max(1) for each in solids]
    return np.asarray(-np.min(outside, axis=0))


def _surface(solids: list[ConvexHull], frame: int, rng: np.random.Generator) -> Skin:
    corners = np.vstack([each.points[each.simplices] for each in solids])
    normals = np.vstack([each.equations[:, :3] for each in solids])
    areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1) / 2
    faces = rng.choice(len(areas), _DRAWS, p=areas / areas.sum())
    points = np.einsum("mc,mcj->mj", rng.dirichlet([0.6] * 3, _DRAWS), corners[faces])
    bare = _depths(solids, points) < 1e-4
    count = int(bare.sum())
    return Skin(
        points[bare],
        normals[faces[bare]],
        np.full(count, areas.sum() / _DRAWS),
        np.full(count, frame),
    )


def _filling(solids: list[ConvexHull], frame: int, spacing: float) -> Skin:
    corners = np.vstack([each.points for each in solids])
    axes = [
        np.arange(low, high, spacing)
        for low, high in zip(corners.min(0), corners.max(0), strict=True)
    ]
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    points = points[_depths(solids, points) > 0]
    return Skin(points, 0 * points, np.zeros(len(points)), np.full(len(points), frame))


def _thinned(dense: Skin, spacing: float) -> Skin:
    """Take the farthest point each time, which puts one on every corner."""
    kept, gaps = [], np.linalg.norm(dense.points - dense.points.mean(axis=0), axis=1) + spacing
    while gaps.max() >= spacing:
        kept.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, cdist(dense.points[kept[-1:]], dense.points)[0])
    nearest = KDTree(dense.points[kept]).query(dense.points)[1]
    normals, areas = np.zeros((len(kept), 3)), np.zeros(len(kept))
    np.add.at(normals, nearest, dense.normals)
    np.add.at(areas, nearest, dense.areas)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-9)
    return Skin(dense.points[kept], normals, areas, dense.owners[kept])


def _spheres(
    solids: list[ConvexHull], dense: Skin, margin: float, rng: np.random.Generator
) -> list[Array]:
    """Cover the surface greedily with inscribed spheres that are grown by `margin`."""
    points = dense.points[:400]
    centres = points[rng.integers(len(points), size=(600, 3))].mean(axis=1)
    radii = _depths(solids, centres) + margin
    covers = cdist(centres, points) < radii[:, None] + margin / 2
    spheres: list[Array] = []
    while covers.any() and len(spheres) < _SPHERES:
        best = covers.sum(axis=1).argmax()
        spheres.append(np.append(centres[best], radii[best]))
        covers = covers[:, ~covers[best]]
    return spheres


def _pairs(
    robot: Robot, spheres: Array, owners: NDArray[np.int64], rng: np.random.Generator
) -> NDArray[np.int64]:
    frames = robot.frames(rng.uniform(robot.low, robot.high, (_POSES, len(robot.low))))[:, owners]
    centres = np.einsum("ksij,sj->ksi", frames[..., :3, :3], spheres[:, :3]) + frames[..., :3, 3]
    meetings = sum(cdist(each, each) < spheres[:, 3] + spheres[:, 3:] for each in centres)
    apart = owners - owners[:, None] > 1
    return np.argwhere(apart & (meetings > 0) & (meetings < _ALWAYS * _POSES))
