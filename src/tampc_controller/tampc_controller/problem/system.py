"""The description of a system: all that the method knows about it besides a learned model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tampc_common.arrays import Array, as_array
from tampc_common.errors import InputError, suggest
from tampc_common.files import find_yaml, read_yaml
from tampc_common.goal import Goal
from tampc_common.robots import Robot, load_robot, names_a_robot
from tampc_common.schema import Count, Number, Schema, format_version
from tampc_controller.problem.measures import (
    CosineSimilarity,
    QuadraticGoalCost,
    WeightedDistance,
    wrap,
)

if TYPE_CHECKING:
    from torch import Tensor

Measure = Callable[["Tensor", "Tensor"], "Tensor"]

DATA = Path(__file__).parents[1] / "data"

_JOINT_RESOLUTION, _TORQUE_RESOLUTION = 0.001, 0.2  # rad and Nm


class System:
    """A system with any number of state and action entries.

    The position is the part of the state that a goal is given for. The three measures take torch
    tensors whose last axis is the state or action, and broadcast over the other axes.

    Attributes:
        position: The indices of the position's entries.
        state_low: (nx,) the least value of each entry, which may be -inf. Likewise `state_high`.
        robot: The shape and the kinematics of a system made by `of_robot`; otherwise None.
    """

    def __init__(
        self,
        state: Sequence[str],
        action_low: ArrayLike,
        action_high: ArrayLike,
        *,
        name: str = "custom",
        position_size: int | None = None,
        position: Sequence[str] | None = None,
        bounds: Mapping[str, ArrayLike] | None = None,
        angles: Sequence[str] = (),
        forces: Sequence[str] = (),
        resolution: ArrayLike | None = None,
        distance: Measure | None = None,
        similarity: Measure | None = None,
        goal_cost: Measure | None = None,
        effort_weight: float = 0.01,
        drive_entries: Sequence[int] | None = None,
        action: Sequence[str] | None = None,
    ) -> None:
        """Describe a system.

        Args:
            state: A name for each entry of the state.
            action_low: (nu,) the least value of each action entry.
            action_high: (nu,) the greatest.
            name: Stored with models and memories, so that those of another system are refused.
            position_size: How many leading entries are the position. Default: 2, or 1 if the
                state has no more.
            position: Or the names of its entries, anywhere in the state.
            bounds: (low, high) by name, for the entries that plans must keep within limits.
            angles: The entries that are angles in radians, and wrap.
            forces: The entries that are the contact force along each position entry, N.
            resolution: (nx,) the least change of each entry that means anything. Default: 1e-4.
            distance: d(state, state). Default: Euclidean over the position.
            similarity: s(action, action) in [0, 1]. Default: the cosine, clamped at 0.
            goal_cost: c(state, goal position). Default: the squared distance of the position.
            effort_weight: r in the action cost r |u|^2.
            drive_entries: An action is idle when these entries are all 0. Default: all of them.
            action: A name for each entry of the action, as in a log. Default: u0, u1, ...
        """
        if isinstance(state, str | int) or len(set(state)) != len(state) or not state:
            raise InputError(f"state must be a list of distinct names, not {state!r}")
        self.name = name
        self.state = tuple(state)
        self.action_low = as_array(action_low, "action_low", (None,))
        self.action_high = as_array(action_high, "action_high", self.action_low.shape)
        if not self.action_size or (self.action_low >= self.action_high).any():
            raise InputError("every entry of action_low must be below that of action_high")
        self.action = _action_names(action, self.action_size, self.state)
        self.position = _position(self.state, position, position_size)
        self.state_low, self.state_high = _bounds(self.state, bounds or {})
        self.angles = tuple(_index(self.state, angle, "angles") for angle in angles)
        self.forces = tuple(_index(self.state, force, "forces") for force in forces)
        resolution = [1e-4] * self.state_size if resolution is None else resolution
        self.resolution = as_array(resolution, "resolution", (self.state_size,))
        if (self.resolution <= 0).any() or not 0 <= effort_weight < np.inf:
            raise InputError("resolution must be positive, and effort_weight not negative")
        every_entry = tuple(range(self.action_size))
        self.drive_entries = list(every_entry if drive_entries is None else drive_entries)
        if not set(self.drive_entries) <= set(every_entry):
            raise InputError(f"drive_entries must be among {every_entry}, not {drive_entries}")
        weights = tuple(float(entry in self.position) for entry in range(self.state_size))
        self.distance = distance or WeightedDistance(weights, self.angles)
        self.similarity = similarity or CosineSimilarity(every_entry)
        self.goal_cost = goal_cost or QuadraticGoalCost(1.0, tuple(self.position), self.angles)
        self.effort_weight = effort_weight
        self.robot: Robot | None = None

    @classmethod
    def of_robot(cls, robot: str | Path) -> Self:
        """Describe an arm that reaches by touch: panda, iiwa14, or the path of a URDF.

        The state is the joints' positions, then the torques of the environment on them, Nm. An
        action in [-1, 1] moves each joint by up to 0.1 rad. The system's name is `reach`.
        """
        arm = load_robot(robot)
        count = len(arm.joints)
        system = cls(
            arm.state,
            -np.ones(count),
            np.ones(count),
            name="reach",
            position=arm.joints,
            bounds=dict(zip(arm.joints, np.transpose([arm.low, arm.high]), strict=True)),
            forces=arm.state[count:],
            resolution=np.repeat([_JOINT_RESOLUTION, _TORQUE_RESOLUTION], count),
        )
        system.robot = arm
        return system

    @property
    def state_size(self) -> int:
        """The number of state entries, nx."""
        return len(self.state)

    @property
    def action_size(self) -> int:
        """The number of action entries, nu."""
        return len(self.action_low)

    @property
    def position_size(self) -> int:
        """The number of position entries."""
        return len(self.position)

    def aimed(self, goal: Goal) -> Goal:
        """Return `goal` as one for this system's position, or refuse it if it does not fit."""
        if goal.tool:
            return self._aimed_with_tool(goal)
        if self.robot:
            self.robot.check_angles(as_array(goal.position, "goal", (None,)), "goal")
        as_array(goal.position, "goal", (self.position_size,))
        if np.ndim(goal.tolerance):
            as_array(goal.tolerance, "tolerance", (self.position_size,))
        for entry, value in zip(self.position, goal.position, strict=True):
            low, high = self.state_low[entry], self.state_high[entry]
            if not low <= value <= high:
                raise InputError(
                    f"goal: {self.state[entry]} is {value:g}, not within {low:g} to {high:g}"
                )
        angles = tuple(at for at, entry in enumerate(self.position) if entry in self.angles)
        return replace(goal, entries=tuple(self.position), angles=angles, robot=self.robot)

    def _aimed_with_tool(self, goal: Goal) -> Goal:
        if self.robot is None:
            raise InputError(f"goal: the {self.name} system is not a robot's, so it has no tool")
        if np.ndim(goal.tolerance):
            as_array(goal.tolerance, "tolerance", (3,))
        self.robot.check_reach(as_array(goal.position, "goal", (3,)), "goal")
        return replace(goal, entries=tuple(self.position), robot=self.robot)

    def wrapped(self, states: Array) -> Array:
        """Return states, or changes of state, with their angles in [-pi, pi]."""
        states = states.copy()
        for angle in self.angles:
            states[..., angle] = wrap(states[..., angle])
        return states

    def is_idle(self, action: Array) -> bool:
        """Return whether an action asks for no motion, so that its outcome says nothing."""
        return not action[self.drive_entries].any()


class _SystemFile(Schema):
    format: Annotated[Count, format_version(1)] = 1
    name: str
    state: tuple[str, ...]
    action: tuple[str, ...] | None = None
    action_low: tuple[Number, ...]
    action_high: tuple[Number, ...]
    position_size: Count | None = None
    position: tuple[str, ...] | None = None
    bounds: dict[str, tuple[Number, ...]] | None = None
    angles: tuple[str, ...] = ()
    forces: tuple[str, ...] = ()
    resolution: tuple[Number, ...] | None = None
    distance_weights: dict[str, Number] | None = None
    similarity_entries: tuple[Count, ...] | None = None
    drive_entries: tuple[Count, ...] | None = None
    goal_weight: Number = 1.0
    effort_weight: Number = 0.01


def load_system(world: str | Path) -> System:
    """Return a built-in system or robot by name, or the one in a YAML file or a URDF."""
    if names_a_robot(world):
        return System.of_robot(world)
    if str(world).strip().lower() == "reach":
        raise InputError("the world reach is named by its robot: panda, iiwa14 or a URDF's path")
    path = find_yaml(world, DATA / "systems", "world")
    file = _SystemFile.parse(read_yaml(path), path)
    arguments = file.model_dump(
        exclude={"format", "distance_weights", "similarity_entries", "goal_weight"}
    )
    try:
        system = System(**arguments, **_measures(file))
        system.goal_cost = QuadraticGoalCost(
            file.goal_weight, tuple(system.position), system.angles
        )
        return system
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _measures(file: _SystemFile) -> dict[str, Any]:
    if file.goal_weight <= 0:
        raise InputError(f"goal_weight must be positive, not {file.goal_weight}")
    measures: dict[str, Any] = {}
    if file.distance_weights is not None:
        weights = [0.0] * len(file.state)
        for name, weight in file.distance_weights.items():
            weights[_index(file.state, name, "distance_weights")] = weight
        if not any(weights):
            raise InputError("distance_weights must give some entry a weight")
        angles = tuple(_index(file.state, angle, "angles") for angle in file.angles)
        measures["distance"] = WeightedDistance(tuple(weights), angles)
    if file.similarity_entries is not None:
        entries = set(file.similarity_entries)
        if not entries or not entries <= set(range(len(file.action_low))):
            raise InputError(f"similarity_entries must be among 0 to {len(file.action_low) - 1}")
        measures["similarity"] = CosineSimilarity(file.similarity_entries)
    return measures


def _position(state: tuple[str, ...], names: Sequence[str] | None, size: int | None) -> list[int]:
    if names is None:
        size = min(2, len(state)) if size is None else size
        if not 1 <= size <= len(state):
            raise InputError(f"position_size must be 1 to {len(state)}, not {size}")
        return list(range(size))
    if isinstance(names, str | int) or not names or len(set(names)) != len(names):
        raise InputError(f"position must be a list of distinct names, not {names!r}")
    if size not in (None, len(names)):
        raise InputError(f"position has {len(names)} entries, but position_size is {size}")
    return [_index(state, name, "position") for name in names]


def _bounds(state: tuple[str, ...], bounds: Mapping[str, ArrayLike]) -> tuple[Array, Array]:
    if not isinstance(bounds, Mapping):
        raise InputError(f"bounds must give (low, high) by name, not {bounds!r}")
    low, high = np.full((2, len(state)), [[-np.inf], [np.inf]])
    for name, pair in bounds.items():
        entry = _index(state, name, "bounds")
        try:
            low[entry], high[entry] = np.asarray(pair, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"bounds: {name}: must be (low, high), not {pair!r}") from None
        if not low[entry] < high[entry]:
            raise InputError(f"bounds: {name}: must run from low to high, not {pair!r}")
    return low, high


def _action_names(
    names: Sequence[str] | None, size: int, state: tuple[str, ...]
) -> tuple[str, ...]:
    if names is None:
        return tuple(f"u{entry}" for entry in range(size))
    if isinstance(names, str | int) or not len(names) == len({*names} - {*state}) == size:
        raise InputError(
            f"action must be a list of {size} distinct names, none the state's, not {names!r}"
        )
    return tuple(names)


def _index(state: tuple[str, ...], name: str, key: str) -> int:
    if name not in state:
        raise InputError(f"{key}: '{name}' is not in the state: {suggest(name, state)}")
    return state.index(name)
