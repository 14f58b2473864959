"""The default method's addition to Algorithm 1: remember what was felt, and plan round it."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Array
from tampc_common.errors import WalledInError
from tampc_common.goal import Goal
from tampc_controller.learning.model import NominalModel
from tampc_controller.planning.costs import CostTerm, GoalCost
from tampc_controller.problem.decision import Memory
from tampc_controller.problem.measures import QuadraticGoalCost, wrap
from tampc_controller.problem.system import System
from tampc_controller.settings.schema import Settings
from tampc_controller.touch import memory_file
from tampc_controller.touch.barriers import Barriers
from tampc_controller.touch.belief import CELLS_PER_RADIUS, Belief, Evidence
from tampc_controller.touch.contact import obstacle_direction
from tampc_controller.touch.costs import RouteCost, TurnCost
from tampc_controller.touch.enclosure import is_enclosed
from tampc_controller.touch.route import corners, find_route, resampled
from tampc_controller.touch.search import TURNING_RADIUS
from tampc_controller.touch.steering import Steering
from tampc_controller.traps.guide import Guide
from tampc_controller.traps.transition import Transition

_AGAINST = 0.2  # of the sharpest turn: what a recovery may turn against the chosen side
_NEAREST_BARRIERS = 64
_ON_ROUTE = 2  # cells
_ROUTE_LIFE = 20  # steps
_TRAPS_A_SIDE = 2  # after which a turn against an obstacle is tried the other way
_HARD_TO_LEAVE = 0.8  # rad of turning against one obstacle
_NO_WAY = 1 / 6  # radii: contacts this close together leave no way between them
_NO_WAY_FOUND = 1.2  # radii: at the step limit, a ring this loose is the reason given


class Navigator(Guide):
    """Turns transitions into a belief, and the belief into what MPPI plans with.

    Attributes:
        side: The way that a steered body is turning against an obstacle: +1, -1, or 0 for none.
    """

    def __init__(self, model: NominalModel, settings: Settings, goal: Goal, memory: Memory) -> None:
        """Start from `memory`, and compile the search so that no control step waits for that."""
        super().__init__(model, settings, goal, memory)
        self._step = model.step_length
        self._threshold = model.threshold * settings.nominal.threshold_scale
        self._steering = steering = Steering.of(model, settings.contacts.weak_angles)
        self._lever = steering.radius if steering else 0.0  # m that a radian counts as
        radius = settings.contacts.radius * self._step
        cell = steering.radius / TURNING_RADIUS if steering else radius / CELLS_PER_RADIUS
        self.belief = Belief(radius, cell, Evidence(**memory))
        self.side, self._side_taken_at, self._turn_began = 0, np.zeros(2), 0.0
        self._free_places: list[Array] = []  # the first and the latest
        self._steps = self._traps = self._route_expires = 0
        self._route: Array = np.empty((0, 3))
        self._ahead = self._route  # the part of it that a plan can cover
        if settings.traps.normalisation == "steady" and self.counts_in_steps:
            self.trap_weight = (settings.residual.reach * model.step_length) ** 2
        trial = Belief(1.0, 0.5, Evidence(np.array([[0.0, 0.0, 1.0, 0.0]])))
        find_route(trial, np.zeros(3), Goal(np.ones(2), 0.1, 1))

    @classmethod
    def serves(cls, system: System) -> bool:
        """Return whether `system` moves in a plane."""
        return system.position_size == 2

    @classmethod
    def load_memory(cls, path: Path, system: System) -> Memory:
        """Read the contacts and the track of earlier episodes."""
        return asdict(memory_file.load_memory(path, system))

    def save_memory(self, path: Path, last_state: Array | None, state: Array) -> None:
        """Write all that is believed."""
        if last_state is not None:
            self.belief.add_crossing(last_state[:2], state[:2], unhindered=False)
        memory_file.save_memory(self.belief.as_memory(), path, self._model.system)

    @property
    def counts_in_steps(self) -> bool:
        """Whether the objective is in steps, rather than in the system's own units."""
        plain_goal = isinstance(self._model.system.goal_cost, QuadraticGoalCost)
        return self._settings.contacts.route and plain_goal

    def observe(self, transition: Transition) -> None:
        """Take in a step.

        Raises:
            WalledInError: The contacts felt in this episode leave no way to the goal.
        """
        self._steps += 1
        start, end = transition.state[:2], transition.next_state[:2]
        hindered = self._model.position_error(transition.residual) > self._threshold
        self.belief.add_crossing(start, end, unhindered=not hindered)
        if not self._free_places or np.linalg.norm(end - start) > self._step / 2:
            self._free_places[1:] = [(start + end) / 2]
        if hindered and (direction := obstacle_direction(self._model, transition)) is not None:
            self.belief.add_contact(end, direction)
            self._route_expires = 0
            self._check_for_ring(_NO_WAY * self.belief.radius, "the goal is walled in")
        if self._steps == self._goal.max_steps - 1:
            verdict = "the steps have run out, and the goal seems walled in"
            self._check_for_ring(_NO_WAY_FOUND * self.belief.radius, verdict)

    def note_trap(self) -> None:
        """Take in that the system is stuck."""
        self._traps += 1
        self._give_wider_berth()
        self._route_expires = 0
        if self._traps % _TRAPS_A_SIDE == 0:
            self.side = -self.side

    def objective(self, state: Array) -> tuple[CostTerm, int]:
        """Find the route from `state`, and return the cost of not getting on along it."""
        mppi, goal = self._settings.mppi, self._goal
        if not self._settings.contacts.route:
            return super().objective(state)
        angle = state[self._model.system.angles[0]] if self._steering else 0.0
        pose = np.array([*state[:2], angle])
        if not self._follow_route(pose):
            self._find_route(pose)
        reach = 1.4 * mppi.horizon * self._step  # a diagonal step is the longest
        self._ahead = ahead = resampled(self._route, self._lever, self.belief.cell, reach)
        if not self.counts_in_steps:  # the system's own cost, of a goal that moves along the route
            return GoalCost(ahead[-1, :2], mppi.terminal_weight), mppi.horizon
        if len(turn := self._turn_on_the_spot(pose)) > 2:  # wherever that takes the centre
            cost = TurnCost(turn[-1] - turn[0], turn[0], self._lever / self._step)
            return cost, self._settings.recovery.horizon  # like recovery, it is a local matter
        arrival = goal.tolerance / 2 if goal.distance(ahead[-1]) < goal.tolerance / 2 else 0.0
        return RouteCost(ahead, self._lever, self._step, arrival), mppi.horizon

    def constraint(self, state: Array) -> Barriers | None:
        """Return the nearest contacts, to stop rollouts at; none that the route tries."""
        contacts, width = self.belief.contacts, self._settings.contacts.barrier_width
        if not (len(contacts) and width):
            return None
        nearest = np.linalg.norm(contacts[:, :2] - state[:2], axis=1).argsort(kind="stable")
        barriers = Barriers(contacts[nearest[:_NEAREST_BARRIERS]], width * self._step / 2)
        return barriers.open_along(self._ahead[:, :2])

    def allows(self, changes: Array) -> NDArray[np.bool_]:
        """Return which changes do not undo a turn against an obstacle."""
        if not self.side:
            return super().allows(changes)
        turns = self.side * changes[:, self._model.system.angles[0]]
        return np.asarray(turns >= -_AGAINST * np.abs(turns).max())

    def outlook(self) -> dict[str, Any]:
        """Return the contacts, and the corners of the route."""
        return {"contacts": self.belief.contacts, "route": corners(self._route[:, :2])}

    def _follow_route(self, pose: Array) -> bool:
        """Keep the rest of the route while the system gets on along it, so that no tie flickers."""
        if self._steps >= self._route_expires or np.array_equal(*self._route[:2, :2]):
            return False
        cell = self.belief.cell
        route = resampled(self._route, self._lever, cell / 2, _ROUTE_LIFE * 50 * self._step)
        near = route[:-1][: 2 + int(4 * self._step / cell)] - pose
        gaps = np.linalg.norm([near[:, 0], near[:, 1], self._lever * wrap(near[:, 2])], axis=0)
        self._route = route[gaps.argmin() :]
        return bool(gaps.argmin() > 0 and gaps.min() < _ON_ROUTE * cell)

    def _find_route(self, pose: Array) -> None:
        if np.linalg.norm(pose[:2] - self._side_taken_at) > self._lever:
            self.side = 0
        self._route = find_route(self.belief, pose, self._goal, self._steering, self.side)
        self._route_expires = self._steps + _ROUTE_LIFE
        if len(turn := self._turn_on_the_spot(pose)) > 1:
            if not self.side:
                self._turn_began = pose[2]
            self.side, self._side_taken_at = int(np.sign(turn[-1] - turn[0])), pose[:2]
            if abs(wrap(np.asarray(pose[2] - self._turn_began))) > _HARD_TO_LEAVE:
                self._give_wider_berth()

    def _give_wider_berth(self) -> None:
        """Have a steered body try walls half as often: any try may wedge it for good."""
        if self._steering:
            self.belief.radius = 2 * self._settings.contacts.radius * self._step

    def _turn_on_the_spot(self, pose: Array) -> Array:
        """Return the angles of the route's first waypoints, as long as they are at `pose`."""
        here = np.logical_and.accumulate((self._route[:, :2] == pose[:2]).all(axis=1))
        return np.asarray(self._route[here, 2])

    def _check_for_ring(self, gap: float, verdict: str) -> None:
        points = self.belief.felt.contacts[:, :2]
        if all(is_enclosed(points, place, self._goal.position, gap) for place in self._free_places):
            raise WalledInError(
                f"{verdict}: a closed ring of contacts lies between here and there, "
                f"with no gap wider than {gap:.3f} m"
            )
