"""The emulated arm under torque control, over a table with walls and a hole."""

import math
import tempfile
from pathlib import Path

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import InputError
from tampc_sim.emulator.description import PEG_RADIUS, SHAFT, TIP, TIP_RADIUS, write_urdf
from tampc_sim.task import Task
from tampc_sim.worlds.physics import Physics, bullet

CYCLE = 0.005  # s, the period of the robot's interface
TABLE_HEIGHT = 0.15  # m above the robot's base
HOVER = 0.005  # of the tip above the table at the start
HOLE_RADIUS = PEG_RADIUS + 0.0015
HOLE_DEPTH = 0.02
WALL_HEIGHT = 0.02
PEG_FRICTION, TABLE_FRICTION, WALL_FRICTION = 0.8, 0.3, 0.7  # Bullet multiplies them

_JOINTS = range(7)
_DOWN = (0, 0.6, 0, -1.4, 0, 1.14159, 0)  # rad: the tool points straight down
_HOLE_SIDES = 12
_FACE_THICKNESS = 0.0001
_SUNK = 0.001  # m below the table, from which the peg is in the hole for good


class Arm:
    """The cabinet compensates the arm's own weight, so a commanded torque acts as in free fall.

    Attributes:
        load: A force on the tip besides contacts, N, as from a hand or a tool that is not declared.
    """

    def __init__(self, task: Task, hole: Array, joint_friction: float, gui: bool = False) -> None:
        """Stand the arm at rest with the peg just above the task's start."""
        self._physics = physics = Physics(gui)
        self._hole, self._face_bears = hole, True
        self.load: Array = np.zeros(3)
        physics.clear()
        physics.setTimeStep(CYCLE)
        with tempfile.TemporaryDirectory() as folder:
            write_urdf(path := Path(folder, "iiwa.urdf"))
            flags = bullet.URDF_USE_INERTIA_FROM_FILE | bullet.URDF_USE_IMPLICIT_CYLINDER
            self._body = physics.loadURDF(str(path), useFixedBase=True, flags=flags)
        physics.changeDynamics(self._body, -1, linearDamping=0, angularDamping=0)
        physics.setJointMotorControlArray(
            self._body, _JOINTS, bullet.VELOCITY_CONTROL, forces=[joint_friction] * 7
        )
        self._add_table(task)
        try:
            self._stand_at(np.array([*task.start, TABLE_HEIGHT + HOVER]))
        except InputError:
            physics.close()
            raise
        physics.aim_window([*task.start, TABLE_HEIGHT], 0.8)

    def angles(self) -> Array:
        """Return the joint angles, (7,) rad."""
        return np.array([joint[0] for joint in self._physics.getJointStates(self._body, _JOINTS)])

    def place(self, angles: Array) -> None:
        """Put the arm at `angles`, at rest."""
        self._physics.place(self._body, angles)

    def tip(self) -> Array:
        """Return the true position of the peg's end, (3,) m."""
        centre, turn = self._physics.getLinkState(self._body, TIP, computeForwardKinematics=True)[
            :2
        ]
        along = np.array(bullet.getMatrixFromQuaternion(turn)[2::3])
        return np.asarray(centre + TIP_RADIUS * along)

    def depth(self) -> float:
        """Return how far the peg is in the hole, m."""
        return max(0.0, TABLE_HEIGHT - float(self.tip()[2]))

    def step(self, torques: Array) -> tuple[Array, Array]:
        """Apply `torques` for a cycle; return the motors' whole torques and the external ones."""
        physics, angles, tip = self._physics, self.angles().tolist(), self.tip()
        over_hole = math.dist(tip[:2], self._hole) < HOLE_RADIUS - PEG_RADIUS
        if (bears := not over_hole and self.depth() < _SUNK) != self._face_bears:
            self._face_bears = bears
            physics.setCollisionFilterPair(self._body, self._face, TIP, -1, bears)
        linear, angular = self._jacobian(angles)
        motors = torques + physics.calculateInverseDynamics(self._body, angles, [0] * 7, [0] * 7)
        applied = motors + self.load @ linear
        physics.setJointMotorControlArray(
            self._body, _JOINTS, bullet.TORQUE_CONTROL, forces=applied
        )
        physics.stepSimulation()
        external = self.load @ linear
        for place, force in physics.contacts(self._body):
            (x, y, z), (a, b, c) = np.subtract(place, tip).tolist(), force
            external += force @ linear + [y * c - z * b, z * a - x * c, x * b - y * a] @ angular
        return motors, external

    def close(self) -> None:
        """Release the simulator."""
        self._physics.close()

    def _jacobian(self, angles: list[float]) -> Array:
        """Return the linear and angular Jacobians of the peg's end, (2, 3, 7)."""
        rest = [0] * 7
        return np.array(
            self._physics.calculateJacobian(self._body, TIP, [0, 0, TIP_RADIUS], angles, rest, rest)
        )

    def _stand_at(self, target: Array) -> None:
        angles = np.array(_DOWN)
        for _ in range(200):
            self.place(angles)
            way = target - self.tip()
            turn = bullet.getMatrixFromQuaternion(self._physics.getLinkState(self._body, TIP)[1])
            tilt = np.cross(turn[2::3], [0, 0, -1])
            if np.linalg.norm([*way, *tilt]) < 1e-6:
                return
            jacobian = self._jacobian(angles.tolist()).reshape(6, 7)
            angles += np.linalg.lstsq(jacobian, [*way, *tilt], rcond=None)[0].clip(-0.1, 0.1)
        raise InputError(f"start: the arm cannot reach {target[:2].tolist()} with the peg upright")

    def _add_table(self, task: Task) -> None:
        """Add a seamless face to slide on, as in the peg world, and the hole under it."""
        physics, friction = self._physics, TABLE_FRICTION * task.friction_scale
        self._face = physics.add_plane(TABLE_HEIGHT, friction)
        physics.setCollisionFilterPair(self._body, self._face, SHAFT, -1, False)
        for link in (SHAFT, TIP):
            physics.changeDynamics(self._body, link, lateralFriction=PEG_FRICTION)
        wood, level = (0.87, 0.78, 0.62), TABLE_HEIGHT - _FACE_THICKNESS - HOLE_DEPTH / 2
        physics.add_scenery([0.6, 0, level - 0.011], [0.7, 0.9, HOLE_DEPTH], wood)
        for yaw in np.arange(_HOLE_SIDES) * math.tau / _HOLE_SIDES:
            centre = self._hole + (HOLE_RADIUS + 0.005) * np.array([math.cos(yaw), math.sin(yaw)])
            size = [0.01, 0.012, HOLE_DEPTH]
            physics.add_fixed_box([*centre, level], size, friction=friction, color=wood, yaw=yaw)
        floor = [*self._hole, TABLE_HEIGHT - HOLE_DEPTH - 0.005]
        physics.add_fixed_box(floor, [0.03, 0.03, 0.01], friction=friction, color=(0.1, 0.1, 0.1))
        for wall in task.walls:
            physics.add_fixed_box(
                [*wall.center, TABLE_HEIGHT],
                [*wall.size, 2 * WALL_HEIGHT],
                friction=WALL_FRICTION,
                color=(0.4, 0.45, 0.5),
                yaw=wall.yaw,
            )
