"""The cheapest likely way to the goal over a belief, with unknown space counted as free."""

import math

import numpy as np

from tampc_common.arrays import Array
from tampc_common.goal import Goal
from tampc_controller.problem.system import System
from tampc_controller.touch import bending, sampling, search
from tampc_controller.touch.belief import DETAIL, Belief
from tampc_controller.touch.body.planes import Planes
from tampc_controller.touch.body.sweeping import no_solid
from tampc_controller.touch.cells import Cells
from tampc_controller.touch.hazard import Field, scratch
from tampc_controller.touch.moves import Moves
from tampc_controller.touch.retracing import along_track
from tampc_controller.touch.ring import Gaps, find_ring
from tampc_controller.touch.space import Space

_SIDEWAYS = 0.25  # of a lone contact; one whose wall's line is known has 0
_CORE = 0.25  # radii round a contact, within which swept space counts for nothing
_GROWTH = 0.3, 0.65  # power of a wall's contacts by which their radius grows: in a plane; beyond
_THINNING = 0.3, 1.0  # beyond a plane, a radius grows by at most this share of its way aside:
_PATIENCE = 66  # the least at first, and the most after this many contacts
_BODY_RADIUS = 0.4
_RETRACING = 1.0  # extra cost of going over old ground, so that a wall is followed to its end
_GOAL_CLEARANCE = 0.6  # of the goal's distance from the nearest contact
_DETOUR = 3.0  # times the straight way
_BEARABLE = 4.0  # times the extent of the contacts: the hazard that the cheapest route may have
_LATTICE = 3  # the most dimensions in which a free body's route is searched for; beyond, sampled
_EFFORTS = ((1.15, 1, 12_000), (2.0, 2, 12_000), (5.0, 2, 100_000))  # greed, coarseness, nodes

# Of a ring of contacts round the body or the goal, in radii:
NO_WAY = 0.22  # contacts this close together leave no way between them
_RING = 1.6  # and with no gap wider than this, the gaps are tried one by one
_IN_SIGHT = 3.0  # steps

# Of a cornered body:
_CORNERED_WEIGHT = 0.3
_CORNERED_SIDEWAYS = 0.1  # it can leave a wall only at a glancing angle
_ROOM, _CRAMPED = 2.5, 3.0  # turning radii to keep from a wall, and the extra cost of none

# With a remembered way to the goal:
_STRANGE, _FAMILIAR = 1.0, 0.6  # extra cost of leaving it, by over this many radii
_CAUTION = 20.0  # multiplies the memory's hazards, so that no wall is tried again
_SHORT_CUT, _DARING = 0.1, 0.1  # the same two, for cutting its corners
_KNOWN_FRONT = 0.3  # radii before a wall, from where it is no hazard
_KNOWN_SIDEWAYS = -0.3  # moving along one is free


class Router:
    """Finds routes to one goal, as configurations along which angles do not wrap."""

    def __init__(
        self, system: System, space: Space, moves: Moves, goal: Goal, weak_angles: tuple[float, ...]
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
        self._home: Array | None = None
        self._familiar: Cells | None = None
        self._gaps: Gaps | None = None
        self._searches, self._weight = 0, 1.0  # of every hazard, at one radius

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
        self._home = start if self._home is None else self._home
        self._searches += 1
        path = np.array([start, start + self.offset(start)])
        if self._moves.free and not (len(belief.places) or belief.body):
            return path
        if belief.body and len(self._goals) == 1 and self._searches == 1:
            belief.body.fill(self.goal)
        field, probe = self._field(belief), self._probe(belief, start)
        near = scratch(field)
        if (known := self._remembered(belief, field, start)) is not None:
            return known
        if probe is not None and math.dist(start, probe) < _IN_SIGHT:
            return np.array([start, probe])
        if self._moves.free and (len(start) > _LATTICE or belief.body):
            guess = np.vstack([start, last[1:]]) if len(last) > 1 else path
            goals = start + self.matters * self._space.wrapped(self._goals - start)
            solid = belief.body.solid if belief.body else no_solid()
            world = sampling.World(field, near, solid, self._planes(belief), *self._bounds, self.matters)
            path = sampling.sampled(world, guess, goals, self._searches)
            self.goal = self._goals[
                np.linalg.norm(self.matters * (goals - path[-1]), axis=1).argmin()
            ]
            return path
        for greed, coarseness, budget in _EFFORTS:
            query = self._query(belief, start, side, greed, coarseness)
            query = query if probe is None else query._replace(goal=probe)
            path, hazard = search.cheapest_path(field, near, query, budget)
            if hazard < math.inf:
                break
        if len(belief.places) and probe is None and not (self._familiar or self._moves.cornered):
            self._weigh_hazards(belief, hazard)
        path = np.vstack([path, path[-1] + self.offset(path[-1]) if probe is None else probe])
        if not self._moves.free:
            return path
        return bending.straightened(field, near, path, 2 * DETAIL * belief.radius)

    def _probe(self, belief: Belief, start: Array) -> Array | None:
        """Return where to go to try a gap, if a ring of contacts lies before the goal."""
        if (
            not (self._moves.free and self._space.planar and self.matters.all())
            or self._familiar
            or belief.body
        ):
            return None
        closed_gap = NO_WAY * belief.radius
        touched = np.linalg.norm(belief.places - start, axis=1) < closed_gap
        inside = start - closed_gap * belief.normals[touched].sum(axis=0) / max(touched.sum(), 1)
        ring = find_ring(
            belief.places, inside, self.goal, _RING * belief.radius, closed_gap, belief.swept
        )
        self._gaps = self._gaps or Gaps(closed_gap)
        if ring is None:
            return None
        return self._gaps.next_try(start, belief.places[ring], belief.normals[ring])

    def _remembered(self, belief: Belief, field: Field, start: Array) -> Array | None:
        """Return the memory's way to the goal, pulled taut, unless a wall has appeared on it."""
        if not (self._familiar and self._moves.free) or belief.firm[belief.remembered :].any():
            return None
        track, spacing = belief.remembered_track, 2 * DETAIL * belief.radius
        stops = start + self._space.wrapped(
            track[Cells(spacing, self._space.periods).add(track)] - start
        )
        end = int(np.linalg.norm(self.offset(stops), axis=1).argmin())
        if (path := along_track(field, stops, spacing, start, end)) is None:
            return None
        path = np.vstack([path, path[-1] + self.offset(path[-1])])
        field = field._replace(
            strange=_SHORT_CUT,
            familiar=field.swept,
            familiar_sizes=field.swept_sizes,
            weights=field.weights * _DARING,
        )
        return bending.tightened(field, scratch(field), path, spacing)

    def _weigh_hazards(self, belief: Belief, hazard: float) -> None:
        """Once only narrow gaps are left, let the way to each count again, so they go in turn."""
        bearable = _BEARABLE * (belief.radius + math.hypot(*np.ptp(belief.places, axis=0)))
        change = min(max(bearable / max(hazard, 1e-9), 0.25), 1.5)
        self._weight = min(max(self._weight * change, 1e-4), 1.0)

    def _field(self, belief: Belief) -> Field:
        size, cornered, familiar = self._space.places, self._moves.cornered, self._known_way(belief)
        sideways, weights = _SIDEWAYS * (belief.support == 1), self._weight / belief.crowd
        radii = belief.radius * belief.support ** _GROWTH[size > 2]
        if size > 2:  # an opening is easily missed there, so try densely near the straight way
            thinning = np.clip(len(radii) / _PATIENCE, *_THINNING)
            radii = radii.clip(0, belief.radius + thinning * self._aside(belief.places))
        if belief.body:  # which tells better how far an obstacle reaches
            radii[:] = _BODY_RADIUS * belief.radius
        fronts = np.full(len(radii), np.inf)
        if cornered:
            sideways[:], radii[:] = _CORNERED_SIDEWAYS, belief.radius
            weights *= _CORNERED_WEIGHT
        if familiar:  # no need to try for a better way
            sideways[: belief.remembered] = _KNOWN_SIDEWAYS
            fronts[: belief.remembered] = np.inf if cornered else _KNOWN_FRONT * belief.radius
            weights[: belief.remembered] *= _CAUTION
        to_goal = np.linalg.norm(self._space.wrapped(belief.places - self.goal[:size]), axis=1)
        clearance = self.matters[:size].all() * _GOAL_CLEARANCE * to_goal.min(initial=belief.radius)
        return Field(
            centres=belief.places + DETAIL * belief.radius * belief.normals,
            normals=belief.normals,
            radii=radii,
            sideways=sideways,
            fronts=fronts,
            weights=weights,
            firm=belief.firm | cornered,  # where its centre has been, it may have faced otherwise
            core=_CORE * belief.radius,
            periods=self._space.periods[:size],
            swept=belief.swept.table,
            swept_sizes=belief.swept.sizes,
            retracing=_RETRACING * (not (familiar or cornered or belief.body)),
            familiar=(familiar or belief.swept).table,
            familiar_sizes=(familiar or belief.swept).sizes,
            strange=_STRANGE * bool(familiar),
            goal=self.goal[:size],
            goal_clearance=float(clearance),
            berth=float(cornered * _ROOM * self._space.periods[-1] / math.tau),
            cramped=_CRAMPED,
        )

    def _planes(self, belief: Belief) -> Planes:
        count = len(belief.places) * bool(belief.body)
        places, normals = belief.places[:count], belief.directions[:count]
        to_goal = self.goal - places
        radii = np.full(count, sampling.Q["pr"])
        beyond = (to_goal * normals).sum(axis=1) > 0
        radii[beyond] = radii[beyond].clip(0, np.linalg.norm(to_goal[beyond], axis=1))
        return Planes(places, normals, radii, sampling.Q["pw"] * (1 + belief.firm[:count]))

    def _aside(self, places: Array) -> Array:
        """Return the distance of each from the straight way."""
        assert self._home is not None
        size = places.shape[1]
        way, offsets = (
            self.offset(self._home)[:size],
            self._space.wrapped(places - self._home[:size]),
        )
        shares = (offsets @ way / max(float(way @ way), 1e-9)).clip(0, 1)
        return np.asarray(np.linalg.norm(offsets - shares[:, None] * way, axis=1))

    def _known_way(self, belief: Belief) -> Cells | None:
        """Return the cells near the memory's track, if that leads to the goal."""
        track, size = belief.remembered_track, self._space.places
        if not len(track):
            self._familiar = None
        elif self._searches == 1:
            gaps = self.matters[:size] * self._space.wrapped(track - self.goal[:size])
            if np.linalg.norm(gaps, axis=1).min() <= 3 * self.tolerance:
                self._familiar = Cells(_FAMILIAR * belief.radius, self._space.periods[:size])
                self._familiar.add_round(track)
        return self._familiar

    def _query(
        self, belief: Belief, start: Array, side: int, greed: float, coarseness: int
    ) -> search.Query:
        assert self._home is not None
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


def resampled(route: Array, spacing: float, length: float, corners: bool = False) -> Array:
    """Return waypoints `spacing` apart along the first `length` of a route, and maybe its own."""
    along = along_route(route)
    end = min(along[-1], length)
    stops = np.linspace(0, end, 2 + int(end / spacing))
    stops = np.union1d(stops, along[along < end]) if corners else stops
    return np.column_stack([np.interp(stops, along, values) for values in route.T])


def along_route(route: Array) -> Array:
    """Return the length of a route up to each of its waypoints."""
    return np.concatenate([[0], np.linalg.norm(np.diff(route, axis=0), axis=1).cumsum()])


def _aversion(headings: int, weak_angles: tuple[float, ...]) -> Array:
    """Return a cost for each heading, which falls to 0 at 45 degrees from the weak ones."""
    if headings == 1 or not weak_angles:
        return np.zeros(headings)
    offsets = np.arange(headings)[:, None] * math.tau / headings - np.array(weak_angles)
    least = np.arccos(np.cos(offsets).max(axis=1))
    return np.asarray(np.cos(2 * np.minimum(least, math.pi / 4)).clip(0))
