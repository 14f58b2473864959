"""The space that a body is routed in: its position and its angles, measured in steps."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.learning.model import NominalModel
from tampc_controller.problem.system import System

_OWN_UNIT = 1 / 3  # an entry that moves by less than this share of the fastest has other units
_LEAST_TURN = 0.25  # rad: what is felt at one angle of a body holds about this far
_STEERS = 0.3  # share by which turning changes the motion of a body that has to steer
TURNING_MARGIN = 1.15  # on the tightest turn, so that a route can be followed
_MOST_STEPS = 2.5  # of turning, in a unit of heading
_ACTIONS = 1500


@dataclass(frozen=True)
class Space:
    """A configuration is some entries of a state, each divided by its `scale`.

    The first `places` of them say where the body is, and contacts are of those alone. A body
    whose motion depends on an angle has that, its heading, as one more.
    """

    entries: list[int]
    scale: Array
    periods: Array  # of each entry that wraps, else 0
    places: int

    @classmethod
    def of(cls, model: NominalModel) -> Self:
        """Find out from the model how far a step goes, and whether the body has to steer."""
        system, steps = model.system, model.ranges.change_range / 2
        turning = [each for each in system.angles if steps[each] > 2.01 * system.resolution[each]]
        heading = next((each for each in turning if _steers(model, each)), None)
        others = [each for each in turning if each not in system.position]
        entries = [each for each in (*system.position, *others) if each != heading]
        longest = max((steps[each] for each in entries if each not in system.angles), default=0)
        scale = np.where(steps > _OWN_UNIT * longest, longest, steps)
        for angle in system.angles:
            scale[angle] = max(steps[angle], _LEAST_TURN)
        if heading is not None:  # a step along a tight turn is a unit of heading
            changes = _trials(model, 0.0, heading)
            turns, lengths = (
                np.abs(changes[:, heading]),
                np.linalg.norm(changes[:, entries], axis=1),
            )
            sharp = turns >= np.quantile(turns, 0.98)
            curvature = longest / max(float(np.median(lengths[sharp] / turns[sharp])), 1e-12)
            scale[heading] = np.clip(
                curvature / TURNING_MARGIN, steps[heading], _MOST_STEPS * steps[heading]
            )
        places, entries = len(entries), entries if heading is None else [*entries, heading]
        periods = np.isin(entries, system.angles) * math.tau / scale[entries]
        return cls(entries, scale[entries], periods, places)

    @property
    def steered(self) -> bool:
        """Whether the last entry is a heading."""
        return len(self.entries) > self.places

    @property
    def planar(self) -> bool:
        """Whether places are points of a plane."""
        return self.places == 2 and not self.periods[:2].any()

    def configuration(self, states: Array) -> Array:
        """Return that of each state, or of each change of state."""
        return np.asarray(states[..., self.entries] / self.scale)

    def wrapped(self, differences: Array) -> Array:
        """Return differences of configurations, or of places, the short way round."""
        periods = self.periods[: differences.shape[-1]]
        turns = np.round(differences / np.where(periods, periods, 1))
        return np.asarray(differences - periods * turns)


def trial_actions(system: System) -> Array:
    """Return actions from all over the bounds, many of them at the limits or the middle."""
    draws = np.random.default_rng(0).uniform(-0.25, 1.25, (_ACTIONS, system.action_size))
    draws[::3] = np.round(2 * draws[::3]) / 2
    low, high = system.action_low, system.action_high
    return np.asarray(low + draws.clip(0, 1) * (high - low))


def _steers(model: NominalModel, angle: int) -> bool:
    """Return whether the same actions move the position another way once `angle` has turned."""
    system = model.system
    linear = [each for each in system.position if each not in system.angles]
    before, after = (_trials(model, turn, angle)[:, linear] for turn in (0.0, math.pi / 2))
    return bool(np.linalg.norm(after - before) > _STEERS * np.linalg.norm(before))


def _trials(model: NominalModel, turn: float, angle: int) -> Array:
    """Return what some actions do from a usual state, once its `angle` has turned by `turn`."""
    system = model.system
    actions = trial_actions(system)
    states = np.tile(model.examples.states[0], (len(actions), 1))
    states[:, angle] += turn
    return model.predict(system.wrapped(states), actions)
