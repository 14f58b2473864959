"""A peg, pressed on a board and slid between low walls towards a hole."""

from typing import ClassVar

import numpy as np

from tampc_common.arrays import Array
from tampc_sim.facts import WORLDS
from tampc_sim.truth import Tally
from tampc_sim.worlds.physics import Link
from tampc_sim.worlds.planar import WALL_FRICTION, PlanarWorld

# Lengths are in m and forces in N. Bullet multiplies the frictions of two bodies in contact.
PEG_SIDE = WORLDS["peg"].footprint.side
PEG_LENGTH = 0.1
PEG_FRICTION = 0.8
MASS = 2.01  # kg: the peg's 1 and the hand's 1.01
HAND_HEIGHT = 0.195  # of the hand, whose position is sensed, while the peg is on the board
BOARD_HEIGHT = 0.025
BOARD_FRICTION = 0.3
HOLE_SIDE = 0.033
HOLE_DEPTH = 0.025
WALL_HEIGHT = 0.018  # half of it is above the board
STEP_LENGTH = 0.03  # of a unit action
DRIVE_LIMIT = 10.0  # on each of x and y
PRESS = 5.5  # beside the weight; it makes sliding take the 6.14 N of the paper's simulator

_SETTLING_TICKS = 6
_FACE_THICKNESS = 1e-4
_Z = 2  # the last joint, whose link is the peg
_BOARD_COLOR = (0.87, 0.78, 0.62)
_HOLE_COLOR = (0.1, 0.1, 0.1)
_PEG_COLOR = (0.85, 0.3, 0.15)


class PegWorld(PlanarWorld):
    """The hand holds the peg upright; an action in [-1, 1]^2 moves it by up to 0.03 m an axis.

    A board with a hole is not convex, so it is made of pieces, and Bullet catches a sliding box
    on the seams between flush pieces. The peg therefore slides on one plane, the board's face,
    just above the pieces. The face bears the peg except where the hole is cut out of it.
    """

    sub_steps: ClassVar[int] = 50  # a tick each; more make the same move more slowly

    def take_tally(self) -> Tally:
        """End an episode. If the peg is in the hole, a later move lifts it out and covers that."""
        self._covering = self._steps is not None and not self._face_bears
        return super().take_tally()

    def _action_bounds(self) -> tuple[Array, Array]:
        return -np.ones(2), np.ones(2)

    def _build(self, start: Array) -> None:
        self._covering = self._covered = False
        self._add_board()
        self._add_walls(BOARD_HEIGHT, WALL_HEIGHT)
        self._add_peg(start)
        self._set_face_bearing(True)
        self._drive_to(start.tolist(), _SETTLING_TICKS)

    def _move(self, action: Array) -> Array:
        origin = np.array(self._physics.joint_positions(self._peg)[:2])
        if self._covering and not self._covered:
            self._physics.place(self._peg, [*origin, 0.0])
            self._covered = True
        targets = np.linspace(origin, origin + STEP_LENGTH * action, self.sub_steps + 1).tolist()
        forces = []
        for target in targets[1:]:
            self._drive_to(target, ticks=1)
            forces.append(self._physics.contact_force(self._peg))
        self._drive_to(targets[-1], _SETTLING_TICKS)
        if self.task.creep and self._physics.presses_on(self._walls):
            self._creep_towards(targets[-1])
        return np.array(forces)

    def _creep_towards(self, target: list[float]) -> None:
        """Let the walls' friction go for a moment, while the drive pulls a little farther."""
        position, most = np.array(self._physics.joint_positions(self._peg)[:2]), self.task.creep
        self._set_wall_friction(0.0)
        self._drive_to((position + (target - position).clip(-most, most)).tolist(), _SETTLING_TICKS)
        self._set_wall_friction(WALL_FRICTION)

    def _set_wall_friction(self, friction: float) -> None:
        for wall in self._walls:
            self._physics.changeDynamics(wall, -1, lateralFriction=friction)
            # Bullet keeps a contact's friction for as long as it lasts, and this ends it.
            self._physics.setCollisionFilterPair(self._peg, wall, _Z, -1, True)

    def _pose(self) -> tuple[Array, Array]:
        x, y, rise = self._physics.joint_positions(self._peg)
        return np.array([x, y, HAND_HEIGHT + rise]), np.array([0.0, 0.0, 0.0, 1.0])

    def _add_board(self) -> None:
        """Add the face, the four pieces round the hole, and the hole's floor."""
        friction = BOARD_FRICTION * self.task.friction_scale
        self._face = self._physics.add_plane(BOARD_HEIGHT, friction)
        hole = np.array(self.task.goal)
        reach = float(np.abs(np.array(self.task.extent()) - hole).max()) + 0.2
        level = BOARD_HEIGHT - _FACE_THICKNESS - HOLE_DEPTH / 2
        for outward in np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]):
            center = hole + outward * (HOLE_SIDE + reach) / 2
            size = np.where(outward, reach, HOLE_SIDE + 2 * reach)
            self._physics.add_fixed_box(
                [*center, level], [*size, HOLE_DEPTH], friction=friction, color=_BOARD_COLOR
            )
        side = 2 * HOLE_SIDE
        self._physics.add_fixed_box(
            [*hole, BOARD_HEIGHT - HOLE_DEPTH - side / 2],
            [side, side, side],
            friction=friction,
            color=_HOLE_COLOR,
        )

    def _add_peg(self, start: Array) -> None:
        """Add the peg on three sliding joints, whose positions are its x, y and rise."""
        physics = self._physics
        box = physics.box([PEG_SIDE, PEG_SIDE, PEG_LENGTH], _PEG_COLOR)
        links = [Link("x"), Link("y"), Link("z", MASS, box, PEG_FRICTION)]
        self._peg = physics.add_chain(BOARD_HEIGHT + PEG_LENGTH / 2, links)
        physics.place(self._peg, start)
        physics.press(self._peg, _Z, PRESS)

    def _drive_to(self, target: list[float], ticks: int) -> None:
        """Pull the hand towards `target`, as hard as the drive's limit allows."""
        self._physics.drive(self._peg, target, DRIVE_LIMIT)
        for _ in range(ticks):
            if self._is_on_face() != self._face_bears:
                self._set_face_bearing(not self._face_bears)
            self._tick()

    def _is_on_face(self) -> bool:
        x, y, rise = self._physics.joint_positions(self._peg)
        offset = max(abs(x - self.task.goal[0]), abs(y - self.task.goal[1]))
        beside = offset > (HOLE_SIDE - PEG_SIDE) / 2
        return self._covered or (beside and rise > -2 * _FACE_THICKNESS)

    def _set_face_bearing(self, bears: bool) -> None:
        self._physics.setCollisionFilterPair(self._peg, self._face, _Z, -1, bears)
        self._face_bears = bears
