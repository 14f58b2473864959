"""The shortest way along a remembered track. Lengths are in steps."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from tampc_common.arrays import Array
from tampc_controller.touch.bending import leg_costs
from tampc_controller.touch.hazard import Field, scratch

_LINK = 2.5  # spacings


def along_track(field: Field, stops: Array, spacing: float, start: Array, end: int) -> Array | None:
    """Return the cheapest chain of `stops` from `start` to the one numbered `end`, if there is one.

    Args:
        field: The belief.
        stops: (n, d) places, each in another cell of a grid of `spacing`.
        spacing: Of that grid.
        start: (d,), which need not be near any.
        end: The last stop.
    """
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
    return stops[chain[::-1]]
