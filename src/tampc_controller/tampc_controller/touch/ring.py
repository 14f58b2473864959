"""A ring of contacts between the body and the goal. Any way there is through one of its gaps.

Only in a plane can touch close such a ring in a reasonable time. Lengths are in steps.
"""

import math
from collections import Counter

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from tampc_common.arrays import Array
from tampc_controller.touch.belief import Belief
from tampc_controller.touch.cells import Cells

NO_WAY = 0.22  # radii: contacts this close together leave no way between them

_RING = 1.6  # radii: with no gap wider than this, the gaps are tried one by one
_STAND_OFF, _THROUGH = 0.4, 1.5  # before a gap and beyond it
_LIFT = 0.2  # off a wall, to move along it
_HEAD_ON = 0.6  # the cosine with a gap's axis, from which it can be tried
_MARGIN = 0.9  # on the spacing of tries, as none lands just where it is aimed
_JAMB = 4.0  # extra promise of a gap that a wall faces into, as the side of a doorway does
_PATIENCE = 0.7  # factor on a gap's promise, each time that it is chosen


def find_ring(
    points: Array, a: Array, b: Array, widest_gap: float, closed_gap: float, swept: Cells
) -> NDArray[np.int64] | None:
    """Return the loop of `points` round a or b alone that takes the fewest tries to close, if any.

    Such a loop crosses the line from a to b an odd number of times. So take two copies of each
    point, and let a link that crosses the line change copies: an odd loop joins the two.

    Args:
        points: (n, 2).
        a: (2,).
        b: (2,).
        widest_gap: Between neighbours on the loop.
        closed_gap: Between neighbours that need no try between them.
        swept: A gap that the body has been through is on no ring.
    """
    count = len(points)
    if count < 3:
        return None
    first, second = KDTree(points).query_pairs(widest_gap, output_type="ndarray").T
    shut = ~_crossed(points[first], points[second], closed_gap, swept)
    first, second = first[shut], second[shut]
    p, q = points[first], points[second]
    crosses = _cross(p, q, a, b)
    if not crosses.any():
        return None
    widths = np.linalg.norm(p - q, axis=1) / closed_gap
    tries = np.tile((widths > 1) * widths**2 + 1e-6, 2)  # squared, so that no contact is skipped
    tails = np.concatenate([first, first + count])
    heads = np.concatenate([second + count * crosses, second + count * ~crosses])
    links = csr_array((tries, (tails, heads)), shape=(2 * count, 2 * count))
    parts = connected_components(links, directed=False)[1]
    starts = np.unique(first[crosses & (parts[first] == parts[first + count])])
    if not len(starts):
        return None
    costs, parents = dijkstra(links, directed=False, indices=starts, return_predecessors=True)
    best = costs[np.arange(len(starts)), starts + count].argmin()
    loop = [starts[best] + count]
    while loop[-1] != starts[best]:
        loop.append(parents[best, loop[-1]])
    return np.array(loop, np.int64) % count


class Gaps:
    """Chooses which gap of a ring to try next: wide, near the body and the goal, like a doorway."""

    def __init__(self) -> None:
        self._chosen, self._approached = Counter[bytes](), b""
        self._outside: list[Array] = []  # whence a ring was last found: for a touch within a gap

    def next_try(self, belief: Belief, here: Array, goal: Array) -> Array | None:
        """Return the place to go to next, or None if there is no ring, or no gap is left in it.

        That is beyond a gap if it can be tried from `here`, and else just before it.
        """
        closed_gap, places, normals = NO_WAY * belief.radius, belief.places, belief.normals
        touched = np.linalg.norm(places - here, axis=1) < closed_gap
        if math.dist(here, goal) < np.linalg.norm(places - goal, axis=1).min() - closed_gap / 2:
            return goal  # it is past them all
        wall = normals[touched].sum(axis=0) / max(touched.sum(), 1)
        inside, origin = here - closed_gap * wall, belief.origin
        for place in (inside, *self._outside[: int(touched.any())], origin):
            ring = find_ring(places, place, goal, _RING * belief.radius, closed_gap, belief.swept)
            other = inside if place is origin else origin
            if ring is not None and not _parts(places[ring], place, other):
                self._outside = [place.copy()]
                return self._choose(here, goal, wall, places[ring], normals[ring], closed_gap)
        self._outside = []
        return None

    def _choose(
        self, here: Array, goal: Array, wall: Array, ring: Array, normals: Array, closed_gap: float
    ) -> Array | None:
        """The `ring`, (n, 2), ends with its first. `wall` is the normal touched now, or zero."""
        chords = np.diff(ring, axis=0)
        widths = np.linalg.norm(chords, axis=1)
        (gaps,) = np.nonzero(widths > closed_gap)
        if not len(gaps):
            return None
        across = chords[:, ::-1] * (1, -1)
        across *= np.sign((across * (normals[1:] + normals[:-1])).sum()) or 1
        chords, widths, across = chords[gaps], widths[gaps], across[gaps] / widths[gaps, None]
        parts = np.ceil(widths / (_MARGIN * closed_gap))
        aims = ring[gaps] + chords * (parts // 2 / parts)[:, None]
        keys = [(ring[gap] + ring[gap + 1]).tobytes() for gap in gaps]
        promise = widths / np.maximum(1.6, 0.6 + np.linalg.norm(aims - here, axis=1))
        facing = np.stack([-normals[gaps], normals[gaps + 1]]) * chords / widths[:, None]
        promise *= 1 + _JAMB * np.square(facing.sum(axis=-1).clip(0)).max(axis=0)
        promise /= np.square(aims - goal).sum(axis=1) + closed_gap**2
        best = int((promise * _PATIENCE ** np.array([self._chosen[key] for key in keys])).argmax())
        if self._approached in keys:
            best = keys.index(self._approached)
        way, distance = aims[best] - here, math.dist(aims[best], here)
        head_on = way @ across[best] > _HEAD_ON * distance and distance < _THROUGH
        self._approached = b"" if head_on or self._approached == keys[best] else keys[best]
        self._chosen[keys[best]] += 1
        if head_on:
            return np.asarray(aims[best] + _THROUGH * way / distance)
        before = aims[best] - _STAND_OFF * across[best]
        if (depth := (before - here) @ wall) > 0:  # the gap is in a recess of this wall
            before -= (depth + _LIFT) * wall
        return np.asarray(before)


def _crossed(p: Array, q: Array, closed_gap: float, swept: Cells) -> NDArray[np.bool_]:
    """Return which gaps have swept space on both sides of some place."""
    widths = np.linalg.norm(q - p, axis=1)
    wide, crossed = widths > closed_gap, np.zeros(len(p), bool)
    chords = (q - p)[wide]
    along = p[wide] + np.linspace(0.1, 0.9, 9)[:, None, None] * chords
    aside = chords[:, ::-1] * (1, -1) * (closed_gap / widths[wide, None])
    crossed[wide] = (swept.has(along + aside) & swept.has(along - aside)).any(axis=0)
    return crossed


def _parts(ring: Array, a: Array, b: Array) -> bool:
    """Return whether a and b are on different sides of a ring. If both were visited, it is open."""
    return bool(_cross(ring[:-1], ring[1:], a, b).sum() % 2)


def _cross(p: Array, q: Array, a: Array, b: Array) -> NDArray[np.bool_]:
    """Return which of the segments from p to q, (n, 2), cross that from a to b."""
    straddles = _is_left(a, b, p) != _is_left(a, b, q)
    return np.asarray(straddles & (_is_left(p, q, a) != _is_left(p, q, b)))


def _is_left(start: Array, end: Array, point: Array) -> NDArray[np.bool_]:
    line, offset = end - start, point - start
    return np.asarray(line[..., 0] * offset[..., 1] > line[..., 1] * offset[..., 0])
