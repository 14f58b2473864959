"""A user's arrays, in any of their usual shapes, as transitions that are yet to be examined."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tampc_common.arrays import Array, as_floats, check_shape
from tampc_common.errors import InputError
from tampc_controller.learning.transitions import Transitions, check_count
from tampc_controller.problem.system import System

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

_LISTED = 8  # places in a message


@dataclass(frozen=True)
class Log:
    """Transitions that may hold anything, NaN too, each with its place in what the user gave."""

    transitions: Transitions
    places: Integers  # (n,) of each one's state and action
    unit: str = "row"  # what the places count

    @classmethod
    def of(
        cls,
        system: System,
        states: ArrayLike,
        actions: ArrayLike,
        next_states: ArrayLike | None = None,
        episode: ArrayLike | None = None,
    ) -> Self:
        """Arrange lists, arrays or tensors. Rows are counted from 0, through all episodes.

        Args:
            system: What they are of.
            states: (T, nx), or with one row more for the end of the last or of every episode.
            actions: (T, nu).
            next_states: (T, nx). Without them, a step leads to its episode's next row of `states`.
            episode: (T,) numbers or names. Or else the other three have a leading axis of episodes.
        """
        x, u = (
            _rows(states, "states", system.state_size),
            _rows(actions, "actions", system.action_size),
        )
        ends = None if next_states is None else _rows(next_states, "next_states", system.state_size)
        if x.ndim == 3:
            check_shape(u, "actions", (len(x), None, system.action_size))
            numbers = np.repeat(np.arange(len(u)), u.shape[1])
            x, u = _flat(x), _flat(u)
            ends = None if ends is None else _flat(ends)
        else:
            numbers = np.zeros(len(u), np.int64) if episode is None else _numbered(episode)
        check_shape(x, f"states of the {system.name} world", (None, system.state_size))
        check_shape(u, f"actions of the {system.name} world", (None, system.action_size))
        if len(numbers) == len(x) == len(u) + 1:
            numbers = numbers[:-1]
        check_shape(numbers, "episode", (len(u),))

        rows = np.arange(len(u))
        if len(x) != len(u):
            starts = rows + _ends_before(numbers, len(x))
            x, ends = x[starts], x[starts + 1] if ends is None else ends
        elif ends is None:
            order = np.argsort(numbers, kind="stable")  # the rows of episodes may alternate
            goes_on = np.diff(numbers[order]) == 0
            rows, ends = order[:-1][goes_on], x[order[1:][goes_on]]
            x, u, numbers = x[rows], u[rows], numbers[rows]
        check_shape(ends, "next_states", x.shape)
        check_count(len(x))
        return cls(Transitions(x, u, ends, numbers), rows)

    def where(self, chosen: Mask) -> str:
        """Name the places of some transitions, as in "rows 3, 7-9 and 40 more"."""
        places = np.sort(self.places[chosen])
        runs = np.split(places, np.flatnonzero(np.diff(places) > 1)[:_LISTED] + 1)
        named = (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_LISTED])
        more = f" and {len(runs[-1])} more" if len(runs) > _LISTED else ""
        return f"{self.unit}{'s' * (len(places) > 1)} {', '.join(named)}{more}"


def _rows(value: ArrayLike, name: str, size: int) -> Array:
    """Return an array whose last axis is the entries, which may be left off if there is one."""
    array = as_floats(value, name)
    return array.reshape(-1, 1) if array.ndim == 0 or array.ndim == size == 1 else array


def _flat(array: Array) -> Array:
    return np.concatenate(array) if array.ndim == 3 and len(array) else array


def _numbered(episode: Any) -> Integers:
    """Return labels as numbers from 0: in their own order, or names in that of their appearance."""
    try:
        labels = as_floats(episode, "episode").ravel()
    except InputError:
        names = [str(name) for name in np.asarray(episode, dtype=object).ravel()]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        return np.array([numbers[name] for name in names], np.int64)
    return np.asarray(np.unique(labels, return_inverse=True)[1], np.int64)


def _ends_before(episode: Integers, states: int) -> Integers:
    """Return how many rows of `states` before each step hold only the end of an episode."""
    ended: Integers = np.cumsum(np.diff(episode, prepend=episode[:1]) != 0)
    if states == len(episode) + 1:
        return np.zeros_like(ended)
    if states != len(episode) + ended.max(initial=0) + 1:
        raise InputError(
            f"states has {states} rows and actions {len(episode)}; it must have as many, "
            "or one more for each episode"
        )
    return ended
