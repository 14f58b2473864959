"""How much each contact is to be feared, and how far off. Lengths are in steps."""

import math

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.touch.belief import DETAIL, Belief
from tampc_controller.touch.body.planes import Planes
from tampc_controller.touch.body.sweeping import Solid, no_solid
from tampc_controller.touch.cells import Cells
from tampc_controller.touch.hazard import Field
from tampc_controller.touch.space import Space

_SIDEWAYS = 0.25  # of a lone contact; one whose wall's line is known has 0
_REACH = 0.7, 1.0  # radii of a lone contact's hazard: in a plane; beyond
_CORE = 0.25  # of that, within which swept space counts for nothing
_GROWTH = 0.3, 0.65  # power of a wall's contacts by which their radius grows: in a plane; beyond
_THINNING = 0.3, 1.0  # beyond a plane, a radius grows by at most this share of its way aside:
_PATIENCE = 66  # the least at first, and the most after this many contacts
_RETRACING = 1.0  # extra cost of going over old ground, so that a wall is followed to its end
_GOAL_CLEARANCE = 0.6  # of the goal's distance from the nearest contact
_BEARABLE = 4.0  # times the extent of the contacts: the hazard that the cheapest route may have

# Of a body with a shape, which tells better how far an obstacle reaches:
_BODY_RADIUS = 1.2, 0.4  # radii: without torques, and with them
_PLANE_WEIGHT = 30.0

# Of a cornered body:
_CORNERED_WEIGHT = 0.3
_CORNERED_SIDEWAYS = 0.1  # it can leave a wall only at a glancing angle
_ROOM, _CRAMPED = 2.5, 3.0  # turning radii to keep from a wall, and the extra cost of none

# With a remembered way to the goal:
_STRANGE = 1.0  # extra cost of leaving it
_CAUTION = 20.0  # multiplies the memory's hazards, so that no wall is tried again
_KNOWN_FRONT = 0.3  # radii before a wall, from where it is no hazard
_KNOWN_SIDEWAYS = -0.3  # moving along one is free
_STAND_OFF = 0.05  # by which a body with a shape keeps from the memory's planes
_UNKNOWN = 300.0  # multiplies the hazard of the space that it has never been in


class Wariness:
    """Turns a belief into costs, for one journey.

    Attributes:
        familiar: The cells near a remembered way to the goal, if there is one.
    """

    def __init__(
        self, space: Space, cornered: bool, home: Array, journey: Array, matters: Array
    ) -> None:
        """The `journey` is the straight way from `home` to the goal, whose `matters` are given."""
        self._space, self._cornered, size = space, cornered, space.places
        self._home, self._journey = home[:size], journey[:size]
        self._goal_is_a_place = bool(matters[:size].all())
        self._weight = 1.0  # of every hazard, at one radius
        self.familiar: Cells | None = None

    def field(self, belief: Belief, goal: Array) -> Field:
        """Return the hazards of the contacts, as places."""
        size, cornered, familiar = self._space.places, self._cornered, self.familiar
        sideways, weights = _SIDEWAYS * (belief.support == 1), self._weight / belief.crowd
        fronts = np.full(len(weights), np.inf)
        if cornered:
            sideways[:] = _CORNERED_SIDEWAYS
            weights *= _CORNERED_WEIGHT
        if familiar:  # no need to try for a better way
            sideways[: belief.remembered] = _KNOWN_SIDEWAYS
            fronts[: belief.remembered] = np.inf if cornered else _KNOWN_FRONT * belief.radius
            weights[: belief.remembered] *= 1 if belief.body else _CAUTION
        reach = belief.radius * _REACH[size > 2 or cornered]
        to_goal = np.linalg.norm(self._space.wrapped(belief.places - goal[:size]), axis=1)
        clearance = self._goal_is_a_place * _GOAL_CLEARANCE * to_goal.min(initial=belief.radius)
        return Field(
            centres=belief.places + DETAIL * belief.radius * belief.normals,
            normals=belief.normals,
            radii=self._radii(belief, reach),
            sideways=sideways,
            fronts=fronts,
            weights=weights,
            firm=belief.firm | cornered,  # where its centre has been, it may have faced otherwise
            core=_CORE * reach,
            periods=self._space.periods[:size],
            swept=belief.swept.table,
            swept_sizes=belief.swept.sizes,
            retracing=_RETRACING * (not (familiar or cornered or belief.body)),
            familiar=(familiar or belief.swept).table,
            familiar_sizes=(familiar or belief.swept).sizes,
            strange=_STRANGE * bool(familiar and not belief.body),
            goal=goal[:size],
            goal_clearance=float(clearance),
            berth=float(cornered * _ROOM * self._space.periods[-1] / math.tau),
            cramped=_CRAMPED,
        )

    def planes(self, belief: Belief, goal: Array) -> Planes:
        """Return the planes of the contacts, none of which shuts off the goal. A point has none."""
        count = len(belief.places) * bool(belief.body and belief.body.from_torques)
        places, normals = belief.places[:count].copy(), belief.directions[:count]
        weights = _PLANE_WEIGHT * (1 + belief.firm[:count])
        if self.familiar:
            places[: belief.remembered] -= _STAND_OFF * normals[: belief.remembered]
        radii, beyond = np.full(count, belief.radius), ((goal - places) * normals).sum(axis=1) > 0
        radii[beyond] = radii[beyond].clip(0, np.linalg.norm(goal - places[beyond], axis=1))
        return Planes(places, normals, radii, weights)

    def solid(self, belief: Belief) -> Solid:
        """Return the hazards of the space round the body."""
        solid = belief.body.solid if belief.body else no_solid()
        return solid._replace(unknown=solid.unknown * _UNKNOWN) if self.familiar else solid

    def note_route(self, belief: Belief, hazard: float) -> None:
        """Once only narrow gaps are left, let the way to each count again, so they go in turn."""
        if len(belief.places) and not (self.familiar or self._cornered):
            bearable = _BEARABLE * (belief.radius + math.hypot(*np.ptp(belief.places, axis=0)))
            change = min(max(bearable / max(hazard, 1e-9), 0.25), 1.5)
            self._weight = min(max(self._weight * change, 1e-4), 1.0)

    def _radii(self, belief: Belief, reach: float) -> Array:
        count, spatial = len(belief.places), self._space.places > 2
        if belief.body:
            return np.full(count, belief.radius * _BODY_RADIUS[belief.body.from_torques])
        if self._cornered:
            return np.full(count, belief.radius)
        radii: Array = reach * belief.support ** _GROWTH[spatial]
        if spatial:  # an opening is easily missed there, so try densely near the straight way
            thinning = np.clip(count / _PATIENCE, *_THINNING)
            radii = radii.clip(0, belief.radius + thinning * self._aside(belief.places))
        return radii

    def _aside(self, places: Array) -> Array:
        """Return the distance of each from the straight way."""
        way, offsets = self._journey, self._space.wrapped(places - self._home)
        shares = (offsets @ way / max(float(way @ way), 1e-9)).clip(0, 1)
        return np.asarray(np.linalg.norm(offsets - shares[:, None] * way, axis=1))
