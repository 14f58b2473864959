"""One call for each control step."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from tampc_common.arrays import Array, as_array, seeded
from tampc_common.errors import InputError
from tampc_common.goal import Goal
from tampc_controller.learning.model import NominalModel
from tampc_controller.methods.method import Method
from tampc_controller.methods.runtime import one_thread
from tampc_controller.problem.decision import Decision
from tampc_controller.settings.method_files import DEFAULT_METHOD, load_settings

Aim = ArrayLike | Mapping[str, ArrayLike]


class Controller:
    """Takes a system to a goal, and then to the next.

    Args:
        model: The dynamics without obstacles, with their system.
        goal: The position to reach: for a robot, its joints or its tool's {"position": [x, y, z]}.
        tolerance: How near is near enough: a distance, or a bound on each entry of the position.
            Default: a tenth of the model's longest step.
        method: A built-in method such as tampc, paper or non-adaptive, or a method file.
        settings: Changes to the method's settings, as in {"mppi.horizon": 15}.
        seed: The same seed and states give the same actions.
        memory: A file of contacts from earlier goals in the same place. It need not exist yet.

    Raises:
        InputError: An argument is wrong.
    """

    def __init__(
        self,
        model: NominalModel,
        goal: Aim,
        *,
        tolerance: ArrayLike | None = None,
        method: str | Path = DEFAULT_METHOD,
        settings: Mapping[str, Any] | None = None,
        seed: int = 0,
        memory: str | Path | None = None,
    ) -> None:
        if not isinstance(model, NominalModel):
            raise InputError(f"model must be a NominalModel, not a {type(model).__name__}")
        system = model.system
        self._method = Method(system, load_settings(method, system.name, settings), model)
        self._goal = self._aimed(goal, model.step_length / 10 if tolerance is None else tolerance)
        self._memory_file = None if memory is None else Path(memory).expanduser().absolute()
        known = self._method.load_memory(self._memory_file)
        with one_thread():
            self._controller = self._method.controller(self._goal, seeded(seed), memory=known)
        self._state: Array | None = None

    def step(self, state: ArrayLike) -> Decision:
        """Take in the state that the last action led to, or the start, and decide the next.

        The decision's action is finite and within the bounds. Carry it out as it is.

        Raises:
            InputError: The state has the wrong length, or is not finite.
            FaultError: No plan has a finite cost.
            WalledInError: What has been felt leaves no way to the goal.
        """
        self._state = self._checked(state)
        with one_thread():
            return self._controller.step(self._state)

    def set_goal(self, goal: Aim, *, tolerance: ArrayLike | None = None) -> None:
        """Head for another position with all that has been felt, by default as near as before."""
        self._goal = self._aimed(goal, self._goal.tolerance if tolerance is None else tolerance)
        self._controller.set_goal(self._goal)

    def has_arrived(self, state: ArrayLike) -> bool:
        """Return whether `state` is within the tolerance of the goal."""
        return self._goal.is_reached(self._checked(state))

    def save_memory(self) -> None:
        """Write what has been felt so far to the `memory` file."""
        if self._memory_file is None:
            raise InputError("this controller was given no memory file")
        if self._state is not None:
            self._method.save_memory(self._controller, self._state, self._memory_file)

    def _aimed(self, goal: Aim, tolerance: Any) -> Goal:
        system = self._method.system
        tool = isinstance(goal, Mapping)
        if isinstance(goal, Mapping):
            if list(goal) != ["position"]:
                raise InputError(f"goal must have the one key 'position', not {list(goal)}")
            goal = goal["position"]
        shape = (3 if tool else system.position_size,)
        each = isinstance(tolerance, list | tuple) or getattr(tolerance, "ndim", 0) > 0
        near = as_array(tolerance, "tolerance", shape if each else ())
        position = as_array(goal, "goal", (None,) if system.robot else shape)
        return system.aimed(Goal(position, near if each else float(near), max_steps=0, tool=tool))

    def _checked(self, state: ArrayLike) -> Array:
        return as_array(state, "state", (self._method.system.state_size,))
