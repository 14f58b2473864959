"""The emulated arm under torque control, over a table with walls and a hole."""

import math
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import InputError
from tampc_sim.emulator.description import EDGE_RADIUS, PEG, PEG_LENGTH, write_urdf
from tampc_sim.emulator.imperfections import CYCLE, Imperfections
from tampc_sim.emulator.table import HEIGHT, Table
from tampc_sim.task import Task
from tampc_sim.truth import Tally
from tampc_sim.worlds.physics import GRAVITY, Physics, bullet

HOVER = 0.005  # m, of the tip above the planned table at the start
PEG_FRICTION = 0.8

_JOINTS = range(7)
_REST = [0.0] * 7
_DOWN = (0, 0.6, 0, -1.4, 0, 1.14159, 0)  # rad: the tool points straight down
_LEAST_HOVER = 0.002  # m above a table that is higher than planned


class Arm:
    """The cabinet compensates the arm's own weight, so a commanded torque acts as in free fall.

    Attributes:
        load: A force on the tip besides contacts, N, as from a hand.
        contact: The sum of the true contact forces in the last cycle, N.
    """

    def __init__(
        self, task: Task, flaws: Imperfections, hole: Array, bearing: float, gui: bool = False
    ) -> None:
        """Stand the arm at rest with the peg just above the task's start. See `Table` too."""
        self._physics = physics = Physics(gui)
        self._flaws = flaws
        self.load, self.contact = np.zeros((2, 3))
        physics.clear()
        physics.setTimeStep(CYCLE)
        with tempfile.TemporaryDirectory() as folder:
            write_urdf(path := Path(folder, "iiwa.urdf"), flaws.tool_mass)
            flags = bullet.URDF_USE_INERTIA_FROM_FILE | bullet.URDF_USE_IMPLICIT_CYLINDER
            self._body = physics.loadURDF(str(path), useFixedBase=True, flags=flags)
        physics.changeDynamics(self._body, -1, linearDamping=0, angularDamping=0)
        physics.changeDynamics(
            self._body, PEG, lateralFriction=PEG_FRICTION, collisionMargin=EDGE_RADIUS
        )
        self.table = Table(physics, task, hole, bearing)
        height = HEIGHT + max(HOVER, task.flaws.table_offset + _LEAST_HOVER)
        try:
            self._stand_at(np.array([*task.start, height]))
        except InputError:
            physics.close()
            raise
        physics.aim_window([*task.start, HEIGHT], 0.8)

    def angles(self) -> Array:
        """Return the joint angles, (7,) rad."""
        return np.array([joint[0] for joint in self._physics.getJointStates(self._body, _JOINTS)])

    def place(self, angles: Array) -> None:
        """Put the arm at `angles`, at rest."""
        self._physics.place(self._body, angles)

    def tip(self) -> Array:
        """Return the true position of the centre of the peg's end, (3,) m."""
        centre, axis = self._peg()
        return np.asarray(centre + PEG_LENGTH / 2 * axis)

    def depth(self) -> float:
        """Return how far the peg is in the hole, m."""
        return max(0.0, -self.table.height_above(self.tip()))

    def tell(self, tally: Tally) -> None:
        """Add the last cycle to `tally`."""
        tally.add_cycle(CYCLE, math.hypot(*self.contact))
        tally.touching = tally.touching or self.touches_a_wall()

    def touches_a_wall(self) -> bool:
        """Return whether it did in the last cycle."""
        return bool(self.contact.any()) and self._physics.presses_on(self.table.walls)

    def step(self, torques: Array, phantom: Array) -> tuple[Array, Array]:
        """Apply `torques` for a cycle; return the motors' whole torques and the external ones.

        The latter also tell of a `phantom` force on the tip, N, that is not there.
        """
        physics, flaws = self._physics, self._flaws
        angles, speeds, *_ = zip(*physics.getJointStates(self._body, _JOINTS), strict=True)
        centre, axis = self._peg()
        self.table.follow(self._body, tip := centre + PEG_LENGTH / 2 * axis)
        jacobian = self._jacobian(angles)
        weight = (0, 0, -GRAVITY * flaws.tool_mass)
        loads = _wrench(centre - tip, weight) @ jacobian + self.load @ jacobian[:3]
        holding = physics.calculateInverseDynamics(self._body, angles, _REST, _REST)
        physics.setJointMotorControlArray(
            self._body, _JOINTS, bullet.VELOCITY_CONTROL, forces=flaws.friction(speeds)
        )
        physics.setJointMotorControlArray(
            self._body, _JOINTS, bullet.TORQUE_CONTROL, forces=torques + holding + loads
        )
        physics.stepSimulation()
        felt = np.zeros(6)
        for place, force in physics.contacts(self._body):
            felt += _wrench(place - tip, force)
        self.contact = felt[:3].copy()
        felt[:3] += phantom
        return torques + holding, loads + felt @ jacobian

    def close(self) -> None:
        """Release the simulator."""
        self._physics.close()

    def _peg(self) -> Array:
        """Return the peg's centre and its axis, (2, 3)."""
        centre, turn = self._physics.getLinkState(self._body, PEG, False, True)[:2]
        return np.array([centre, bullet.getMatrixFromQuaternion(turn)[2::3]])

    def _jacobian(self, angles: Sequence[float]) -> Array:
        """Return that of the peg's end, (6, 7): linear, then angular."""
        end = [0, 0, PEG_LENGTH / 2]
        linear, angular = self._physics.calculateJacobian(
            self._body, PEG, end, angles, _REST, _REST
        )
        return np.array(linear + angular)

    def _stand_at(self, target: Array) -> None:
        angles = np.array(_DOWN)
        for _ in range(200):
            self.place(angles)
            way = target - self.tip()
            tilt = np.cross(self._peg()[1], [0, 0, -1])
            if np.linalg.norm([*way, *tilt]) < 1e-6:
                return
            jacobian = self._jacobian(angles.tolist())
            angles += np.linalg.lstsq(jacobian, [*way, *tilt], rcond=None)[0].clip(-0.1, 0.1)
        raise InputError(f"start: the arm cannot reach {target[:2].tolist()} with the peg upright")


def _wrench(arm: Array, force: Sequence[float]) -> Array:
    """Return a force and its moment, (6,), about the point that it acts at `arm` from."""
    (x, y, z), (a, b, c) = arm.tolist(), force
    return np.array([a, b, c, y * c - z * b, z * a - x * c, x * b - y * a])
