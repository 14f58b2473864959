"""The shortest way along a remembered track. Lengths are in steps."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from tampc_common.arrays import Array
from tampc_controller.touch.belief import DETAIL
from tampc_controller.touch.bending import leg_costs, tightened
from tampc_controller.touch.cells import Cells
from tampc_controller.touch.hazard import Field, scratch
from tampc_controller.touch.space import Space

_SPACING = 2 * DETAIL  # radii between stops
_LINK = 2.5  # spacings
_FAMILIAR = 0.6  # radii from the track
_SHORT_CUT, _DARING = 0.1, 0.1  # extra cost of leaving swept space, and a factor on hazards


def cells_near(track: Array, radius: float, space: Space) -> Cells:
    """Return the cells that count as being on a track, (m, d)."""
    cells = Cells(_FAMILIAR * radius, space.periods[: space.places])
    cells.add_round(track)
    return cells


def along_track(
    field: Field, track: Array, radius: float, start: Array, to_goal: Callable[[Array], Array]
) -> Array | None:
    """Return the cheapest chain of places of a track from `start` to the goal, if there is one.

    Args:
        field: The belief.
        track: (m, d).
        radius: The belief's.
        start: (d,), which need not be near the track.
        to_goal: Gives the straight way from places to the goal.
    """
    spacing = _SPACING * radius
    stops = track[Cells(spacing, field.periods).add(track)]
    end = int(np.linalg.norm(to_goal(stops), axis=1).argmin())
    tree, count = KDTree(stops), len(stops)
    pairs = tree.query_pairs(
        _LINK * spacing * max(1, stops.shape[1] / 4) ** 0.5, output_type="ndarray"
    )
    entries = tree.query_ball_point(start, tree.query(start)[0] + _LINK * spacing)
    tails = np.concatenate([pairs.ravel(), np.full(len(entries), count)])
    heads = np.concatenate([pairs[:, ::-1].ravel(), entries])
    stops = np.vstack([stops, start])
    costs = leg_costs(field, scratch(field), stops[tails], stops[heads]) + 1e-9
    links = csr_array((costs, (tails, heads)), shape=(count + 1, count + 1))
    parents, chain = dijkstra(links, indices=count, return_predecessors=True)[1], [end]
    while chain[-1] != count:
        if (parent := parents[chain[-1]]) < 0:
            return None
        chain.append(parent)
    return np.vstack([stops[chain[::-1]], stops[end] + to_goal(stops[end])])


def pulled_taut(field: Field, path: Array, radius: float) -> Array:
    """Return `path` with those corners cut that no contact is near."""
    field = field._replace(
        strange=_SHORT_CUT,
        familiar=field.swept,
        familiar_sizes=field.swept_sizes,
        weights=field.weights * _DARING,
    )
    return tightened(field, scratch(field), path, _SPACING * radius)
