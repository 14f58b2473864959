"""Which of the space round an arm is free, and which may be taken. Lengths are in m."""

import math

import numpy as np

from tampc_common.arrays import Array, Floats
from tampc_common.robots import Robot
from tampc_controller.planning.compiled import compiled
from tampc_controller.touch.body.locating import weigh_places
from tampc_controller.touch.body.shape import Skin, shape_of
from tampc_controller.touch.body.sweeping import Solid, mark_swept
from tampc_controller.touch.cells import Cells

_SIDE = 192  # voxels across twice the arm's reach
_APART = 0.2  # steps
_HYPOTHESES = 12
_SWEPT_ODDS = 0.02  # that an obstacle is where the arm has been
P = dict(
    touch=0.4, wall=0.15, spread=7.0, core=1.6, unknown=0.002, crush=300.0, front=1.0, depth=2.0
)


class Occupancy:
    """A touch makes a few likely places hazardous, and less so the flat surfaces through them.

    Attributes:
        solid: All this, for `sweep_cost`.
    """

    def __init__(self, robot: Robot, scale: Array) -> None:
        """A configuration is the joints divided by `scale`."""
        self._robot, self._scale, self._shape = robot, scale, shape_of(robot)
        self._voxel = 2.02 * self._shape.reach / _SIDE
        self._hazards = np.zeros(_SIDE**3, np.float32)
        self.solid, self._fine = self._solid(self._shape.coarse), self._solid(self._shape.fine)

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
        skin, frames = self._shape.fine, self._robot.frames(place * self._scale)
        points, normals = skin.placed(frames)
        jacobians = self._robot.jacobians(frames, points, skin.owners)
        weights, pushes = weigh_places(jacobians, normals, push, noise)
        for depth in (1.5, 2.5):
            weights[self._is_swept(points + depth * self._voxel * pushes)] *= _SWEPT_ODDS**0.5
        draws = (np.arange(_HYPOTHESES) + 0.5) / _HYPOTHESES * weights.sum()
        chosen, counts = np.unique(weights.cumsum().searchsorted(draws), return_counts=True)
        grid, unit = self._hazards.reshape((_SIDE,) * 3), 1 / _HYPOTHESES / self._voxel**3
        for i, count in zip(chosen, counts, strict=True):
            _paint(
                grid,
                points[i] / self._voxel + _SIDE / 2,
                pushes[i],
                count * unit,
                P["touch"],
                P["wall"],
                P["spread"],
                P["core"],
                P["front"],
                P["depth"],
            )
        return np.concatenate([points[weights.argmax()], pushes[weights.argmax()]])

    def _is_swept(self, points: Array) -> Array:
        cells = (points / self._voxel + _SIDE / 2).astype(np.int64).clip(0, _SIDE - 1)
        return np.asarray(self._hazards[cells @ (_SIDE**2, _SIDE, 1)] < 0)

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
            crushing=P["crush"],
            hazards=self._hazards,
            side=_SIDE,
            voxel=self._voxel,
            unknown=P["unknown"] / self._voxel**3,
            frames=np.tile(np.eye(3, 4), (len(robot.axes) + 1, 1, 1)),
            twists=np.zeros((len(robot.axes) + 1, 6)),
            centres=np.empty((len(shape.spheres), 3)),
            cells=np.empty(count, np.int32),
            volumes=np.empty(count, np.float32),
            work=np.zeros(1, np.int64),
        )


@compiled
def _paint(
    grid: Floats,
    place: Array,
    normal: Array,
    weight: float,
    touch: float,
    wall: float,
    spread: float,
    core: float,
    front: float,
    thick: float,
) -> None:
    """Add the hazard of a surface through `place`, in voxels, which ends where the arm has been."""
    span = int(2.2 * spread)
    low, high = np.maximum(place - span, 0), np.minimum(place + span + 1, len(grid))
    for i in range(int(low[0]), int(high[0])):
        for j in range(int(low[1]), int(high[1])):
            for k in range(int(low[2]), int(high[2])):
                x, y, z = i + 0.5 - place[0], j + 0.5 - place[1], k + 0.5 - place[2]
                depth, square = x * normal[0] + y * normal[1] + z * normal[2], x * x + y * y + z * z
                aside = math.sqrt(max(square - depth**2, 0.0))
                blur = 0.2 * aside
                if not -front - blur < depth < thick + blur or aside > span:
                    continue
                hazard = touch * math.exp(-(aside**2 + (depth - 1) ** 2) / (2 * core**2))
                if grid[i, j, k] < 0:
                    grid[i, j, k] -= weight * hazard
                    continue
                flat = wall * math.exp(-aside / spread * 1.5) / (1 + blur / 2)
                for share in (0.35, 0.55, 0.75):
                    beneath = 1.5 - share * depth
                    if (
                        grid[
                            int(place[0] + share * x + beneath * normal[0]),
                            int(place[1] + share * y + beneath * normal[1]),
                            int(place[2] + share * z + beneath * normal[2]),
                        ]
                        < 0
                    ):
                        flat *= 0.3
                grid[i, j, k] += weight * (hazard + flat)
