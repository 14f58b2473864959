"""Ways round known walls, to judge layouts and episodes by. No controller sees them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import dijkstra

from tampc_common.arrays import Array
from tampc_sim.geometry import Disc, Square, Wall

_GRAZE = 1e-9  # m of overlap that still counts as touching


def shortest_path(walls: Sequence[Wall], body: Square, start: Array, goal: Array) -> float:
    """Return the exact length, m, of the shortest way for a square that does not turn, or inf.

    It bends only at corners of the walls grown by the square, so those are the graph's nodes.
    """
    own_corners = Wall(center=(0, 0), size=(body.side, body.side)).corners()
    corners = [(wall.corners()[:, None] + own_corners).reshape(-1, 2) for wall in walls]
    nodes = np.vstack([start, goal, *corners])
    free = np.all([body.clearance(wall, nodes) > -_GRAZE for wall in walls], axis=0)
    nodes = nodes[free | (np.arange(len(nodes)) < 2)]
    steps = nodes - nodes[:, None]  # (from, to, 2)
    lengths = np.linalg.norm(steps, axis=-1)
    for wall in walls:
        normals, reach = body.slabs(wall)
        offsets, rates = ((nodes - wall.center) @ normals.T)[:, None], steps @ normals.T
        rates = np.where(np.abs(rates) < 1e-15, 1e-15, rates)
        ends = np.array([(side * (reach - _GRAZE) - offsets) / rates for side in (-1, 1)])
        enters, leaves = ends.min(axis=0).max(axis=-1), ends.max(axis=0).min(axis=-1)
        lengths[np.maximum(enters, 0) < np.minimum(leaves, 1)] = np.inf
    return float(dijkstra(np.maximum(lengths, 1e-7), indices=0)[1])


def can_be_driven(
    walls: Sequence[Wall], body: Disc, start: Array, goal: Array, turning_radius: float
) -> bool:
    """Return whether a body that only goes forwards gets from `start`, (x, y, yaw), near `goal`.

    It searches breadth first over short arcs, keeps one pose a cell, and gives up after 30 radii.
    """
    turn = math.tau / 24
    stride = turning_radius * turn
    poses = np.array([start])
    seen: set[tuple[float, ...]] = set()
    for _ in range(round(30 / turn)):
        turns = np.tile([-turn, 0, turn], len(poses))
        x, y, yaw = np.repeat(poses, 3, axis=0).T
        chord = yaw + turns / 2
        poses = np.column_stack(
            [x + stride * np.cos(chord), y + stride * np.sin(chord), yaw + turns]
        )
        for wall in walls:
            poses = poses[body.clearance(wall, poses[:, :2]) > 0]
        poses = poses[np.linalg.norm(poses[:, :2] - goal, axis=1) < 8 * turning_radius]
        if (np.linalg.norm(poses[:, :2] - goal, axis=1) < stride / 2).any():
            return True
        cells = np.column_stack([poses[:, :2] // stride, np.round(poses[:, 2] / turn) % 24])
        rows = {
            cell: row for row, cell in enumerate(map(tuple, cells.tolist())) if cell not in seen
        }
        seen |= rows.keys()
        poses = poses[list(rows.values())]
    return False
