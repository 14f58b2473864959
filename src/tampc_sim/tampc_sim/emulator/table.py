"""The table under the emulated arm: a face, a round hole in it, and walls on it."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from tampc_common.arrays import Array
from tampc_sim.emulator.description import EDGE_RADIUS, PEG, PEG_RADIUS
from tampc_sim.task import Task
from tampc_sim.worlds.physics import Physics

HEIGHT = 0.15  # m above the robot's base, as planned
HOLE_DEPTH = 0.02
WALL_HEIGHT = 0.02
FRICTION, WALL_FRICTION = 0.3, 0.7  # Bullet multiplies them by the peg's

_HOLE_SIDES = 24  # their corners are 0.09 mm farther out than their middles
_RIM = 3 * PEG_RADIUS  # m from the hole's side to the far end of each piece round it
_FACE_THICKNESS = 2e-5
_WOOD = (0.87, 0.78, 0.62)


class Table:
    """Pieces form the hole and its rim. Farther off, one plane stands for their seamless face.

    Args:
        physics: Where to build it.
        task: Its walls, its clearance, and its offset at the start, about which it is tilted.
        hole: (2,) m, where the hole truly is.
        bearing: Of the level axis of its tilt, rad.
    """

    def __init__(self, physics: Physics, task: Task, hole: Array, bearing: float) -> None:
        self._physics, self.hole, self._bears = physics, hole, True
        self._radius = PEG_RADIUS + task.clearance
        self._pivot = np.array([*task.start, HEIGHT + task.flaws.table_offset])
        axis = np.array([math.cos(bearing), math.sin(bearing), 0])
        self._tilt = Rotation.from_rotvec(task.flaws.table_tilt * axis)
        self._normal = self._tilt.apply([0, 0, 1])
        friction = FRICTION * task.friction_scale
        self._face = self._laid(physics.add_plane(0, friction))
        self._laid(physics.add_scenery([0.6, 0, -HOLE_DEPTH - 0.011], [0.7, 0.9, 0.02], _WOOD))
        self._add_hole(friction)
        self.walls = {
            self._add([*wall.center, 0], [*wall.size, 2 * WALL_HEIGHT], WALL_FRICTION, wall.yaw)
            for wall in task.walls
        }

    def height_above(self, point: Array) -> float:
        """Return how far `point` is above the face, m."""
        return float((point - self._pivot) @ self._normal)

    def follow(self, arm: int, tip: Array) -> None:
        """Leave the plane out while any of the peg is over the hole."""
        bears = math.dist(tip[:2], self.hole) > self._radius + 1.5 * PEG_RADIUS
        if bears != self._bears:
            self._bears = bears
            self._physics.setCollisionFilterPair(arm, self._face, PEG, -1, bears)

    def _add_hole(self, friction: float) -> None:
        width = 2 * (self._radius + _RIM) * math.tan(math.pi / _HOLE_SIDES) + 2 * EDGE_RADIUS
        for yaw in np.arange(_HOLE_SIDES) * math.tau / _HOLE_SIDES:
            centre = self.hole + (self._radius + _RIM / 2) * np.array(
                [math.cos(yaw), math.sin(yaw)]
            )
            level = -_FACE_THICKNESS - HOLE_DEPTH / 2
            self._add([*centre, level], [_RIM, width, HOLE_DEPTH], friction, yaw, _WOOD)
        self._add([*self.hole, -HOLE_DEPTH - 0.005], [0.04, 0.04, 0.01], friction, 0, (0.1,) * 3)

    def _add(
        self,
        centre: list[float],
        size: list[float],
        friction: float,
        yaw: float,
        color: tuple[float, ...] = (0.4, 0.45, 0.5),
    ) -> int:
        body = self._physics.add_fixed_box(centre, size, friction=friction, color=color, yaw=yaw)
        self._physics.changeDynamics(body, -1, collisionMargin=EDGE_RADIUS)
        return self._laid(body)

    def _laid(self, body: int) -> int:
        """Move a body that was built on a level face at z = 0 to the true one."""
        position, turn = self._physics.getBasePositionAndOrientation(body)
        self._physics.resetBasePositionAndOrientation(
            body,
            self._pivot + self._tilt.apply(position - self._pivot * [1, 1, 0]),
            (self._tilt * Rotation.from_quat(turn)).as_quat(),
        )
        return body
