"""A plain grid replanner, as a mobile robot with a bumper would have."""

import heapq
import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from tampc_common.arrays import Array, as_array
from tampc_common.errors import InputError, WalledInError
from tampc_common.goal import Goal
from tampc_controller.learning.model import NominalModel
from tampc_controller.problem.decision import Decision, Mode

Cell = tuple[int, ...]

_ACTIONS = 2000
_ARRIVED = 0.25  # cells
_MOST_CELLS = 50_000


class GridReplanner:
    """A* on a grid of one step, with diagonals. A cell is free until a move into it fails."""

    def __init__(self, model: NominalModel, goal: Goal, rng: np.random.Generator) -> None:
        system = model.system
        if system.position_size > 3:
            raise InputError("the grid replanner needs a position of at most three entries")
        self._model, self._goal, self._cell = model, goal, model.step_length
        draws = rng.uniform(-0.1, 1.1, (_ACTIONS, system.action_size)).clip(0, 1)
        self._actions = system.action_low + draws * (system.action_high - system.action_low)
        self._moves = [
            m for m in itertools.product((-1, 0, 1), repeat=system.position_size) if any(m)
        ]
        self._origin: Array | None = None
        self._barred: set[Cell] = set()
        self._here = self._next = (0,) * system.position_size
        self._expected = np.zeros(system.position_size)

    def set_goal(self, goal: Goal) -> None:
        """Head for another goal."""
        self._goal = goal

    def step(self, state: ArrayLike) -> Decision:
        """Take in the state that the last action led to, or the start, and decide the next."""
        system = self._model.system
        state = as_array(state, "state", (system.state_size,))
        self._origin = state[system.position] if self._origin is None else self._origin
        place, goal = (
            np.array([state[system.position], self._goal.position]) - self._origin
        ) / self._cell
        last = tuple(round(each) for each in goal)
        if failed := math.dist(place, self._expected) > _ARRIVED:
            self._barred.add(self._next)
        else:
            self._here = self._next
        self._barred -= {last, self._here}
        path = self._path(last)
        self._next = path[min(1, len(path) - 1)]
        changes = self._model.predict(np.tile(state, (_ACTIONS, 1)), self._actions)
        ends = place + changes[:, system.position] / self._cell
        best = np.linalg.norm(ends - (goal if self._next == last else self._next), axis=1).argmin()
        self._expected = ends[best]
        mode, reason = (
            (Mode.NON_NOMINAL, "a move failed") if failed else (Mode.NOMINAL, "on its way")
        )
        route = self._origin + self._cell * np.array(path)
        return Decision(self._actions[best].copy(), mode, reason, route=route)

    def _path(self, goal: Cell) -> list[Cell]:
        parents: dict[Cell, Cell | None] = {}
        frontier: list[tuple[float, float, Cell, Cell | None]] = [(0.0, 0.0, self._here, None)]
        while frontier and goal not in parents and len(parents) < _MOST_CELLS:
            _, cost, cell, parent = heapq.heappop(frontier)
            if cell not in parents:
                parents[cell] = parent
                for move in self._moves:
                    other = tuple(a + b for a, b in zip(cell, move, strict=True))
                    if other not in parents and other not in self._barred:
                        more = cost + math.hypot(*move)
                        heapq.heappush(frontier, (more + math.dist(other, goal), more, other, cell))
        if goal not in parents:
            raise WalledInError("the goal is walled in: no way of free cells leads to it")
        path = [goal]
        while (parent := parents[path[-1]]) is not None:
            path.append(parent)
        return path[::-1]
