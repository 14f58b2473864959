"""The contacts that have been felt, and the space that has been swept. Lengths are in steps."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array
from tampc_controller.touch.body.occupancy import Occupancy
from tampc_controller.touch.cells import Cells
from tampc_controller.touch.space import Space
from tampc_controller.touch.surfaces import fit_surfaces, wall_reach

MAX_CONTACTS = 2000  # the oldest go first, so that a step's time stays bounded
MAX_TRACK = 100_000
DETAIL = 1 / 8  # radii: the size of a swept cell, and the depth at which an obstacle surely is

_SAME_DIRECTION, _THROUGH = 0.95, 0.7  # cosines
_UNFELT, _RECALLED = 0.5, 0.04  # doubts of a direction that no force showed, and of a memory's
_SURPRISES = 3  # contacts where the memory knows of none, after which it is of another place


@dataclass(frozen=True)
class Evidence:
    """What has been felt in d dimensions."""

    contacts: Array  # (n, 2 d) a place, and the unit direction that was stopped there
    track: Array  # (m, d) places that are known to be free


class Belief:
    """This episode's evidence, and that of a memory for as long as nothing contradicts it.

    A contact says that motion in some direction was stopped at some place. It says nothing of the
    other directions, and less the farther one is from it.

    Attributes:
        radius: How far from a contact its obstacle is expected to reach.
        places: (n, d) of the contacts, oldest first.
        directions: (n, d) that were stopped there.
        firm: (n,) whether each lies on ground that had been swept, which has changed then.
        remembered: How many of the first contacts are the memory's.
        body: The same in the space round a body that has a shape.
        touches: (n, 6) then the likeliest point of each contact, m, and its direction there.
        remembered_track: The memory's, or none once that has been dropped.
    """

    def __init__(
        self, space: Space, radius: float, memory: Evidence, body: Occupancy | None = None
    ) -> None:
        self.body, self.touches = body, np.empty((0, 6))
        self._space, self.radius, self._detail = space, radius, DETAIL * radius
        self.places, self.directions = map(np.array, np.hsplit(memory.contacts, 2))
        self.firm = np.zeros(len(self.places), bool)
        self._surfaces = np.zeros((len(self.places), space.places + 2))
        self.remembered, self.remembered_track = len(self.places), memory.track
        self._track: deque[Array] = deque(maxlen=MAX_TRACK // 10)
        self._surprises = 0
        self._fit(np.arange(self.remembered))
        self._sweep_again()

    @property
    def normals(self) -> Array:
        """(n, d) the contacts' directions, corrected by their neighbours."""
        return np.ascontiguousarray(self._surfaces[:, :-2])

    @property
    def support(self) -> Array:
        """(n,) how many contacts seem to be of the wall of each."""
        return self._surfaces[:, -2]

    @property
    def crowd(self) -> Array:
        """(n,) how many contacts are at the place of each."""
        return self._surfaces[:, -1]

    @property
    def origin(self) -> Array:
        """(d,) the first place of this episode that is still known."""
        return np.asarray(self._track[0][0]) if self._track else np.zeros(self._space.places)

    def evidence(self) -> Evidence:
        """Return all that is believed now."""
        track = np.vstack([self.remembered_track, *self._track])[::-1]
        first = Cells(self._detail / 2, self._space.periods[: self._space.places]).add(track)
        return Evidence(np.hstack([self.places, self.directions]), track[first][:MAX_TRACK][::-1])

    def add_crossing(self, start: Array, end: Array) -> None:
        """Take in a straight move."""
        count = min(2 + int(2 * math.dist(start, end) / self._detail), 1000)
        points = start + np.arange(count)[:, None] / (count - 1) * (end - start)
        self._track.append(points)
        self.swept.add_round(points)
        if self.body:
            self.body.sweep(start, end)

    def disprove(self, start: Array, end: Array, margin: float) -> None:
        """Forget the contacts that an unhindered move has passed through by over `margin`."""
        if len(self.places) and (length := math.dist(start, end)):
            way = (end - start) / length
            beyond = self._space.wrapped(
                self.places + (self._detail + margin) * self.normals - start
            )
            gaps = np.linalg.norm(beyond - (beyond @ way).clip(0, length)[:, None] * way, axis=1)
            self._drop((gaps < self._detail / 2) & (self.normals @ way > _THROUGH))

    def add_contact(self, place: Array, direction: Array, doubt: float = 0.0) -> None:
        """Take in that a move along the unit `direction`, within `doubt`, stopped at `place`."""
        firm = place + 2.5 * self._detail * direction in self.swept
        if self._distances(place)[: self.remembered].min(initial=np.inf) > self.radius:
            self._surprises += 1 + firm
        if self._surprises >= _SURPRISES and len(self.remembered_track):
            self._drop(np.arange(len(self.places)) < self.remembered)
            self.remembered_track = self.remembered_track[:0]
            self._sweep_again()
        same = self._distances(place) < self._detail / 3
        same &= self.directions @ direction > _SAME_DIRECTION
        firm |= bool(same.any())
        same[: max(0, len(same) + 1 - MAX_CONTACTS)] = True
        self._drop(same)
        self.places = np.vstack([self.places, place])
        self.directions = np.vstack([self.directions, direction])
        self.firm = np.append(self.firm, firm)
        if self.body:
            touch = self.body.touch(place, direction, doubt or _UNFELT)
            self.touches = np.vstack([self.touches, touch])
        self._surfaces = np.pad(self._surfaces, ((0, 1), (0, 0)))
        self._fit(np.nonzero(self._distances(place) < wall_reach(len(place)) * self.radius)[0])

    def retract(self, count: int) -> None:
        """Forget the latest `count` contacts of this episode."""
        self._drop(np.arange(len(self.places)) >= max(len(self.places) - count, self.remembered))

    def _distances(self, place: Array) -> Array:
        return np.asarray(np.linalg.norm(self._space.wrapped(self.places - place), axis=1))

    def _drop(self, gone: NDArray[np.bool_]) -> None:
        if gone.any():
            self.remembered -= int(gone[: self.remembered].sum())
            self.places, self.directions = self.places[~gone], self.directions[~gone]
            self.firm, self._surfaces = self.firm[~gone], self._surfaces[~gone]
            self.touches = self.touches[~gone] if len(self.touches) else self.touches

    def _sweep_again(self) -> None:
        self.swept = Cells(self._detail, self._space.periods[: self._space.places])
        self.swept.add_round(track := np.vstack([self.remembered_track, *self._track]))
        if self.body:
            self.body.clear()
            self.body.visit(track)
            contacts = zip(self.places, self.directions, strict=True)
            self.touches = np.reshape(
                [self.body.touch(*each, _RECALLED) for each in contacts], (-1, 6)
            )

    def _fit(self, which: NDArray[np.int64]) -> None:
        size = self._space.places
        self._surfaces[which] = fit_surfaces(
            self.places,
            self.directions,
            self._space.periods[:size],
            self.radius,
            wall_reach(size),
            which,
        )
