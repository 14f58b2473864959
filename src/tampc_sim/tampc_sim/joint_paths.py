"""A way for a whole arm among obstacles that are known, to tell whether a task can be solved."""

import numpy as np

from tampc_common.arrays import Array
from tampc_sim.worlds.robot_body import RobotBody

_STRIDE = 0.8  # rad by which a tree grows, at most


class _Tree:
    def __init__(self, body: RobotBody, root: Array) -> None:
        self._body, self.nodes, self._parents = body, [root], [-1]

    def grow(self, towards: Array, stride: float = np.inf) -> bool:
        """Add a node on the way to `towards`, if there is room; return whether it got there."""
        distances = np.linalg.norm(np.array(self.nodes) - towards, axis=1)
        near, wanted = int(distances.argmin()), min(1.0, stride / (distances.min() + 1e-9))
        way = wanted * (towards - self.nodes[near])
        share = self._body.free_share(self.nodes[near], way)
        if share > 0.1:
            self.nodes.append(self.nodes[near] + (share if share == 1 else 0.8 * share) * way)
            self._parents.append(near)
        return bool(share == wanted == 1)

    def branch(self) -> list[Array]:
        """Return the nodes from the newest to the root."""
        indices = [len(self.nodes) - 1]
        while indices[-1]:
            indices.append(self._parents[indices[-1]])
        return [self.nodes[index] for index in indices]


def find_way(
    body: RobotBody, start: Array, goal: Array, rng: np.random.Generator, tries: int
) -> Array | None:
    """Return the corners of a way that touches nothing, (k, n), if RRT-Connect finds one."""
    trees = _Tree(body, start), _Tree(body, goal)
    for attempt in range(tries):
        one, other = trees[attempt % 2], trees[1 - attempt % 2]
        size = len(one.nodes)
        one.grow(np.asarray(rng.uniform(body.robot.low, body.robot.high)), _STRIDE)
        if len(one.nodes) > size and other.grow(one.nodes[-1]):
            return np.array([*reversed(trees[0].branch()), *trees[1].branch()[1:]])
    return None
