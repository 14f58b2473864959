"""Training data: a row for each transition."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tampc_common.arrays import Array, as_array
from tampc_common.errors import InputError
from tampc_controller.problem.system import System

MAX_TRANSITIONS = 1_000_000  # to train on
_KEYS = ("states", "actions", "next_states", "episode")


@dataclass(frozen=True)
class Transitions:
    """Transitions (x, u, x'), each with the number of its episode."""

    states: Array  # (n, nx)
    actions: Array  # (n, nu)
    next_states: Array  # (n, nx)
    episode: NDArray[np.int64]  # (n,)

    def __len__(self) -> int:
        """Return the number of transitions."""
        return len(self.states)

    def __getitem__(self, rows: slice | NDArray[Any]) -> Self:
        """Return some of the rows."""
        return type(self)(*(getattr(self, key)[rows] for key in _KEYS))

    def changes(self, system: System) -> Array:
        """Return x' - x with angles wrapped, (n, nx)."""
        return system.wrapped(self.next_states - self.states)

    def moved(self, offset: Array) -> Self:
        """Return the same transitions with `offset` added to the leading state entries."""
        shift = np.pad(offset, (0, self.states.shape[1] - len(offset)))
        return type(self)(self.states + shift, self.actions, self.next_states + shift, self.episode)

    @classmethod
    def checked(
        cls,
        system: System,
        states: ArrayLike,
        actions: ArrayLike,
        next_states: ArrayLike,
        episode: ArrayLike | None = None,
    ) -> Self:
        """Make transitions from a user's lists, arrays or tensors, if they fit `system`."""
        states = as_array(states, f"states of the {system.name} world", (None, system.state_size))
        rows = len(states)
        actions = as_array(
            actions, f"actions of the {system.name} world", (rows, system.action_size)
        )
        slack = 1e-6 * (system.action_high - system.action_low)
        outside = (actions < system.action_low - slack) | (actions > system.action_high + slack)
        if outside.any():
            row = int(outside.any(axis=1).argmax())
            raise InputError(
                f"actions: row {row} is {actions[row].tolist()}, outside the bounds of the "
                f"{system.name} world, {system.action_low.tolist()} "
                f"to {system.action_high.tolist()}"
            )
        next_states = as_array(next_states, "next_states", states.shape)
        episode = np.zeros(rows) if episode is None else as_array(episode, "episode", (rows,))
        numbers = np.unique(episode, return_inverse=True)[1]
        return cls(states, actions, next_states, numbers.astype(np.int64))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Concatenate data sets, keeping their episodes apart."""
        numbers = [np.unique(part.episode, return_inverse=True)[1] for part in parts]
        firsts = np.cumsum([0, *(each.max(initial=-1) + 1 for each in numbers[:-1])])
        episode = np.concatenate([each + at for each, at in zip(numbers, firsts, strict=True)])
        states, actions, next_states = (
            np.concatenate([getattr(part, key) for part in parts]) for key in _KEYS[:3]
        )
        return cls(states, actions, next_states, episode)


def check_count(transitions: int) -> None:
    """Refuse more transitions than can be trained on."""
    if transitions > MAX_TRANSITIONS:
        raise InputError(
            f"{transitions:,} transitions are over the limit of {MAX_TRANSITIONS:,}; "
            "train on a part of them"
        )
