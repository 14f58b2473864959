"""The cheapest likely way to a goal, over a belief. Lengths are in steps."""

import math
from collections.abc import Sequence

import numpy as np

from tampc_common.arrays import Array
from tampc_common.goal import Goal
from tampc_controller.problem.system import System
from tampc_controller.touch import bending, retracing, sampling, search
from tampc_controller.touch.belief import DETAIL, Belief
from tampc_controller.touch.hazard import Field, scratch
from tampc_controller.touch.moves import Moves
from tampc_controller.touch.ring import Gaps
from tampc_controller.touch.space import Space
from tampc_controller.touch.wariness import Wariness

_DETOUR = 3.0  # times the straight way
_LATTICE = 3  # the most dimensions in which a free body's route is searched for; beyond, sampled
_EFFORTS = ((1.15, 1, 12_000), (2.0, 2, 12_000), (5.0, 2, 100_000))  # greed, coarseness, nodes
_IN_SIGHT = 3.0  # the way to a gap that needs no search
_MARGIN = 0.15  # that bends keep from the bounds, along which a route would be hard to follow
_EXPLORING = 2  # searches, of which one may look for a wholly new way: that takes long
_ARRIVED = 3.0  # tolerances from the goal, within which a remembered track has reached it


class Router:
    """Finds routes to one goal, as configurations along which angles do not wrap.

    Attributes:
        goal: (D,) the configuration that is made for, of all those that would do.
        matters: (D,) 1 for the entries that the goal is given for, else 0.
        tolerance: The goal's least.
    """

    def __init__(
        self, system: System, space: Space, moves: Moves, goal: Goal, weak_angles: Sequence[float]
    ) -> None:
        self._space, self._moves = space, moves
        wanted, tolerances = np.zeros((2, system.state_size))
        wanted[system.position], tolerances[system.position] = goal.position, goal.tolerance
        self.goal = space.configuration(wanted)
        self._goals = np.vstack([self.goal, *(each / space.scale for each in goal.others)])
        self.matters = np.isin(space.entries, system.position).astype(np.float64)
        self.tolerance = float(space.configuration(tolerances)[self.matters > 0].min())
        self._bounds = np.ascontiguousarray(
            space.configuration(np.array([system.state_low, system.state_high]))
        )
        self._bounds[:, space.periods > 0] = [[-np.inf], [np.inf]]
        self._aversion = _aversion(len(moves.directions), weak_angles)
        self._gaps, self._searches = Gaps(), 0

    def offset(self, configuration: Array) -> Array:
        """Return the way from a configuration straight to the goal."""
        return np.asarray(self.matters * self._space.wrapped(self.goal - configuration))

    def find(self, belief: Belief, start: Array, last: Array, side: int) -> Array:
        """Return waypoints, (n, D), from `start` to the goal.

        Args:
            belief: What is known of the obstacles.
            start: A configuration.
            last: What is left of the last route.
            side: +1 if the body may now turn against a wall only anticlockwise, -1, or 0.
        """
        self._searches += 1
        if self._searches == 1:
            self._set_out(belief, start)
        if not len(belief.remembered_track):
            self._wariness.familiar = None
        free, straight = self._moves.free, np.array([start, start + self.offset(start)])
        if free and not (len(belief.places) or belief.body):
            return straight
        field = self._wariness.field(belief, self.goal)
        known = self._remembered(belief, field, start)
        if belief.body or (free and known is None and len(start) > _LATTICE):
            guess = np.vstack([start, last[1:]]) if len(last) > 1 else known
            return self._sampled(belief, field, straight if guess is None else guess)
        if known is not None:
            return retracing.pulled_taut(field, known, belief.radius)
        return self._searched(belief, field, start, side)

    def warm_up(self, belief: Belief) -> None:
        """Run the compiled code once on a short way, after which this router is of no use."""
        origin = np.zeros(len(self.goal))
        self._goals = origin[None] - 2
        self.find(belief, origin, origin[None], 0)

    def _set_out(self, belief: Belief, home: Array) -> None:
        space, track, size = self._space, belief.remembered_track, self._space.places
        gaps = self.matters[:size] * space.wrapped(track[:, None] - self._goals[:, :size])
        misses = np.linalg.norm(gaps, axis=-1).min(axis=0, initial=np.inf)
        self.goal = self._goals[misses.argmin()]
        self._home = home
        self._wariness = Wariness(
            space, self._moves.cornered, home, self.offset(home), self.matters
        )
        if misses.min() <= _ARRIVED * self.tolerance:
            self._wariness.familiar = retracing.cells_near(track, belief.radius, space)
        if belief.body and len(self._goals) == 1:
            belief.body.fill(self.goal)

    def _remembered(self, belief: Belief, field: Field, start: Array) -> Array | None:
        """Return the memory's way to the goal, unless a wall has appeared on it."""
        if not (self._wariness.familiar and self._moves.free):
            return None
        if belief.firm[belief.remembered :].any() or (belief.body and self._searches > 1):
            return None
        track = start + self._space.wrapped(belief.remembered_track - start)
        return retracing.along_track(field, track, belief.radius, start, self.offset)

    def _sampled(self, belief: Belief, field: Field, guess: Array) -> Array:
        planes, solid = self._wariness.planes(belief, self.goal), self._wariness.solid(belief)
        low, high = self._bounds + np.array([[_MARGIN], [-_MARGIN]])
        world = sampling.World(field, scratch(field), solid, planes, low, high, self.matters)
        goals = guess[0] + self.matters * self._space.wrapped(self._goals - guess[0])
        explore = not self._wariness.familiar and self._searches % _EXPLORING == 1
        path = sampling.sampled(world, guess, goals, self._searches, explore)
        self.goal = self._goals[np.linalg.norm(self.matters * (goals - path[-1]), axis=1).argmin()]
        return path

    def _searched(self, belief: Belief, field: Field, start: Array, side: int) -> Array:
        near, gap = scratch(field), None
        if self._moves.free and self._space.planar and self.matters.all():
            gap = None if self._wariness.familiar else self._gaps.next_try(belief, start, self.goal)
        if gap is not None and math.dist(start, gap) < _IN_SIGHT:
            return np.array([start, gap])
        for greed, coarseness, budget in _EFFORTS:
            query = self._query(belief, start, side, greed, coarseness)
            query = query if gap is None else query._replace(goal=gap)
            path, hazard = search.cheapest_path(field, near, query, budget)
            if hazard < math.inf:
                break
        if gap is None:
            self._wariness.note_route(belief, hazard)
        path = np.vstack([path, path[-1] + self.offset(path[-1]) if gap is None else gap])
        if not self._moves.free:
            return path
        return bending.straightened(field, near, path, 2 * DETAIL * belief.radius)

    def _query(
        self, belief: Belief, start: Array, side: int, greed: float, coarseness: int
    ) -> search.Query:
        space, moves = self._space, self._moves
        cell = coarseness * DETAIL * belief.radius
        if space.steered:  # finer than a sector of its tightest turn is of no use
            cell = coarseness * space.periods[-1] / search.SECTORS * 0.8
        elif space.places > 2:
            cell *= 3
        journey = float(np.linalg.norm(self.offset(self._home)))
        return search.Query(
            start=start,
            goal=self.goal,
            matters=self.matters,
            tolerance=1e-6 if moves.free else max(self.tolerance / 2, cell),
            low=self._bounds[0],
            high=self._bounds[1],
            periods=space.periods,
            moves=moves.directions,
            free=moves.free,
            cell=cell,
            coarsening=0.15 if space.steered else 0.5,
            greed=greed * (1.3 if len(start) > 2 and not moves.cornered else 1),
            home=self._home,
            detour=_DETOUR * journey + 10 * belief.radius,
            touching=float(moves.cornered * (DETAIL * belief.radius + 1.5 * cell)),
            side=side,
            aversion=self._aversion,
        )


def _aversion(headings: int, weak_angles: Sequence[float]) -> Array:
    """Return a cost for each heading, which falls to 0 at 45 degrees from the weak ones."""
    if headings == 1 or not weak_angles:
        return np.zeros(headings)
    offsets = np.arange(headings)[:, None] * math.tau / headings - np.array(weak_angles)
    least = np.arccos(np.cos(offsets).max(axis=1))
    return np.asarray(np.cos(2 * np.minimum(least, math.pi / 4)).clip(0))
