"""Which of the space round an arm is free, and which may be taken. Lengths are in m."""

import math

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array, Floats
from tampc_common.robots import Robot
from tampc_controller.planning.compiled import compiled, inlined
from tampc_controller.touch.body.locating import weigh_places
from tampc_controller.touch.body.shape import Skin, shape_of
from tampc_controller.touch.body.sweeping import Solid, mark_swept
from tampc_controller.touch.cells import Cells

_SIDE = 192  # voxels across twice the arm's reach
_APART = 0.2  # steps
_HYPOTHESES = 12
_SWEPT_ODDS = 0.02  # that an obstacle is where the arm has been
_UNKNOWN = 0.002  # cost of entering a voxel that the arm has not been in
_CRUSHING = 300.0

# Of what one hypothesis paints. Lengths are in voxels.
_TOUCH, _CORE = 0.4, 1.6  # cost of entering a voxel at the place itself, and its deviation
_WALL, _SPREAD = 0.15, 7.0  # likewise for the flat surface through it
_FRONT, _DEPTH = 1.0, 2.0  # that surface's extent before the place, and behind
_CROSSED = 0.3  # factor on it, for each sign that the arm has been through it on the way there


class Occupancy:
    """A touch makes a few likely places hazardous, and less so the flat surfaces through them.

    Attributes:
        solid: All this, for `sweep_cost`.
        from_torques: Whether a touch's direction is theirs, and so the normal of a plane.
    """

    from_torques = True

    def __init__(self, robot: Robot, scale: Array) -> None:
        """A configuration is the joints divided by `scale`."""
        self._robot, self._scale, self._shape = robot, scale, shape_of(robot)
        self._voxel = 2.02 * self._shape.reach / _SIDE
        self._hazards = np.zeros(_SIDE**3, np.float32)
        self.solid, self._fine = self._solid(self._shape.coarse), self._solid(self._shape.fine)
        self.clear()

    def clear(self) -> None:
        """Forget everything."""
        self._hazards[:] = 0

    def sweep(self, start: Array, end: Array) -> None:
        """Take in a straight move between configurations."""
        mark_swept(self._fine, start, end)
        mark_swept(self.solid, start, end)

    def visit(self, places: Array) -> None:
        """Take in configurations, (m, n), that the arm has been in."""
        for place in places[Cells(_APART, np.zeros(places.shape[1])).add(places)]:
            self.sweep(place, place)

    def fill(self, place: Array) -> None:
        """Take in that the arm fits at a configuration."""
        mark_swept(self._solid(self._shape.filling), place, place)
        self.sweep(place, place)

    def touch(self, place: Array, push: Array, noise: float) -> Array:
        """Take in a touch, and return its likeliest point and the direction stopped there, (6,).

        Args:
            place: The configuration.
            push: The unit direction of the torques that the arm puts on the obstacle.
            noise: Of each torque, as a share of their size.
        """
        points, normals, jacobians = self._skin_at(place)
        weights, pushes = weigh_places(jacobians, normals, push, noise)
        for depth in (1.5, 2.5):
            swept = self._hazards[self._cells(points + depth * self._voxel * pushes)] < 0
            weights[swept] *= _SWEPT_ODDS**0.5
        draws = (np.arange(_HYPOTHESES) + 0.5) / _HYPOTHESES * weights.sum()
        chosen, counts = np.unique(weights.cumsum().searchsorted(draws), return_counts=True)
        grid, unit = self._hazards.reshape((_SIDE,) * 3), 1 / _HYPOTHESES / self._voxel**3
        for i, count in zip(chosen, counts, strict=True):
            _paint(grid, points[i] / self._voxel + _SIDE / 2, pushes[i], count * unit)
        return np.concatenate([points[weights.argmax()], pushes[weights.argmax()]])

    def _skin_at(self, place: Array) -> tuple[Array, Array, Array]:
        """Return the points, (m, 3), their normals, and their Jacobians, (m, n, 3)."""
        skin, frames = self._shape.fine, self._robot.frames(place * self._scale)
        points, normals = skin.placed(frames)
        return points, normals, self._robot.jacobians(frames, points, skin.owners)

    def _cells(self, points: Array) -> NDArray[np.int64]:
        cells = (points / self._voxel + _SIDE / 2).astype(np.int64).clip(0, _SIDE - 1)
        return np.asarray(cells @ (_SIDE**2, _SIDE, 1))

    def _solid(self, skin: Skin) -> Solid:
        robot, shape, count = self._robot, self._shape, len(skin.points)
        fluxes = np.column_stack(
            [np.cross(skin.points, skin.normals), skin.normals, np.ones(count)]
        )
        return Solid(
            origins=robot.origins,
            axes=robot.axes,
            prismatic=robot.prismatic,
            scale=self._scale,
            levers=shape.levers * self._scale,
            points=np.ascontiguousarray(skin.points.T, np.float32),
            fluxes=np.ascontiguousarray(fluxes.T * skin.areas, np.float32),
            firsts=skin.owners.searchsorted(np.arange(len(robot.axes) + 2)),
            spheres=shape.spheres,
            sphere_owners=shape.sphere_owners,
            pairs=np.ascontiguousarray(shape.pairs),
            crushing=_CRUSHING,
            hazards=self._hazards,
            side=_SIDE,
            voxel=self._voxel,
            unknown=_UNKNOWN / self._voxel**3,
            frames=np.tile(np.eye(3, 4), (len(robot.axes) + 1, 1, 1)),
            twists=np.zeros((len(robot.axes) + 1, 6)),
            centres=np.empty((len(shape.spheres), 3)),
            cells=np.empty(count, np.int32),
            volumes=np.empty(count, np.float32),
            work=np.zeros(1, np.int64),
        )


@compiled
def _paint(grid: Floats, place: Array, normal: Array, weight: float) -> None:
    """Add the hazard of a surface through `place`, in voxels, which ends where the arm has been."""
    span = int(2.2 * _SPREAD)
    low, high = np.maximum(place - span, 0), np.minimum(place + span + 1, len(grid))
    for i in range(int(low[0]), int(high[0])):
        for j in range(int(low[1]), int(high[1])):
            for k in range(int(low[2]), int(high[2])):
                x, y, z = i + 0.5 - place[0], j + 0.5 - place[1], k + 0.5 - place[2]
                depth, square = x * normal[0] + y * normal[1] + z * normal[2], x * x + y * y + z * z
                aside = math.sqrt(max(square - depth**2, 0.0))
                blur = 0.2 * aside
                if not -_FRONT - blur < depth < _DEPTH + blur or aside > span:
                    continue
                hazard = _TOUCH * math.exp(-(aside**2 + (depth - 1) ** 2) / (2 * _CORE**2))
                if grid[i, j, k] < 0:
                    grid[i, j, k] -= weight * hazard
                    continue
                flat = _WALL * math.exp(-aside / _SPREAD * 1.5) / (1 + blur / 2)
                for share in (0.35, 0.55, 0.75):
                    beneath = 1.5 - share * depth
                    a = _index(place[0] + share * x + beneath * normal[0])
                    b = _index(place[1] + share * y + beneath * normal[1])
                    c = _index(place[2] + share * z + beneath * normal[2])
                    flat *= _CROSSED if grid[a, b, c] < 0 else 1.0
                grid[i, j, k] += weight * (hazard + flat)


@inlined
def _index(value: float) -> int:
    return min(max(int(value), 0), _SIDE - 1)
