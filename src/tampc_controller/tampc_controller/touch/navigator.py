"""The default method's guide: remember what was felt, and plan round it. Lengths are in steps."""

import math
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
from tampc_controller.problem.measures import QuadraticGoalCost
from tampc_controller.problem.system import System
from tampc_controller.settings.schema import Settings
from tampc_controller.touch import memory_file
from tampc_controller.touch.barriers import Barriers
from tampc_controller.touch.belief import Belief
from tampc_controller.touch.body.hypotheses import HypothesisSets
from tampc_controller.touch.body.occupancy import Occupancy
from tampc_controller.touch.costs import RouteCost, TurnCost
from tampc_controller.touch.evidence import Witness
from tampc_controller.touch.moves import Moves
from tampc_controller.touch.polylines import along_route, resampled
from tampc_controller.touch.pursuit import Pursuit
from tampc_controller.touch.ring import NO_WAY, find_ring
from tampc_controller.touch.route import Router
from tampc_controller.touch.search import SECTORS
from tampc_controller.touch.space import Space
from tampc_controller.touch.turning import Turning, first_turn
from tampc_controller.traps.guide import Guide
from tampc_controller.traps.transition import Transition

_SPACING = 1 / 12  # radii between the waypoints that MPPI is given
_ON_ROUTE = 2  # of those
_CUT, _BODY_CUT = 0.2, 0.02  # by which a move may miss a waypoint: of a point, and of an arm
_AGAINST = 0.2  # of the sharpest turn: what a recovery may turn against the chosen side
_GRAZE = 0.6  # of a move: a touch after so much of it shows too little of a wall to turn by
_NEAREST_BARRIERS = 64


class Navigator(Guide):
    """Turns steps into evidence, that into a belief, and that into a route for MPPI to follow."""

    def __init__(self, model: NominalModel, settings: Settings, goal: Goal, memory: Memory) -> None:
        """Start from `memory`, and compile the search so that no control step waits for that."""
        super().__init__(model, settings, goal, memory)
        self._space = space = Space.of(model)
        contacts = settings.contacts
        self._moves, self._turning = Moves.of(model, space), Turning(space)
        self._pursuit = Pursuit.of(model, space) if self._moves.free else None
        self._witness = Witness(model, space, settings.nominal.threshold_scale, contacts.forces)
        self._spacing = _SPACING * contacts.radius
        self.belief = self._belief(memory)
        plain_goal = isinstance(model.system.goal_cost, QuadraticGoalCost)
        self._counts_in_steps = contacts.route and plain_goal
        if settings.traps.normalisation == "steady" and self._counts_in_steps:
            self.trap_weight = (settings.residual.reach * model.step_length) ** 2
        self._touching = False
        self._warm_up()
        self.set_goal(goal)

    @classmethod
    def load_memory(cls, path: Path, system: System) -> Memory:
        """Read the contacts and the track of earlier episodes."""
        return asdict(memory_file.load_memory(path, system)) if path.exists() else {}

    def save_memory(self, path: Path, last_state: Array | None, state: Array) -> None:
        """Write all that is believed."""
        space = self._space
        if last_state is not None:
            start, end = space.configuration(np.array([last_state, state]))[:, : space.places]
            self.belief.add_crossing(start, start + space.wrapped(end - start))
        evidence = memory_file.in_units(self.belief.evidence(), space)
        memory_file.save_memory(evidence, path, self._model.system)

    def set_goal(self, goal: Goal) -> None:
        """Head for another goal, with all that has been felt."""
        super().set_goal(goal)
        weak_angles = self._settings.contacts.weak_angles
        self._router = Router(self._model.system, self._space, self._moves, goal, weak_angles)
        self._route: Array = np.empty((0, len(self._space.entries)))
        self._ahead, self._stale = self._route, True  # the part that a plan can cover
        self._free_places: list[Array] = []  # the first and the latest

    def observe(self, transition: Transition) -> None:
        """Take in a step.

        Raises:
            WalledInError: The contacts felt in this episode leave no way to the goal.
        """
        verdict, belief = self._witness.judge(transition), self.belief
        start, end, before = verdict.start, verdict.end, len(belief.places)
        belief.retract(verdict.mistaken)
        if not self._free_places or math.dist(start, end) > 0.5:
            self._free_places[1:] = [(start + end) / 2]
        first, self._touching = not self._touching, verdict.direction is not None
        if verdict.direction is None:
            belief.disprove(start, end, self._witness.gate / 2)
        elif not (self._moves.cornered and first and verdict.made > _GRAZE):
            belief.add_contact(end, verdict.direction, verdict.doubt)
            self._check_for_ring()
        belief.add_crossing(start, end)
        self._stale |= verdict.direction is not None or len(belief.places) != before

    def note_trap(self) -> None:
        """Take in that the system is stuck."""
        self._turning.note_trap()
        self._stale = True

    def anticipated(self, state: Array) -> Array:
        """Return `state` less its noise, and moved on by the actions that have yet to arrive."""
        return self._witness.anticipated(state)

    def objective(self, state: Array) -> tuple[CostTerm, int]:
        """Find the route from `state`, and return the cost of not getting on along it."""
        if not self._settings.contacts.route:
            return super().objective(state)
        mppi, space, router = self._settings.mppi, self._space, self._router
        here = space.configuration(state)
        if self._stale or not self._follow_route(here):
            self._find_route(here)
        reach = mppi.horizon * math.sqrt(space.places)  # a diagonal step is the longest
        self._ahead = ahead = resampled(self._route, self._spacing, reach)
        if not self._counts_in_steps:  # the system's own cost, of a goal that moves along the route
            return GoalCost(self._positions(ahead)[-1], mppi.terminal_weight), mppi.horizon
        if self._moves.cornered:
            turn, unit = first_turn(self._route), space.scale[-1]
            if abs(turn) > 1.5 * space.periods[-1] / SECTORS:  # wherever that takes the centre
                turning = TurnCost(space.entries[-1], turn * unit, here[-1] * unit, 1 / unit)
                return turning, self._settings.recovery.horizon  # as local a matter as recovery
        arrived = math.hypot(*router.offset(ahead[-1])) < router.tolerance / 2
        matters = router.matters if arrived or space.steered else np.ones_like(here)
        arrival = arrived * router.tolerance / 2
        cost = RouteCost(
            ahead, np.array(space.entries), space.scale, matters, self._moves.free, arrival
        )
        return cost, mppi.horizon

    def suggestion(self, state: Array) -> Array | None:
        """Return actions that follow the route, if the model is simple enough to invert."""
        if not (self._pursuit and self._counts_in_steps):
            return None
        offset = self._space.wrapped(self._space.configuration(state) - self._ahead[0])
        length = along_route(self._ahead)[-1]
        waypoints = resampled(self._route, 2 * self._spacing, length, corners=True)
        cut = _BODY_CUT if self.belief.body else _CUT
        return self._pursuit.actions(waypoints, offset, self._settings.mppi.horizon, cut)

    def constraint(self, state: Array) -> Barriers | None:
        """Return the nearest contacts, to stop rollouts at; none that the route tries."""
        width, position = self._settings.contacts.barrier_width, self._model.system.position
        if not (width and len(contacts := self._contacts())):
            return None
        distances = np.linalg.norm(contacts[:, : len(position)] - state[position], axis=1)
        nearest = contacts[distances.argsort(kind="stable")[:_NEAREST_BARRIERS]]
        barriers = Barriers(nearest, width * self._model.step_length / 2)
        return barriers.open_along(self._positions(self._ahead))

    def allows(self, changes: Array) -> NDArray[np.bool_]:
        """Return which changes undo no turn against an obstacle, and push an arm into none."""
        if self.belief.body and len(self.belief.places):
            pushes = self._space.configuration(changes) @ self.belief.directions[-3:].T
            return np.asarray(pushes.max(axis=1) <= np.quantile(pushes.max(axis=1), 0.2))
        turns = self._turning.side * changes[:, self._space.entries[-1]]
        return np.asarray(turns >= -_AGAINST * np.abs(turns).max())

    def outlook(self) -> dict[str, Any]:
        """Return the contacts and the route, by the system's position."""
        contacts = self.belief.touches if self.belief.body else self._contacts()
        return {"contacts": contacts, "route": self._positions(self._route)}

    def _belief(self, memory: Memory) -> Belief:
        space, robot = self._space, self._model.system.robot
        contacts = self._settings.contacts
        kind = Occupancy if contacts.forces else HypothesisSets
        body = kind(robot, space.scale) if robot else None
        return Belief(space, contacts.radius, memory_file.in_steps(memory, space), body)

    def _contacts(self) -> Array:
        places, directions = map(self._positions, (self.belief.places, self.belief.normals))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True).clip(1e-12)
        return np.hstack([places, directions])

    def _positions(self, configurations: Array) -> Array:
        system, space, size = self._model.system, self._space, configurations.shape[1]
        states = np.zeros((len(configurations), system.state_size))
        states[:, space.entries[:size]] = configurations * space.scale[:size]
        return states[:, system.position]

    def _follow_route(self, here: Array) -> bool:
        """Keep the rest of the route while the body gets on along it, so that no tie flickers."""
        if self._moves.cornered and first_turn(self._route):
            return False
        near = resampled(self._route, self._spacing / 2, 4.0 + self._spacing)
        gaps = np.linalg.norm(self._space.wrapped(near - here), axis=1)
        passed = along_route(near)[gaps.argmin()]
        self._route = np.vstack(
            [near[gaps.argmin()], self._route[along_route(self._route) > passed]]
        )
        on_route = gaps.min() < _ON_ROUTE * self._spacing + self._witness.noise
        return bool(passed > 0 and on_route and along_route(self._route)[-1] > 2 * self._spacing)

    def _find_route(self, here: Array) -> None:
        turning = self._turning
        if self._moves.cornered and turning.was_hard:  # any try may wedge it for good
            self.belief.radius = 2 * self._settings.contacts.radius
        self._route = self._router.find(self.belief, here, self._route, turning.side_at(here))
        self._stale = False
        if self._moves.cornered:
            turning.note_route(self._route)

    def _check_for_ring(self) -> None:
        space, gap = self._space, NO_WAY * self._settings.contacts.radius
        if not space.planar:
            return
        points, goal = self.belief.places[self.belief.remembered :], self._router.goal[:2]
        if all(
            find_ring(points, place, goal, gap, gap, self.belief.swept) is not None
            for place in self._free_places
        ):
            raise WalledInError(
                "the goal is walled in: a closed ring of contacts lies between here and there, "
                f"with no gap wider than {gap * space.scale[0]:.3f} m"
            )

    def _warm_up(self) -> None:
        space, origin = self._space, np.zeros(len(self._space.entries))
        belief = self._belief({})
        belief.add_contact(origin[: space.places], np.eye(space.places)[0])
        belief.add_crossing(origin[: space.places], origin[: space.places])
        Router(self._model.system, space, self._moves, self._goal, ()).warm_up(belief)
