"""One PyBullet simulation: the only module that imports PyBullet."""

import functools
import os
import sys
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tampc_common.errors import FaultError, InputError

GRAVITY = 10.0  # m/s^2
TICK = 1 / 60  # s

Vector = Sequence[float]


@contextmanager
def _silenced(descriptor: int) -> Iterator[None]:
    """Discard what C code writes to a file descriptor."""
    saved = os.dup(descriptor)
    try:
        with open(os.devnull, "wb") as sink:
            os.dup2(sink.fileno(), descriptor)
        yield
    finally:
        os.dup2(saved, descriptor)
        os.close(saved)


with _silenced(2):  # importing prints a banner
    import pybullet

bullet: Any = pybullet  # for its constants

_JOINTS = {
    "x": (bullet.JOINT_PRISMATIC, [1, 0, 0]),
    "y": (bullet.JOINT_PRISMATIC, [0, 1, 0]),
    "z": (bullet.JOINT_PRISMATIC, [0, 0, 1]),
    "yaw": (bullet.JOINT_REVOLUTE, [0, 0, 1]),
}


class Link(NamedTuple):
    """A part of a body, and the joint that carries it. By default it is massless and unseen."""

    joint: str  # slides along x, y or z, or turns in yaw
    mass: float = 0.0  # kg
    shapes: tuple[int, int] = (-1, -1)  # for collision, and for the eye
    friction: float = 0.0
    spinning_friction: float = 0.0  # m
    offset: Vector = (0.0, 0.0, 0.0)  # m


class Physics:
    """A private simulation. PyBullet's functions are its methods, and act on it alone."""

    def __init__(self, gui: bool) -> None:
        """Start an empty simulation, in a window if `gui`."""
        if gui and sys.platform == "linux" and not os.environ.get("DISPLAY"):
            raise InputError("the simulator's window needs a display, but DISPLAY is not set")
        self._client: int = bullet.connect(bullet.GUI if gui else bullet.DIRECT)
        if self._client < 0:
            raise FaultError("PyBullet could not start a simulation")
        self.configureDebugVisualizer(bullet.COV_ENABLE_GUI, False)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """Return the PyBullet function `name`, bound to this simulation."""
        function = functools.partial(getattr(bullet, name), physicsClientId=self._client)
        setattr(self, name, function)
        return function

    def clear(self) -> None:
        """Remove every body, and with them all memory of earlier contacts."""
        self.resetSimulation()
        self.setGravity(0, 0, -GRAVITY)
        self.setPhysicsEngineParameter(
            fixedTimeStep=TICK,
            contactERP=0.5,  # halves an overlap each tick
            solverResidualThreshold=1e-14,
            deterministicOverlappingPairs=True,
        )

    def box(self, size: Vector, color: Vector) -> tuple[int, int]:
        """Return the collision shape and the visual shape of a box of full `size`, m."""
        half = [length / 2 for length in size]
        return (
            self.createCollisionShape(bullet.GEOM_BOX, halfExtents=half),
            self.createVisualShape(bullet.GEOM_BOX, halfExtents=half, rgbaColor=[*color, 1]),
        )

    def ball(self, radius: float, color: Vector) -> tuple[int, int]:
        """Return the collision shape and the visual shape of a ball."""
        return (
            self.createCollisionShape(bullet.GEOM_SPHERE, radius=radius),
            self.createVisualShape(bullet.GEOM_SPHERE, radius=radius, rgbaColor=[*color, 1]),
        )

    def add_chain(self, height: float, chain: Sequence[Link], leaves: Sequence[Link] = ()) -> int:
        """Add a body of free links, each carried by the one before; the last carries `leaves`.

        With every joint at 0, the links are at x = y = 0 and z = `height`, plus their offsets.
        """
        links = [*chain, *leaves]
        count = len(links)
        upright = [[0, 0, 0, 1]] * count
        body: int = self.createMultiBody(
            basePosition=[0, 0, height],
            linkMasses=[link.mass for link in links],
            linkCollisionShapeIndices=[link.shapes[0] for link in links],
            linkVisualShapeIndices=[link.shapes[1] for link in links],
            linkPositions=[link.offset for link in links],
            linkOrientations=upright,
            linkInertialFramePositions=[[0, 0, 0]] * count,
            linkInertialFrameOrientations=upright,
            linkParentIndices=[min(number, len(chain)) for number in range(count)],
            linkJointTypes=[_JOINTS[link.joint][0] for link in links],
            linkJointAxis=[_JOINTS[link.joint][1] for link in links],
        )
        self.changeDynamics(body, -1, linearDamping=0, angularDamping=0)
        for number, link in enumerate(links):
            self.changeDynamics(
                body, number, lateralFriction=link.friction, spinningFriction=link.spinning_friction
            )
            self.setJointMotorControl2(body, number, bullet.VELOCITY_CONTROL, force=0)
        return body

    def press(self, body: int, joint: int, force: float) -> None:
        """Push a z joint down with a steady `force`, N."""
        self.setJointMotorControl2(
            body, joint, bullet.VELOCITY_CONTROL, targetVelocity=-1.0, force=force
        )

    def place(self, body: int, positions: Iterable[float]) -> None:
        """Set a body's first joints to `positions`, at rest."""
        for joint, position in enumerate(positions):
            self.resetJointState(body, joint, position)

    def drive(self, body: int, target: Vector, limit: float) -> None:
        """Pull a body's first two joints towards `target`, with at most `limit` N on each."""
        self.setJointMotorControlArray(
            body,
            (0, 1),
            bullet.POSITION_CONTROL,
            targetPositions=target,
            forces=(limit, limit),
            positionGains=(1.0, 1.0),
        )

    def joint_positions(self, body: int) -> list[float]:
        """Return the position of each of a body's joints."""
        return [joint[0] for joint in self.getJointStates(body, range(self.getNumJoints(body)))]

    def add_scenery(self, center: Vector, size: Vector, color: Vector) -> int:
        """Add a box that is seen but never touched."""
        return int(self.createMultiBody(0, -1, self.box(size, color)[1], center))

    def add_fixed_box(
        self, center: Vector, size: Vector, *, friction: float, color: Vector, yaw: float = 0.0
    ) -> int:
        """Add a box that never moves, and return its body."""
        orientation = bullet.getQuaternionFromEuler([0, 0, yaw])
        body: int = self.createMultiBody(0, *self.box(size, color), center, orientation)
        self.changeDynamics(body, -1, lateralFriction=friction)
        return body

    def add_plane(self, height: float, friction: float) -> int:
        """Add an endless, invisible, level plane and return its body."""
        unseen = self.createVisualShape(bullet.GEOM_SPHERE, radius=1e-6, rgbaColor=[0, 0, 0, 0])
        shape = self.createCollisionShape(bullet.GEOM_PLANE)
        body: int = self.createMultiBody(0, shape, unseen, [0, 0, height])
        self.changeDynamics(body, -1, lateralFriction=friction)
        return body

    def contacts(self, body: int) -> Iterator[tuple[Vector, Vector]]:
        """Yield the place and force, with friction, of each contact on `body`, in world axes."""
        # Asked for one body's contacts, PyBullet turns the normal to suit it but not the friction.
        for point in self.getContactPoints():
            sign = (point[1] == body) - (point[2] == body)  # forces are on the first body
            if sign and (point[9] or point[10] or point[12]):
                normal, _, push, drag_a, axis_a, drag_b, axis_b = point[7:14]
                yield (
                    point[5],
                    [
                        sign * (push * n + drag_a * a + drag_b * b)
                        for n, a, b in zip(normal, axis_a, axis_b, strict=True)
                    ],
                )

    def presses_on(self, bodies: Container[int]) -> bool:
        """Return whether any of `bodies` bore a force in the last tick."""
        return any(
            point[9] > 0 and (point[1] in bodies or point[2] in bodies)
            for point in self.getContactPoints()
        )

    def contact_force(self, body: int) -> tuple[float, float, float]:
        """Return the sum of the forces on `body` in the last tick."""
        x = y = z = 0.0
        for _, force in self.contacts(body):
            x, y, z = x + force[0], y + force[1], z + force[2]
        return x, y, z

    def photograph(self, target: Vector, distance: float) -> NDArray[np.uint8]:
        """Return an RGB picture of `target`, (480, 640, 3), taken from `distance` m away."""
        width, height = 640, 480
        view = bullet.computeViewMatrixFromYawPitchRoll(target, distance, 0, -60, 0, 2)
        lens = bullet.computeProjectionMatrixFOV(45, width / height, distance / 20, distance * 20)
        pixels = self.getCameraImage(width, height, view, lens)[2]
        return np.array(pixels, dtype=np.uint8).reshape(height, width, 4)[..., :3]

    def aim_window(self, target: Vector, distance: float) -> None:
        """Point the window's camera, if there is a window, as `photograph` points its own."""
        self.resetDebugVisualizerCamera(distance, 0, -60, target)

    def close(self) -> None:
        """End the simulation, unless closing its window already has."""
        if self.isConnected():
            self.disconnect()
