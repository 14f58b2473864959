"""Was a step stopped, and along what? Lengths are in steps.

A plant may be noisy, weaker than its model, or later. None of that is a wall, so each is estimated
from the steps themselves, and only what they leave unexplained is a contact.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.learning.model import NominalModel
from tampc_controller.touch.space import Space
from tampc_controller.traps.transition import Transition

_LEAST_GATE = 0.12  # a smaller shortfall is never noticed
_SIGMAS = 3.0
_LEAST_SHORTFALL = 0.1  # of the intended move: less may be the model's own error
_LEAST_FORCE = 0.5  # of the predicted force: with less, the drive did not push at all
_SURE_FORCE = 1.6  # and with more, it pushed against something
_MOVED = 0.2  # of a step, or of the intended move
_SAME_SHARE = 0.04
_HISTORY, _LONGEST_LAG, _LONGEST_WINDOW = 40, 4, 4  # steps


@dataclass(frozen=True)
class Verdict:
    """What one step showed."""

    start: Array  # places, with noise smoothed
    end: Array
    direction: Array | None  # the unit direction that was stopped, if one was
    doubt: float = 0.0  # the error of each of its entries, if forces tell it
    mistaken: int = 0  # how many of the latest contacts have turned out to be none
    made: float = 0.0  # the share of the intended move that was made


class Witness:
    """Judges steps in turn.

    Attributes:
        gate: The least shortfall that is not noise.
    """

    def __init__(self, model: NominalModel, space: Space, scale: float, forces: bool) -> None:
        """`scale` multiplies the gate. Without `forces`, those that are sensed are ignored."""
        self._space, self._scale = space, scale
        self._forces = list(model.system.forces) if forces else []
        # E is a mean absolute error, which is 0.8 of a Gaussian's deviation.
        self._usual_error = float(self._places(model.expected_error).max()) / 0.8
        self.gate = scale * max(_LEAST_GATE, _SIGMAS * self._usual_error)
        self._force_noise, self._force_gate = None, 0.0
        if model.system.robot and forces:  # whose forces are all a contact's
            self._force_noise = float(model.expected_error[self._forces].max())
            self._force_gate = scale * self._force_noise * (len(self._forces) ** 0.5 + 3.5)
        self._predicted: deque[Array] = deque(maxlen=_HISTORY + _LONGEST_LAG)
        self._predicted.extend(np.zeros((_LONGEST_LAG, space.places)))
        self._moved: deque[Array] = deque(maxlen=_HISTORY)
        self._errors: deque[float] = deque(maxlen=_HISTORY)
        self._shares: deque[float] = deque([1.0] * 5, maxlen=5)  # of the intended moves, made
        self._last_share = 1.0
        self._lag = self._since_contact = self._contacts = 0
        self._place: Array | None = None
        self._stopped: Array | None = None

    @property
    def noise(self) -> float:
        """How much of the gate is owed to noise."""
        return self.gate - self._scale * _LEAST_GATE

    def judge(self, transition: Transition) -> Verdict:
        """Take in the next step."""
        space, measured = self._space, self._places(transition.next_state)
        moved = space.wrapped(measured - self._places(transition.state))
        self._moved.append(moved)
        self._predicted.append(moved - self._places(transition.residual))
        self._since_contact += 1
        mistaken = self._contacts if self._refit_lag() else 0
        intended, made = self._window()
        share = float(made @ intended) / max(float(intended @ intended), 1e-12)
        straight = math.dist(made, share * intended) < self.gate
        slowed = straight and share > _MOVED and math.hypot(*intended) > 2 * self.gate
        repeated, self._last_share = abs(share - self._last_share) < _SAME_SHARE, share
        if slowed and repeated and share < 1 - _LEAST_SHORTFALL:  # a wall cuts one step short
            mistaken = max(mistaken, int(self._stopped is not None))
            self._shares.extend([share] * 2)
        expected = self._gain() * intended
        self._stopped, doubt = None, 0.0
        felt = transition.next_state[self._forces]
        if self._force_noise is not None and math.hypot(*felt) > self._force_gate:
            self._stopped, doubt = -felt / math.hypot(*felt), self._force_noise / math.hypot(*felt)
        elif self._lag or not transition.idle:
            self._stopped = self._stop(expected, made, transition)
        if slowed and (repeated or self._stopped is None):
            self._shares.append(share)
        self._contacts += (self._stopped is not None) - mistaken
        self._refit_noise(self._predicted[-1 - self._lag], moved)
        return Verdict(*self._smooth(measured, moved), self._stopped, doubt, mistaken, share)

    def anticipated(self, state: Array) -> Array:
        """Return `state` less its noise, and moved on by the actions that have yet to arrive."""
        if self._place is None:
            return state
        place = self._place
        for late in range(self._lag):
            move = self._gain() * self._predicted[-1 - late]
            if self._stopped is None or move @ self._stopped < 0:
                place = place + move
        space, state = self._space, state.copy()
        shift = space.wrapped(place - self._places(state)) * space.scale[: space.places]
        state[space.entries[: space.places]] += shift
        return state

    def _places(self, values: Array) -> Array:
        return self._space.configuration(values)[: self._space.places]

    def _gain(self) -> float:
        return min(1.0, sorted(self._shares)[2])

    def _window(self) -> tuple[Array, Array]:
        """Return the intended and the true motion over enough steps to stand out from noise."""
        intended, made = np.zeros((2, self._space.places))
        for back in range(1, min(self._since_contact, _LONGEST_WINDOW, len(self._moved)) + 1):
            intended, made = (
                intended + self._predicted[-back - self._lag],
                made + self._moved[-back],
            )
            if math.hypot(*intended) > 1.4 * self.gate:
                break
        return intended, made

    def _stop(self, expected: Array, made: Array, transition: Transition) -> Array | None:
        """Return the direction of what hindered a step, or None if it was not an obstacle.

        The push, less what sliding took of it, went into the obstacle, and so lies within the
        friction cone of its normal. The shortfall counts as much as the sliding does, and decides
        alone if no force is sensed.
        """
        shortfall = expected - made
        if (size := math.hypot(*shortfall)) <= self.gate:
            return None
        direction = shortfall / size
        stopped = bool(shortfall @ expected > _LEAST_SHORTFALL * expected @ expected)
        if len(self._forces) == len(made) and self._force_noise is None:
            felt = transition.next_state[self._forces]
            force, friction = math.hypot(*felt), math.dist(felt, transition.residual[self._forces])
            stopped = force > _SURE_FORCE * friction or (
                stopped and force > _LEAST_FORCE * friction
            )
            direction = friction * (direction - made / max(math.hypot(*made), 1 / 8)) - felt
        if not (stopped and direction.any()):
            return None
        self._since_contact = 0
        return np.asarray(direction / math.hypot(*direction))

    def _refit_lag(self) -> bool:
        """Take the lag that explains the steps that moved clearly best; say if it is a new one."""
        moved, predicted = np.array(self._moved), np.array(self._predicted)
        (rows,) = np.nonzero(np.linalg.norm(moved, axis=1) > _MOVED)
        if len(rows) < 3:
            return False
        lagged = predicted[
            rows + len(predicted) - len(moved) - np.arange(_LONGEST_LAG + 1)[:, None]
        ]
        errors = (
            np.linalg.norm(moved[rows] - self._gain() * lagged, axis=-1).clip(0, 1).mean(axis=1)
        )
        if errors.min() > 0.6 * errors[self._lag] - 0.02:
            return False
        self._lag = int(errors.argmin())
        self._errors.clear()
        return True

    def _refit_noise(self, predicted: Array, moved: Array) -> None:
        """The model's own errors may be those of a lag or a gain, which are known by now."""
        if self._stopped is None and math.hypot(*moved) > _MOVED:
            gains = np.array([[self._gain()], [1.0]])  # walls close together can feign a low one
            self._errors.append(float(np.abs(gains * predicted - moved).max(axis=1).min()))
        if len(self._errors) >= 3:
            deviation = float(np.median(self._errors))  # of the largest of a few Gaussians, about
            if deviation > self._usual_error / 3:  # noise, then, of which the model knows better
                deviation = self._usual_error if deviation < 2 * self._usual_error else deviation
            self.gate = self._scale * max(_LEAST_GATE, _SIGMAS * deviation)

    def _smooth(self, measured: Array, moved: Array) -> tuple[Array, Array]:
        start = measured - moved if self._place is None else self._place
        trust = min(1.0, 3 * _LEAST_GATE / self.gate)
        if self._stopped is not None:  # it has been there for some steps
            expected = measured - moved / 2 * (trust < 1)
            trust = 0.0
        else:
            expected = start + self._gain() * self._predicted[-1 - self._lag]
        self._place = expected + trust * self._space.wrapped(measured - expected)
        return start, start + self._space.wrapped(self._place - start)
