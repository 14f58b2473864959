"""The contacts that have been felt and the free space that has been crossed."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from tampc_common.arrays import Array

CELLS_PER_RADIUS = 12

MAX_CONTACTS = 400  # the oldest go first, so that a step's time stays bounded
MAX_TRACK = 10_000

_SAME_DIRECTION = 0.95  # cosines
_THROUGH = 0.7
_SAME_WALL = 0.3
_SMOOTHING = 4  # cells
_SURPRISES = 3  # contacts where the memory knows of none, after which it is of another place


@dataclass(frozen=True)
class Evidence:
    """What an episode felt, for a later one in the same place. Positions are in m."""

    contacts: Array = field(default_factory=lambda: np.empty((0, 4)))  # position, unit direction
    track: Array = field(default_factory=lambda: np.empty((0, 2)))  # positions known to be free


class Belief:
    """This episode's evidence, and that of a memory for as long as nothing contradicts it.

    A contact says that motion in some direction was stopped at some position. It says nothing
    of the other directions, and less the farther one is from it.

    Args:
        radius: How far from a contact its obstacle is expected to reach, m.
        cell: The finest detail that is kept, m.
        memory: Evidence from earlier episodes.
    """

    def __init__(self, radius: float, cell: float, memory: Evidence) -> None:
        self.radius, self.cell = radius, cell
        self.felt, self.remembered = Evidence(), memory
        self._surprises = 0

    @property
    def contacts(self) -> Array:
        """Every contact, (n, 4), with its direction averaged over its like near by.

        Friction tilts a single one by up to 45 degrees either way.
        """
        contacts = self._raw_contacts()
        places, directions = contacts[:, :2], contacts[:, 2:]
        near = cdist(places, places) < _SMOOTHING * self.cell
        sums = (near & (directions @ directions.T > _SAME_WALL)) @ directions
        return np.hstack([places, sums / np.linalg.norm(sums, axis=1, keepdims=True)])

    @property
    def track(self) -> Array:
        """Every position known to be free, (n, 2)."""
        return np.vstack([self.remembered.track, self.felt.track])

    def as_memory(self) -> Evidence:
        """Return all that is believed now."""
        return Evidence(self._raw_contacts()[-MAX_CONTACTS:], self._thinned(self.track))

    def add_crossing(self, start: Array, end: Array, unhindered: bool) -> None:
        """Take in a straight move. One that was `unhindered` disproves the contacts in its way."""
        length = float(np.linalg.norm(end - start))
        points = np.linspace(start, end, min(2 + int(length / self.cell), 1000))
        self.felt = Evidence(
            self.felt.contacts, self._thinned(np.vstack([self.felt.track, points]))
        )
        if unhindered and length > 0:
            direction = (end - start) / length
            self.felt, self.remembered = (
                Evidence(
                    each.contacts[~self._crossed(each.contacts, points, direction)], each.track
                )
                for each in (self.felt, self.remembered)
            )

    def add_contact(self, position: Array, direction: Array) -> None:
        """Take in that motion along the unit `direction` was stopped at `position`."""
        self._check_memory(position, direction)
        contacts, beyond = self.felt.contacts, position + 2 * self.cell * direction
        same = _within(contacts[:, :2], position, self.cell / 2)
        same &= contacts[:, 2:] @ direction > _SAME_DIRECTION
        contacts = np.vstack([contacts[~same], [*position, *direction]])[-MAX_CONTACTS:]
        self.felt = Evidence(
            contacts, self.felt.track[~_within(self.felt.track, beyond, self.cell)]
        )

    def _raw_contacts(self) -> Array:
        return np.vstack([self.remembered.contacts, self.felt.contacts])

    def _check_memory(self, position: Array, direction: Array) -> None:
        """Forget the remembered track behind a contact, or all of a memory of another place."""
        contacts, track = self.remembered.contacts, self.remembered.track
        barred = _within(track, position + 2 * self.cell * direction, self.cell)
        unknown = not _within(contacts[:, :2], position, self.radius).any()
        self._surprises += unknown * (2 if barred.any() else 1)
        if self._surprises >= _SURPRISES:
            self.remembered = Evidence()
        else:
            self.remembered = Evidence(contacts, track[~barred])

    def _crossed(self, contacts: Array, points: Array, direction: Array) -> NDArray[np.bool_]:
        beyond = contacts[:, :2] + 1.5 * self.cell * contacts[:, 2:]
        gaps = np.linalg.norm(beyond[:, None] - points, axis=-1).min(axis=1)
        crossed: NDArray[np.bool_] = (gaps < 0.75 * self.cell) & (
            contacts[:, 2:] @ direction > _THROUGH
        )
        return crossed

    def _thinned(self, track: Array) -> Array:
        """Keep the latest point in each cell, in the order of time."""
        cells = np.floor(track[::-1] / self.cell) @ [1, 1j]
        latest = np.sort(np.unique(cells, return_index=True)[1])[:MAX_TRACK]
        thinned: Array = track[::-1][latest][::-1]
        return thinned


def _within(points: Array, centre: Array, distance: float) -> NDArray[np.bool_]:
    return np.asarray(np.linalg.norm(points - centre, axis=1) <= distance)
