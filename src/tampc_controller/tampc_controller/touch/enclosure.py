"""Whether the contacts form a closed ring between a position and the goal."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from tampc_common.arrays import Array


def is_enclosed(points: Array, a: Array, b: Array, widest_gap: float) -> bool:
    """Return whether some loop of `points`, at most `widest_gap` apart, has a or b alone inside.

    Such a loop crosses the line from a to b an odd number of times. So take two copies of each
    point, and let a link that crosses the line change copies: an odd loop joins the two.
    """
    count = len(points)
    if count < 3:
        return False
    first, second = KDTree(points).query_pairs(widest_gap, output_type="ndarray").T
    p, q = points[first], points[second]
    crosses = (_is_left(a, b, p) != _is_left(a, b, q)) & (_is_left(p, q, a) != _is_left(p, q, b))
    tails = np.concatenate([first, first + count])
    heads = np.concatenate([second + count * crosses, second + count * ~crosses])
    links = coo_array((np.ones(len(tails)), (tails, heads)), shape=(2 * count, 2 * count))
    parts = connected_components(links, directed=False)[1]
    return bool((parts[:count] == parts[count:]).any())


def _is_left(start: Array, end: Array, point: Array) -> NDArray[np.bool_]:
    line, offset = end - start, point - start
    return np.asarray(line[..., 0] * offset[..., 1] > line[..., 1] * offset[..., 0])
