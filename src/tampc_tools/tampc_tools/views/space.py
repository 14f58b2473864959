"""Where a system's positions are to be drawn."""

from typing import Any

import numpy as np

from tampc_common.arrays import Array
from tampc_common.robots import load_robot
from tampc_sim.reach_task import TOOL_TOLERANCE

_AXES = ("x", "y", "z")
_PIECES = 4  # of the tool's curve between two waypoints of an arm


class Space:
    """Takes the positions of a Setup's system to points (x, y, z), m.

    An arm's joints go to its tool. Otherwise entries that are named x, y or z are those axes, and
    if none is, the first three entries are.

    Attributes:
        robot: The arm whose joints the position is, or None.
        size: How many entries a position has.
        axes: The axes along which its point can move.
    """

    def __init__(self, setup: Any) -> None:
        self._setup, self.robot = setup, load_robot(setup.robot) if setup.robot else None
        self.size = len(self.robot.joints if self.robot else setup.position)
        self._entries = [int(each) for each in setup.position_entries] or list(range(self.size))
        names = [setup.state[entry] for entry in self._entries]
        named = {_AXES.index(name): column for column, name in enumerate(names) if name in _AXES}
        columns = named or {axis: axis for axis in range(min(self.size, 3))}
        self.axes, self._columns = [0, 1, 2] if self.robot else list(columns), [*columns.values()]

    @property
    def is_flat(self) -> bool:
        """Whether every point has z = 0, and so belongs on the floor."""
        return 2 not in self.axes

    @property
    def goal(self) -> Array:
        """The goal's point, (3,)."""
        position = np.array(self._setup.position, dtype=np.float64)
        return position if self._setup.tool else self.points(position)

    @property
    def tolerance(self) -> float:
        """How near to a goal's point is near enough, m."""
        in_joints = self.robot and not self._setup.tool
        return TOOL_TOLERANCE if in_joints else float(self._setup.tolerance)

    def positions(self, states: Array) -> Array:
        """Return the positions, (n, size), of `states`."""
        return states[:, self._entries] if len(states) else np.empty((0, self.size))

    def points(self, positions: Array) -> Array:
        """Return the points, (..., 3), of `positions`, (..., size)."""
        points = np.zeros((*positions.shape[:-1], 3))
        if self.robot and positions.size:
            return self.robot.tool_position(positions)
        if positions.size:
            points[..., self.axes] = positions[..., self._columns]
        return points

    def curve(self, waypoints: Array) -> Array:
        """Return the points, (m, 3), along straight moves between `waypoints`, (n, size)."""
        if self.robot and len(waypoints) > 1:
            pieces = np.linspace(waypoints[:-1], waypoints[1:], _PIECES, endpoint=False, axis=1)
            waypoints = np.vstack([*pieces, waypoints[-1]])
        return self.points(waypoints)

    def contacts(self, rows: Array) -> Array:
        """Return an Outlook's contacts as (n, 6): a point, and the unit direction stopped there."""
        places, directions = np.hsplit(rows, 2)
        if not (self.robot and rows.shape[1] == 6):  # an arm's are points already
            places, beyond = self.points(places), self.points(places + 1e-3 * directions)
            directions = beyond - places
        lengths = np.linalg.norm(directions, axis=1, keepdims=True)
        return np.asarray(np.hstack([places, directions / lengths.clip(1e-12)])[lengths[:, 0] > 0])

    def goal_at(self, point: Array) -> Array:
        """Return the position of a goal at `point`. For an arm it is the tool's."""
        if self.robot:
            self.robot.check_reach(point.round(3), "goal")
            return point.round(3)
        position = np.array(self._setup.position, dtype=np.float64)
        position[self._columns] = point[self.axes]
        return position
