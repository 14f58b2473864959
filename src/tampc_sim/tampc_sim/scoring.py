"""The paper's rule of success, which is looser than reaching the goal.

It serves only to compare with the paper's table, so it keeps the paper's conventions: four
neighbours a node, which makes distances Manhattan lengths, and edges slightly shorter than the
spacing of the nodes.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from tampc_common.arrays import Array, as_array
from tampc_common.errors import InputError
from tampc_sim.task import Task

GRID_NODES = 150  # along each axis

_MARGIN = 3  # footprints round the layout, when the task gives no grid: room to pass any wall


@dataclass(frozen=True)
class PaperScore:
    """An episode, by the paper's rule."""

    distances: Array  # (states,) m to the goal round the walls; inf while no way is known
    success: bool


class PaperScorer:
    """Scores episodes of one task from a map of shortest paths, which it works out once."""

    def __init__(self, task: Task) -> None:
        self._goal = task.as_goal()
        self._rule = task.facts.paper_rule
        self._low, self._high = _grid_corners(task)
        axes = np.linspace(self._low, self._high, GRID_NODES).T
        nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)  # (x, y, 2)
        self._free = np.ones((GRID_NODES, GRID_NODES), dtype=bool)
        for wall in task.walls:
            self._free &= self._rule.probe.clearance(wall, nodes) > 0
        column, row = self._nearest_node(self._goal.position)
        if not self._free[column, row]:  # as in peg-i, whose hole touches the wall
            row = min(row + 1, GRID_NODES - 1)
        edges = (self._high - self._low) / GRID_NODES
        self._lengths = _path_lengths(self._free, edges, (column, row))

    def score(self, states: ArrayLike) -> PaperScore:
        """Score an episode's `states`, a row each with x and y first."""
        positions = as_array(states, "states", (None, None))[:, :2]
        if len(positions) == 0 or positions.shape[1] < 2:
            raise InputError("states must have at least one row, and begin with x and y")
        distances = [math.inf]
        for position in positions:
            distances.append(self._distance(position, previous=distances[-1]))
        reached = self._goal.is_reached(positions[-1])
        return PaperScore(np.array(distances[1:]), reached or min(distances) < self._rule.threshold)

    def _distance(self, position: Array, previous: float) -> float:
        if (position < self._low).any() or (position > self._high).any():
            return self._goal.distance(position) if self._rule.straight_line_off_grid else previous
        node = self._nearest_node(position)
        return float(self._lengths[node]) if self._free[node] else previous

    def _nearest_node(self, position: Array) -> tuple[int, int]:
        column, row = (position - self._low) / (self._high - self._low) * (GRID_NODES - 1)
        return round(column), round(row)


def _grid_corners(task: Task) -> tuple[Array, Array]:
    if task.scoring_grid:
        low, high = np.transpose([task.scoring_grid.x, task.scoring_grid.y])
        return low, high
    low, high = task.extent()
    margin = _MARGIN * task.facts.footprint.side
    return low - margin, high + margin


def _path_lengths(free: NDArray[np.bool_], edges: Array, goal: tuple[int, int]) -> Array:
    """Return each node's distance from `goal` over free nodes; `edges` is a step in x and in y."""
    index = np.arange(free.size, dtype=np.int32).reshape(free.shape)
    along_x, along_y = free[:-1] & free[1:], free[:, :-1] & free[:, 1:]
    tails = np.concatenate([index[:-1][along_x], index[:, :-1][along_y]])
    heads = np.concatenate([index[1:][along_x], index[:, 1:][along_y]])
    weights = np.repeat(edges, [along_x.sum(), along_y.sum()])
    graph = coo_array((weights, (tails, heads)), shape=(free.size, free.size))
    lengths: Array = dijkstra(graph.tocsr(), directed=False, indices=index[goal])
    return lengths.reshape(free.shape)
