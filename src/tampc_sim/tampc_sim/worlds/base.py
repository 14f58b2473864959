"""What all worlds share: the Gymnasium interface, input checks and sensor noise."""

import time
from abc import ABC, abstractmethod
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike, NDArray

from tampc_common.arrays import Array, as_array
from tampc_common.errors import FaultError, InputError, suggest
from tampc_common.readings import Reading, state_from
from tampc_sim.task import Task
from tampc_sim.truth import Tally
from tampc_sim.worlds.physics import TICK, Physics, bullet

WALL_FRICTION = 0.7

_WALL_COLOR = (0.4, 0.45, 0.5)
_STATE_BOUND = 1e6  # beyond any position (m) or force (N) that a task can lead to


class World(gymnasium.Env[Array, ArrayLike], ABC):
    """A task in simulation, one quasi-static move a step.

    The observation is the state that `reading` gives. The reward is minus its distance to the
    goal, m. The world may be stepped on after it has terminated or been truncated.

    Attributes:
        reading: The measurement of the last step or reset, with the task's noise.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 10}  # noqa: RUF012
    render_mode = "rgb_array"
    action_space: gymnasium.spaces.Box
    reading: Reading

    def __init__(self, task: Task, gui: bool = False) -> None:
        """Start the simulator, which stays empty until `reset`."""
        self.task = task
        self.action_space = gymnasium.spaces.Box(*self._action_bounds(), dtype=np.float64)
        self.observation_space = gymnasium.spaces.Box(
            -_STATE_BOUND, _STATE_BOUND, (len(task.facts.layout),), np.float64
        )
        self._gui = gui
        self._goal = task.as_goal()
        self._steps: int | None = None
        self._physics = Physics(gui)
        self._closed = False
        self._tally = Tally()
        self._walls: set[int] = set()

    @abstractmethod
    def _action_bounds(self) -> tuple[Array, Array]:
        """Return the lowest and the highest action."""

    @abstractmethod
    def _build(self, start: Array) -> None:
        """Fill the empty simulation, with the object at rest at `start`."""

    @abstractmethod
    def _move(self, action: Array) -> Array:
        """Carry out a valid action; return the force on the tool at each sub-step, (n, 3) N."""

    @abstractmethod
    def _pose(self) -> tuple[Array, Array]:
        """Return the true position, m, and orientation quaternion that the sensor reports on."""

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Build the world anew, at `options["start"]` if given. `seed` seeds the noise."""
        options = options or {}
        for key in options.keys() - {"start"}:
            raise InputError(f"unknown reset option '{key}': {suggest(key, ['start'])}")
        start = as_array(options.get("start", self.task.start), "start", (None,))
        self.task.check_start(start.tolist())
        super().reset(seed=seed)
        self._physics.clear()
        self._build(start)
        self._physics.aim_window(*self._view())
        self._steps, self._tally = 0, Tally()
        return self._sense(None), {}

    def step(self, action: ArrayLike) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Make one move. An action that is not finite or not in the box moves nothing."""
        if self._steps is None:
            raise InputError("the world must be reset before its first step")
        box = self.action_space
        action = as_array(action, "action", box.shape)
        if (action < box.low).any() or (action > box.high).any():
            bounds = f"{box.low.tolist()} and {box.high.tolist()}"
            raise InputError(f"action must lie between {bounds}, not at {action.tolist()}")
        try:
            forces = self._move(action)
        except bullet.error as error:  # as when its window is closed
            raise FaultError(f"the simulator has stopped: {error}") from None
        by_magnitude = np.argsort(np.hypot(forces[:, 0], forces[:, 1]), kind="stable")
        state = self._sense(forces[by_magnitude[len(forces) // 2]])
        self._steps += 1
        self._tally.end_step()
        distance = self._goal.distance(state)
        reached, out_of_steps = self._goal.is_reached(state), self._steps >= self.task.max_steps
        return state, -distance, reached, out_of_steps, {}

    def take_tally(self) -> Tally:
        """Return what has happened since the last call or reset."""
        tally, self._tally = self._tally, Tally()
        return tally

    def render(self) -> NDArray[np.uint8]:
        """Return an RGB picture of the whole layout."""
        return self._physics.photograph(*self._view())

    def close(self) -> None:
        """Release the simulator."""
        if not self._closed:  # PyBullet may since have given the same handle to another world
            self._closed = True
            self._physics.close()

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
        """Return the point to look at, and the distance from which the layout fills the view."""
        low, high = self.task.extent()
        size = np.linalg.norm(high - low) + 4 * self.task.facts.footprint.side
        return [*(low + high) / 2, 0.0], 1.2 * float(size)
