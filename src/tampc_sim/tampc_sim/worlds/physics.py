"""One PyBullet simulation: the only module that imports PyBullet."""

import functools
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tampc_controller.errors import FaultError, InputError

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

    def add_fixed_box(
        self, center: Vector, size: Vector, *, friction: float, color: Vector, yaw: float = 0.0
    ) -> None:
        """Add a box that never moves."""
        orientation = bullet.getQuaternionFromEuler([0, 0, yaw])
        body = self.createMultiBody(0, *self.box(size, color), center, orientation)
        self.changeDynamics(body, -1, lateralFriction=friction)

    def add_plane(self, height: float, friction: float) -> int:
        """Add an endless, invisible, level plane and return its body."""
        unseen = self.createVisualShape(bullet.GEOM_SPHERE, radius=1e-6, rgbaColor=[0, 0, 0, 0])
        shape = self.createCollisionShape(bullet.GEOM_PLANE)
        body: int = self.createMultiBody(0, shape, unseen, [0, 0, height])
        self.changeDynamics(body, -1, lateralFriction=friction)
        return body

    def contact_force(self, body: int) -> tuple[float, float, float]:
        """Return the sum of normal and friction forces on `body` in the last tick, world axes."""
        x = y = z = 0.0
        # Asked for one body's contacts, PyBullet turns the normal to suit it but not the friction.
        for point in self.getContactPoints():
            sign = (point[1] == body) - (point[2] == body)  # forces are those on the first body
            normal, _, push, drag_a, axis_a, drag_b, axis_b = point[7:14]
            x += sign * (push * normal[0] + drag_a * axis_a[0] + drag_b * axis_b[0])
            y += sign * (push * normal[1] + drag_a * axis_a[1] + drag_b * axis_b[1])
            z += sign * (push * normal[2] + drag_a * axis_a[2] + drag_b * axis_b[2])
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
