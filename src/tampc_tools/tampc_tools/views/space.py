"""Where a system's positions are to be drawn."""

from typing import Any

import numpy as np

from tampc_common.arrays import Array

_AXES = ("x", "y", "z")


class Space:
    """Takes the positions of a Setup's system to points (x, y, z), m.

    Entries that are named x, y or z are those axes. If none is, the first three entries are.

    Attributes:
        size: How many entries a position has.
        axes: The axes along which it can move.
    """

    def __init__(self, setup: Any) -> None:
        self.size = len(setup.position)
        self._entries = [int(each) for each in setup.position_entries] or list(range(self.size))
        names = [setup.state[entry] for entry in self._entries]
        named = {_AXES.index(name): column for column, name in enumerate(names) if name in _AXES}
        columns = named or {axis: axis for axis in range(min(self.size, 3))}
        self.axes, self._columns = list(columns), list(columns.values())

    @property
    def is_flat(self) -> bool:
        """Whether every point has z = 0, and so belongs on the floor."""
        return 2 not in self.axes

    def positions(self, states: Array) -> Array:
        """Return the positions, (n, size), of `states`."""
        return states[:, self._entries] if len(states) else np.empty((0, self.size))

    def points(self, positions: Array) -> Array:
        """Return the points, (..., 3), of `positions`, (..., size)."""
        points = np.zeros((*positions.shape[:-1], 3))
        if positions.size:
            points[..., self.axes] = positions[..., self._columns]
        return points

    def contacts(self, rows: Array) -> Array:
        """Return an Outlook's contacts as (n, 6): a point, and the unit direction stopped there."""
        places, directions = map(self.points, np.hsplit(rows, 2))
        lengths = np.linalg.norm(directions, axis=1, keepdims=True)
        return np.hstack([places, directions / lengths.clip(1e-12)])[lengths[:, 0] > 0]

    def position_at(self, point: Array, near: Array) -> Array:
        """Return the position that is drawn at `point`, and is otherwise like `near`."""
        position = np.array(near, dtype=np.float64)
        position[self._columns] = point[self.axes]
        return position
