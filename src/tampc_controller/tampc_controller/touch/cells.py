"""Sets of grid cells in any dimension, as hash tables that compiled code can read."""

import math

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array
from tampc_controller.planning.compiled import compiled, inlined

Table = NDArray[np.int64]  # of keys, with 0 for none; its length is a power of two

_MIXER = 0x2545F4914F6CDD1D


@inlined
def key_of(point: Array, sizes: Array, periods: Array, salt: int) -> int:
    """Return the key of the cell of these `sizes` that holds `point`."""
    key = (salt + 1) * _MIXER
    for axis in range(len(sizes)):
        value = point[axis]
        if periods[axis] > 0:
            value -= periods[axis] * math.floor(value / periods[axis])
        key = (key + math.floor(value / sizes[axis])) * _MIXER
        key ^= key >> 29
    return key | 1


@inlined
def slot_of(table: Table, key: int) -> int:
    """Return where `key` is, or else the empty place for it."""
    mask = len(table) - 1
    slot = (key >> 8) & mask
    while table[slot] != 0 and table[slot] != key:
        slot = (slot + 1) & mask
    return slot


@inlined
def holds(table: Table, point: Array, sizes: Array, periods: Array) -> bool:
    """Return whether the cell of `point` is in the table."""
    return bool(table[slot_of(table, key_of(point, sizes, periods, 0))] != 0)


@compiled
def _add(table: Table, points: Array, sizes: Array, periods: Array) -> NDArray[np.bool_]:
    new = np.zeros(len(points), np.bool_)
    for number in range(len(points)):
        key = key_of(points[number], sizes, periods, 0)
        slot = slot_of(table, key)
        new[number], table[slot] = table[slot] == 0, key
    return new


@compiled
def _has(table: Table, points: Array, sizes: Array, periods: Array) -> NDArray[np.bool_]:
    found = np.empty(len(points), np.bool_)
    for number in range(len(points)):
        found[number] = holds(table, points[number], sizes, periods)
    return found


@compiled
def _grown(table: Table, length: int) -> Table:
    larger = np.zeros(length, np.int64)
    for key in table:
        larger[slot_of(larger, key)] = key
    return larger


class Cells:
    """The cells that some points lie in. Their size never changes, however many there are."""

    def __init__(self, size: float, periods: Array) -> None:
        self.sizes, self._periods = np.full(len(periods), size), periods
        self.table: Table = _grown(np.zeros(1, np.int64), 64)
        self._count = 0

    def add(self, points: Array) -> NDArray[np.bool_]:
        """Add those of `points`, (n, d), and return which points were the first in theirs."""
        if 2 * (needed := self._count + len(points)) > len(self.table):
            self.table = _grown(self.table, 4 << needed.bit_length())
        new = _add(self.table, np.ascontiguousarray(points), self.sizes, self._periods)
        self._count += int(new.sum())
        return new

    def add_round(self, points: Array) -> None:
        """Add the cells within about half a cell of `points`."""
        axes = np.diag(self.sizes) * 0.6
        self.add((points[:, None] + np.vstack([0 * axes[0], axes, -axes])).reshape(-1, len(axes)))

    def has(self, points: Array) -> NDArray[np.bool_]:
        """Return whether each of `points`, (..., d), lies in one of the cells."""
        rows = np.ascontiguousarray(points.reshape(-1, points.shape[-1]))
        return _has(self.table, rows, self.sizes, self._periods).reshape(points.shape[:-1])

    def __contains__(self, point: Array) -> bool:
        return bool(self.has(point))
