"""What all worlds share: the Gymnasium interface and the checks of its input."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import gymnasium
import numpy as np
from numpy.typing import ArrayLike, NDArray

from tampc_common.arrays import Array, as_array
from tampc_common.errors import FaultError, InputError, suggest
from tampc_sim.task import AnyTask
from tampc_sim.truth import Tally
from tampc_sim.worlds.physics import Physics, bullet

Kind = TypeVar("Kind", bound=AnyTask, covariant=True)

_STATE_BOUND = 1e6  # beyond any position (m) or force (N) that a task can lead to


class World(gymnasium.Env[Array, ArrayLike], ABC, Generic[Kind]):
    """A task in simulation, one quasi-static move a step.

    The observation is the state as sensors give it. The reward is minus its distance to the
    goal. The world may be stepped on after it has terminated or been truncated.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 10}  # noqa: RUF012
    render_mode = "rgb_array"
    action_space: gymnasium.spaces.Box

    def __init__(self, task: Kind, gui: bool = False) -> None:
        """Start the simulator, which stays empty until `reset`."""
        self.task = task
        self.action_space = gymnasium.spaces.Box(*self._action_bounds(), dtype=np.float64)
        self.observation_space = gymnasium.spaces.Box(
            -_STATE_BOUND, _STATE_BOUND, (self._state_size(),), np.float64
        )
        self._gui = gui
        self._goal = task.as_goal()
        self._steps: int | None = None
        self._physics = Physics(gui)
        self._closed = False
        self._tally = Tally()

    @abstractmethod
    def _action_bounds(self) -> tuple[Array, Array]:
        """Return the lowest and the highest action."""

    @abstractmethod
    def _state_size(self) -> int:
        """Return the number of a state's entries."""

    @abstractmethod
    def _begin(self, start: Array) -> Array:
        """Fill the empty simulation, with all at rest at `start`; return the state."""

    @abstractmethod
    def _advance(self, action: Array) -> Array:
        """Carry out a valid action; return the state that it leads to."""

    @abstractmethod
    def _view(self) -> tuple[list[float], float]:
        """Return the point to look at, and the distance from which the layout fills the view."""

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
        state = self._begin(start)
        self._physics.aim_window(*self._view())
        self._steps, self._tally = 0, Tally()
        return state, {}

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
            state = self._advance(action)
        except bullet.error as error:  # as when its window is closed
            raise FaultError(f"the simulator has stopped: {error}") from None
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
