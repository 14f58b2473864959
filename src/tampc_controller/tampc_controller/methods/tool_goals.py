"""A goal for a robot's tool, given to a controller that knows only goals for its joints."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from tampc_common.arrays import Array, as_array
from tampc_common.goal import Goal
from tampc_common.robots import Robot
from tampc_controller.problem.decision import Controller, Decision
from tampc_controller.traps.trap_aware import TrapAwareController

_SOLUTIONS = 40


class ToolGoals:
    """Turns a tool's position into joints near those of the first state that follows the goal."""

    def __init__(self, robot: Robot, goal: Goal, build: Callable[[Goal], Controller]) -> None:
        self._robot = robot
        self._controller = build(self._in_joints(goal, (robot.low + robot.high) / 2))
        self._waiting = goal if goal.tool else None

    def step(self, state: ArrayLike) -> Decision:
        """See `Controller`."""
        if self._waiting:
            angles = as_array(state, "state", (len(self._robot.state),))[: len(self._robot.joints)]
            self._controller.set_goal(self._in_joints(self._waiting, angles))
            self._waiting = None
        return self._controller.step(state)

    def set_goal(self, goal: Goal) -> None:
        """See `Controller`."""
        self._waiting = goal

    def save_memory(self, state: Array, path: Path) -> None:
        """Write what a trap-aware controller has felt."""
        cast(TrapAwareController, self._controller).save_memory(state, path)

    def _in_joints(self, goal: Goal, near: Array) -> Goal:
        if not goal.tool:
            return goal
        robot = self._robot
        found = robot.solutions(goal.position, near, np.random.default_rng(0), _SOLUTIONS)
        if not len(found):  # then the search by which the goal was accepted
            middle = (robot.low + robot.high) / 2
            found = robot.solutions(goal.position, middle, np.random.default_rng(0))
        lever = float(np.linalg.norm(robot.tool_jacobian(found[0]), 2))
        tolerance = 0.9 * goal.radius / lever
        return replace(
            goal, position=found[0], tolerance=tolerance, tool=False, others=tuple(found[1:])
        )
