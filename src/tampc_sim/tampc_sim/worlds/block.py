"""A square block on a floor, pushed on one face between walls."""

import math
from typing import ClassVar

import numpy as np

from tampc_common.arrays import Array
from tampc_sim.facts import WORLDS
from tampc_sim.geometry import Disc, axes
from tampc_sim.worlds.physics import GRAVITY, Link
from tampc_sim.worlds.planar import PlanarWorld

# Lengths are in m and forces in N. Bullet multiplies the frictions of two bodies in contact.
BLOCK_SIDE = WORLDS["block"].footprint.side
BLOCK_HEIGHT = 0.05
BLOCK_MASS = 3.0  # kg
BLOCK_FRICTION = 0.8
BLOCK_SPINNING_FRICTION = 0.05
FLOOR_FRICTION = 0.3
WALL_HEIGHT = 0.24  # 0.17 of it is above the floor
PUSHER_RADIUS = 0.02
PUSHER_MASS = 1.0  # kg
PUSHER_FRICTION = 1.5
PUSHER_GAP = 0.001  # from the face, when a push begins
PUSH_LENGTH = 0.0375  # of a unit action, once the gap is closed
PUSH_ANGLE = math.pi / 4
PUSH_OFFSET = 0.147  # 98% of the half side, to stay off the corner
DRIVE_LIMIT = 20.0  # on each of x and y

_SETTLING_TICKS = 4
_FOOT_MASS = 0.1  # kg
_FOOT_RADIUS = 0.002
_BLOCK_LEVEL = BLOCK_HEIGHT / 2 + 0.01  # of its centre: only the feet touch the floor
_FLOOR_COLOR = (0.87, 0.85, 0.8)
_GOAL_COLOR = (0.0, 0.62, 0.45)
BLOCK_COLOR = (0.85, 0.3, 0.15)
PUSHER_COLOR = (0.15, 0.3, 0.7)


class BlockWorld(PlanarWorld):
    """An action is (where along the rear face, how far, at what angle to the block's own x).

    For each push the pusher is set down behind the block, and its target then follows a straight
    line. If a wall is in that place, nothing moves and no force is felt.
    """

    sub_steps: ClassVar[int] = 34  # a tick each; more make the same push more slowly

    def _action_bounds(self) -> tuple[Array, Array]:
        return np.array([-1.0, 0.0, -1.0]), np.ones(3)

    def _build(self, start: Array) -> None:
        physics, friction = self._physics, FLOOR_FRICTION * self.task.friction_scale
        physics.add_plane(0.0, friction)
        low, high = self.task.extent()
        physics.add_scenery([*(low + high) / 2, -0.006], [*high - low + 2, 0.01], _FLOOR_COLOR)
        physics.add_scenery([*self.task.goal, -0.004], [BLOCK_SIDE, BLOCK_SIDE, 0.01], _GOAL_COLOR)
        self._add_walls(level=0.05, height=WALL_HEIGHT)
        self._add_block(start)
        self._add_pusher()

    def _add_pusher(self) -> None:
        physics = self._physics
        ball = physics.ball(PUSHER_RADIUS, PUSHER_COLOR)
        links = [Link("x"), Link("y", PUSHER_MASS, ball, PUSHER_FRICTION)]
        self._pusher = physics.add_chain(_BLOCK_LEVEL, links)
        physics.place(self._pusher, self._pusher_start(0.0))

    def _add_block(self, start: Array) -> None:
        """Add the block on a foot at each corner, and press each down with a quarter of it.

        Under a rigid box the share of each corner is undetermined, and Bullet's choice jitters.
        """
        physics = self._physics
        box = physics.box([BLOCK_SIDE, BLOCK_SIDE, BLOCK_HEIGHT], BLOCK_COLOR)
        body = Link("yaw", BLOCK_MASS - 4 * _FOOT_MASS, box, BLOCK_FRICTION)
        ball = physics.ball(_FOOT_RADIUS, BLOCK_COLOR)
        foot = Link("z", _FOOT_MASS, ball, BLOCK_FRICTION, BLOCK_SPINNING_FRICTION)
        inset, drop = BLOCK_SIDE / 2 - _FOOT_RADIUS, _FOOT_RADIUS - _BLOCK_LEVEL
        feet = [
            foot._replace(offset=(x * inset, y * inset, drop)) for x in (-1, 1) for y in (-1, 1)
        ]
        self._block = physics.add_chain(_BLOCK_LEVEL, [Link("x"), Link("y"), body], feet)
        physics.place(self._block, start)
        for joint in range(3, 7):
            physics.press(self._block, joint, GRAVITY * (BLOCK_MASS / 4 - _FOOT_MASS))

    def _move(self, action: Array) -> Array:
        offset, length, angle = action
        start = self._pusher_start(offset)
        blocked = any(Disc(PUSHER_RADIUS).clearance(wall, start) < 0 for wall in self.task.walls)
        if blocked or length == 0:
            return np.zeros((1, 3))
        yaw = self._block_pose()[2]
        stroke = PUSH_LENGTH * length * axes(yaw + PUSH_ANGLE * angle)[0]
        return self._push(start + PUSHER_GAP * axes(yaw)[0], stroke)

    def _push(self, start: Array, stroke: Array) -> Array:
        """Set the pusher down at `start`, and move its target by `stroke`; return its forces."""
        self._physics.place(self._pusher, start)
        forces = []
        for target in (start + np.outer(_progress(self.sub_steps), stroke)).tolist():
            self._physics.drive(self._pusher, target, DRIVE_LIMIT)
            self._tick()
            forces.append(self._physics.contact_force(self._pusher))
        self._tick(_SETTLING_TICKS)
        return np.array(forces)

    def _block_pose(self) -> list[float]:
        """Return the true x, y and yaw."""
        return self._physics.joint_positions(self._block)[:3]

    def _pose(self) -> tuple[Array, Array]:
        x, y, yaw = self._block_pose()
        # A tracker that is off by some length at the block's edge is off by this angle.
        yaw += self.task.position_noise / (BLOCK_SIDE / 2) * self.np_random.standard_normal()
        orientation = np.array([0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)])
        return np.array([x, y, _BLOCK_LEVEL]), orientation

    def _pusher_start(self, offset: float) -> Array:
        x, y, yaw = self._block_pose()
        behind = BLOCK_SIDE / 2 + PUSHER_RADIUS + PUSHER_GAP
        start: Array = np.array([x, y]) + np.array([-behind, PUSH_OFFSET * offset]) @ axes(yaw)
        return start


def _progress(steps: int) -> Array:
    """Return the share of a push made after each tick. It ends slowly, so nothing coasts on."""
    speeds = np.interp(np.linspace(0, 1, steps + 2)[1:-1], [0, 0.2, 1], [0, 1, 0])
    progress: Array = speeds.cumsum() / speeds.sum()
    return progress
