"""The default method's addition to Algorithm 1: remember what was felt, and plan round it."""

import os

import numpy as np

from tampc_controller.arrays import Array
from tampc_controller.episode import Goal
from tampc_controller.errors import WalledInError
from tampc_controller.learning.model import NominalModel
from tampc_controller.mapping.belief import Belief, Memory
from tampc_controller.mapping.enclosure import is_enclosed
from tampc_controller.mapping.route import find_route, resampled
from tampc_controller.measures import QuadraticGoalCost
from tampc_controller.online.transition import Transition
from tampc_controller.planning.barriers import Barriers
from tampc_controller.planning.costs import CostTerm, GoalCost, RouteCost
from tampc_controller.settings import Settings

_NEAREST_BARRIERS = 64
_NO_WAY = 1 / 6  # radii: contacts this close together leave no way between them
_NO_WAY_FOUND = 2.5  # radii: at the step limit, a ring this loose is the reason given
_LEAST_FORCE = 0.5  # of the predicted: with less, it is not a wall that stopped the motion


class Navigator:
    """Turns transitions into a belief, and the belief into what MPPI plans with."""

    def __init__(self, model: NominalModel, settings: Settings, goal: Goal, memory: Memory) -> None:
        """Start from `memory`, and compile the search so that no control step waits for that."""
        self._model, self._settings, self._goal = model, settings, goal
        self._step = model.step_length
        self._threshold = model.threshold * settings.nominal.threshold_scale
        self._free_places: list[Array] = []  # the first and the latest
        self._steps = 0
        self.belief = Belief(settings.contacts.radius * self._step, memory)
        self.route: Array = np.empty((0, 2))
        trial = Belief(1.0, Memory(np.array([[0.0, 0.0, 1.0, 0.0]])))
        find_route(trial, np.zeros(2), Goal(np.ones(2), 0.1, 1), np.zeros(2), 0.0)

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
        shortfall = -transition.residual[:2]
        hindered = np.linalg.norm(shortfall / self._model.expected_error[:2]) > self._threshold
        self.belief.add_crossing(start, end, unhindered=not hindered)
        if not self._free_places or np.linalg.norm(end - start) > self._step / 2:
            self._free_places[1:] = [(start + end) / 2]
        if hindered and self._met_a_wall(transition):
            self.belief.add_contact(end, shortfall / np.linalg.norm(shortfall))
            self._check_for_ring(_NO_WAY, "it cannot be reached")
        if self._steps == self._goal.max_steps - 1:
            self._check_for_ring(_NO_WAY_FOUND, "the steps have run out")

    def goal_cost(self, state: Array) -> CostTerm:
        """Find the route from `state`, and return the cost of not getting on along it."""
        mppi, contacts, goal = self._settings.mppi, self._settings.contacts, self._goal
        if not contacts.route:
            return GoalCost(goal.position, mppi.terminal_weight)
        turn = contacts.turning * self._step
        heading = self._heading(state) if turn else np.zeros(2)
        self.route = find_route(self.belief, state[:2], goal, heading, turn)
        ahead = resampled(self.route, self.belief.cell, 1.4 * mppi.horizon * self._step)
        if not self.gives_route_cost:
            return GoalCost(ahead[-1], mppi.terminal_weight)
        arrival = goal.tolerance / 2 if goal.distance(ahead[-1]) < goal.tolerance / 2 else 0.0
        return RouteCost(ahead, self._step, arrival)

    def barriers(self, state: Array) -> Barriers | None:
        """Return the nearest contacts, for the rollouts to stop at."""
        contacts, width = self.belief.contacts, self._settings.contacts.barrier_width
        if not (len(contacts) and width):
            return None
        nearest = np.linalg.norm(contacts[:, :2] - state[:2], axis=1).argsort(kind="stable")
        return Barriers(contacts[nearest[:_NEAREST_BARRIERS]], width * self._step / 2)

    def _met_a_wall(self, transition: Transition) -> bool:
        forces = list(self._model.system.forces)
        felt = transition.next_state[forces]
        predicted = felt - transition.residual[forces]
        pushed = np.linalg.norm(felt) >= _LEAST_FORCE * np.linalg.norm(predicted)
        intended = (transition.next_state - transition.state - transition.residual)[:2]
        return bool(pushed and not transition.idle and intended @ transition.residual[:2] < 0)

    def _heading(self, state: Array) -> Array:
        """Return the mean direction of motion over all actions; near 0 if any is possible."""
        actions = self._model.examples.actions
        moves = self._model.predict(np.tile(state, (len(actions), 1)), actions)[:, :2]
        heading: Array = moves.sum(axis=0) / max(np.linalg.norm(moves, axis=1).sum(), 1e-12)
        return heading

    def _check_for_ring(self, radii: float, consequence: str) -> None:
        points, gap = self.belief.felt.contacts[:, :2], radii * self.belief.radius
        if all(is_enclosed(points, place, self._goal.position, gap) for place in self._free_places):
            raise WalledInError(
                f"the goal is walled in, and {consequence}: a closed ring of contacts lies between "
                f"here and there, with no gap wider than {gap:.3f} m"
            )
