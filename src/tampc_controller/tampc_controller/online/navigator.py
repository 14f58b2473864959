"""The default method's addition to Algorithm 1: remember what was felt, and plan round it."""

import math
import os

import numpy as np

from tampc_controller.arrays import Array
from tampc_controller.episode import Goal
from tampc_controller.errors import InputError, WalledInError
from tampc_controller.learning.model import NominalModel
from tampc_controller.mapping.belief import Belief, Memory
from tampc_controller.mapping.enclosure import is_enclosed
from tampc_controller.mapping.route import find_route, resampled
from tampc_controller.mapping.search import TURNING_RADIUS
from tampc_controller.mapping.steering import Steering
from tampc_controller.measures import QuadraticGoalCost, wrap
from tampc_controller.online.transition import Transition
from tampc_controller.planning.barriers import Barriers
from tampc_controller.planning.costs import CostTerm, GoalCost, RouteCost, TurnCost
from tampc_controller.settings import Settings

_NEAREST_BARRIERS = 64
_LEVER = float(os.environ.get('LEVER',1.0))  # turning radii that a radian counts as
_ON_ROUTE = 2  # cells
_ROUTE_LIFE = int(os.environ.get('LIFE',20))  # steps
_NO_WAY = 1 / 6  # radii: contacts this close together leave no way between them
_NO_WAY_FOUND = 1.2  # radii: at the step limit, a ring this loose is the reason given
_LEAST_SHORTFALL = 0.25  # of the intended move: less may be the model's own error
_SURE_FORCE = 1.6  # of the predicted
_LEAST_FORCE = 0.5  # of the predicted: with less, it is not a wall that stopped the motion


class Navigator:
    """Turns transitions into a belief, and the belief into what MPPI plans with."""

    def __init__(self, model: NominalModel, settings: Settings, goal: Goal, memory: Memory) -> None:
        """Start from `memory`, and compile the search so that no control step waits for that."""
        self._model, self._settings, self._goal = model, settings, goal
        self._step = model.step_length
        self._threshold = model.threshold * settings.nominal.threshold_scale
        self._free_places: list[Array] = []  # the first and the latest
        self._steps = self._route_expires = self._traps = 0
        self._steering = steering = Steering.of(model)
        radius = settings.contacts.radius * self._step
        self.belief = Belief(radius, memory, steering.radius / TURNING_RADIUS if steering else None)
        self._lever = _LEVER * self._steering.radius if self._steering else 0.0
        self._side_taken_at = np.zeros(2)
        self.side = 0  # of the turn that is being made against an obstacle
        self._route: Array = np.empty((0, 3))
        self._ahead = self._route  # the part of it that a plan can cover
        trial = Belief(1.0, Memory(np.array([[0.0, 0.0, 1.0, 0.0]])))
        find_route(trial, np.zeros(3), Goal(np.ones(2), 0.1, 1))

    @property
    def route(self) -> Array:
        """The waypoints to the goal, (n, 2) m."""
        return self._route[:, :2]

    @property
    def gives_route_cost(self) -> bool:
        """Whether `goal_cost` is in steps, rather than in the system's own units."""
        plain_goal = isinstance(self._model.system.goal_cost, QuadraticGoalCost)
        return self._settings.contacts.route and plain_goal

    def observe(self, transition: Transition) -> None:
        """Take in a step.

        Raises:
            WalledInError: The contacts felt in this episode leave no way to the goal.
        """
        self._steps += 1
        start, end = transition.state[:2], transition.next_state[:2]
        errors = (transition.residual / self._model.expected_error)[:2]
        hindered = np.linalg.norm(errors) > self._threshold
        self.belief.add_crossing(start, end, unhindered=not hindered)
        if not self._free_places or np.linalg.norm(end - start) > self._step / 2:
            self._free_places[1:] = [(start + end) / 2]
        if hindered and (direction := self._obstacle_direction(transition)) is not None:
            self.belief.add_contact(end, direction)
            self._route_expires = 0
            self._check_for_ring(_NO_WAY, "it cannot be reached")
        if self._steps == self._goal.max_steps - 1:
            self._check_for_ring(_NO_WAY_FOUND, "the steps have run out")

    def note_trap(self) -> None:
        """Take in that the system is stuck: if it was turning, the other way is next."""
        self._traps += 1
        self._route_expires = 0
        if self._traps % int(os.environ.get("FLIP", 2)) == 0:
            self.side = -self.side

    def goal_cost(self, state: Array) -> CostTerm:
        """Find the route from `state`, and return the cost of not getting on along it."""
        mppi, contacts, goal = self._settings.mppi, self._settings.contacts, self._goal
        if not contacts.route:
            return GoalCost(goal.position, mppi.terminal_weight)
        self._update_route(state)
        reach = 1.4 * mppi.horizon * self._step
        self._ahead = ahead = resampled(self._route, self._lever, self.belief.cell, reach)
        if not self.gives_route_cost:
            return GoalCost(ahead[-1, :2], mppi.terminal_weight)
        spot = (self._route[:, :2] == state[:2]).all(axis=1)
        if spot.sum() > int(os.environ.get("PV", 2)):  # a turn against an obstacle, wherever that takes the centre
            return TurnCost(self._route[spot][-1, 2] - self._route[0, 2] , self._route[0, 2], self._lever / self._step)
        arrival = goal.tolerance / 2 if goal.distance(ahead[-1]) < goal.tolerance / 2 else 0.0
        return RouteCost(ahead, self._lever, self._step, arrival)

    def barriers(self, state: Array) -> Barriers | None:
        """Return the nearest contacts for the rollouts to stop at, but none that the route tries."""
        contacts, width = self.belief.contacts, self._settings.contacts.barrier_width
        if not (len(contacts) and width):
            return None
        nearest = np.linalg.norm(contacts[:, :2] - state[:2], axis=1).argsort(kind="stable")
        barriers = Barriers(contacts[nearest[:_NEAREST_BARRIERS]], width * self._step / 2)
        return barriers.open_along(self._ahead[:, :2])

    def _update_route(self, state: Array) -> None:
        """Keep the rest of the route while it is being followed, so that ties do not flicker."""
        cell = self.belief.cell
        if np.linalg.norm(state[:2] - self._side_taken_at) > self._lever:
            self.side = 0
        angle = state[self._model.system.angles[0]] if self._steering else 0.0
        if self._steps < self._route_expires and (self._route[1, :2] != self._route[0, :2]).any():
            route = resampled(self._route, self._lever, cell / 2, np.inf)
            near = route[:-1][: 2 + int(4 * self._step / cell)] - [*state[:2], angle]
            gaps = np.linalg.norm([near[:, 0], near[:, 1], self._lever * wrap(near[:, 2])], axis=0)
            if gaps.argmin() > 0 and gaps.min() < _ON_ROUTE * cell:
                self._route = route[gaps.argmin() :]
                return
        pose = np.array([*state[:2], angle])
        self._route = route = find_route(self.belief, pose, self._goal, self._steering, self.side)
        if self._steering and np.array_equal(route[1, :2], pose[:2]):
            self.side, self._side_taken_at = int(np.sign(route[2, 2] - route[1, 2]) if np.array_equal(route[2, :2], pose[:2]) else np.sign(route[1, 2] - angle)), pose[:2]
        self._route_expires = self._steps + _ROUTE_LIFE

    def _obstacle_direction(self, transition: Transition) -> Array | None:
        """Return the unit direction of what hindered a step, or None if it was not an obstacle.

        The push, less what sliding took of it, went into the obstacle, and so lies within the
        friction cone of its normal. The shortfall of motion counts as much as the sliding does,
        and decides alone if no force is sensed.
        """
        moved, shortfall = (transition.next_state - transition.state)[:2], -transition.residual[:2]
        intended = moved + shortfall
        direction: Array = shortfall / np.linalg.norm(shortfall)
        stopped = shortfall @ intended > _LEAST_SHORTFALL * intended @ intended
        if len(forces := list(self._model.system.forces)) == 2:
            felt = transition.next_state[forces]
            force, friction = np.linalg.norm([felt, felt - transition.residual[forces]], axis=1)
            stopped = force > _SURE_FORCE * friction or (stopped and force > _LEAST_FORCE * friction)
            sliding = moved / max(transition.moved, self._step / 8)
            direction = friction * (direction - sliding) - felt
        if transition.idle or not stopped or not direction.any():
            return None
        return direction / float(np.linalg.norm(direction))

    def _check_for_ring(self, radii: float, consequence: str) -> None:
        points, gap = self.belief.felt.contacts[:, :2], radii * self.belief.radius
        if all(is_enclosed(points, place, self._goal.position, gap) for place in self._free_places):
            raise WalledInError(
                f"the goal is walled in, and {consequence}: a closed ring of contacts lies between "
                f"here and there, with no gap wider than {gap:.3f} m"
            )
