"""What the worlds in the plane share: walls, and a noisy pose and force."""

import time
from abc import abstractmethod

import numpy as np

from tampc_common.arrays import Array
from tampc_common.readings import Reading, state_from
from tampc_sim.task import Task
from tampc_sim.worlds.base import World
from tampc_sim.worlds.physics import TICK

WALL_FRICTION = 0.7

_WALL_COLOR = (0.4, 0.45, 0.5)


class PlanarWorld(World[Task]):
    """An object that is moved between walls.

    Attributes:
        reading: The measurement of the last step or reset, with the task's noise.
    """

    reading: Reading

    @abstractmethod
    def _build(self, start: Array) -> None:
        """Fill the empty simulation, with the object at rest at `start`."""

    @abstractmethod
    def _move(self, action: Array) -> Array:
        """Carry out a valid action; return the force on the tool at each sub-step, (n, 3) N."""

    @abstractmethod
    def _pose(self) -> tuple[Array, Array]:
        """Return the true position, m, and orientation quaternion that the sensor reports on."""

    def _state_size(self) -> int:
        return len(self.task.facts.layout)

    def _begin(self, start: Array) -> Array:
        self._walls: set[int] = set()
        self._build(start)
        return self._sense(None)

    def _advance(self, action: Array) -> Array:
        forces = self._move(action)
        by_magnitude = np.argsort(np.hypot(forces[:, 0], forces[:, 1]), kind="stable")
        return self._sense(forces[by_magnitude[len(forces) // 2]])

    def _add_walls(self, level: float, height: float) -> None:
        """Add the task's walls, `height` tall, with their centres at z = `level`."""
        self._walls = {
            self._physics.add_fixed_box(
                [*wall.center, level],
                [*wall.size, height],
                friction=WALL_FRICTION,
                color=_WALL_COLOR,
                yaw=wall.yaw,
            )
            for wall in self.task.walls
        }

    def _tick(self, count: int = 1) -> None:
        for _ in range(count):
            self._physics.stepSimulation()
            if self._walls and not self._tally.touching:
                self._tally.touching = self._physics.presses_on(self._walls)
            if self._gui:
                time.sleep(TICK / 8)  # slow enough to watch

    def _sense(self, force: Array | None) -> Array:
        """Take a reading and return its state. Before any move there is no force to measure."""
        position, orientation = self._pose()
        position_error, force_error = self.np_random.standard_normal((2, 3))
        self.reading = Reading(
            position + self.task.position_noise * position_error,
            orientation,
            np.zeros(3) if force is None else force + self.task.force_noise * force_error,
        )
        return state_from(self.reading, self.task.facts.layout)

    def _view(self) -> tuple[list[float], float]:
        low, high = self.task.extent()
        size = np.linalg.norm(high - low) + 4 * self.task.facts.footprint.side
        return [*(low + high) / 2, 0.0], 1.2 * float(size)
