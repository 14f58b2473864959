"""Random actions that keep a plant near its start, with no knowledge of what they do."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import FaultError
from tampc_controller.problem.system import System

_SCALES = (1 / 16, 1 / 8, 1 / 4, 1 / 2)  # of the actions' bounds, at which the plant is first tried
_CANDIDATES, _WAYS_BACK, _HORIZON = 24, 64, 30
_LONGEST_WAY = 6  # times the room, at the speed of the longest step
_HOME = 0.5  # of the room: a way back ends within it
_LEAST_MARGIN = 0.25  # of the longest step
_CAUTION = 2  # a way back may swing out so many times as far as is foreseen
_ERRORS_KEPT = 30
_PLANE = ("x", "y", "yaw")


class _Sketch:
    """A rough model of a step: quadratic in the action. With `turning`, x and y turn with yaw.

    Attributes:
        errors: (nx,) each, of its latest predictions.
    """

    def __init__(self, system: System, turning: bool) -> None:
        self._system = system
        self._plane = [system.state.index(name) for name in _PLANE] if turning else []
        self._scale = np.maximum(np.abs(system.action_low), np.abs(system.action_high))
        self._terms = np.triu_indices(1 + system.action_size)  # the linear ones come first
        quadratic = self._terms[0] > 0  # used only for what the others do not explain
        self._gram = np.diag(np.where(quadratic, 1e-3, 1e-6))
        self._weights, self._moments = np.zeros((2, len(quadratic), system.state_size))
        self.errors = deque([np.zeros(system.state_size)], maxlen=_ERRORS_KEPT)

    def learn(self, state: Array, action: Array, change: Array) -> None:
        self.errors.append(change - self.change(state, action))
        features = self._features(action)
        self._gram += np.outer(features, features)
        self._moments += np.outer(features, self._turned(change, -state))
        self._weights = np.linalg.solve(self._gram, self._moments)

    def change(self, states: Array, actions: Array) -> Array:
        return self._turned(self._features(actions) @ self._weights, states)

    def _features(self, actions: Array) -> Array:
        linear = np.insert(actions / self._scale, 0, 1.0, axis=-1)
        return np.asarray(linear[..., self._terms[0]] * linear[..., self._terms[1]])

    def _turned(self, changes: Array, states: Array) -> Array:
        if self._plane:
            (x, y, yaw), changes = self._plane, changes.copy()
            turned = (changes[..., x] + 1j * changes[..., y]) * np.exp(1j * states[..., yaw])
            changes[..., x], changes[..., y] = turned.real, turned.imag
        return changes


class Wanderer:
    """Draws each action uniformly from those after which it knows a way back.

    Args:
        system: Gives the actions' bounds, and which entries are the position or angles.
        move: Makes a step, and returns the state that it led to.
        start: The present state.
        reach: How far the position may get from that of `start`.
        rng: Draws the actions.
    """

    def __init__(
        self,
        system: System,
        move: Callable[[Array], Array],
        start: Array,
        reach: float,
        rng: np.random.Generator,
    ) -> None:
        self._system, self._move, self._reach, self._rng = system, move, reach, rng
        self._start = self._state = start
        kinds = {False, set(_PLANE) <= set(system.state)}
        self._sketches = [_Sketch(system, turning) for turning in sorted(kinds)]
        self._longest = 0.0  # step so far

    def steps(self) -> Iterator[tuple[Array, Array, Array]]:
        """Try the plant with small actions, and then yield state, action and next state for ever.

        Raises:
            FaultError: The plant does not move, or cannot be kept within the reach.
        """
        for scale in _SCALES:
            for _ in range(2 * self._system.action_size):
                self._step(scale)
            if 2 * self._longest > self._reach / 2:  # as the next would be
                raise FaultError(
                    f"a full action would move the plant by about {self._longest / scale:.2g}, "
                    f"so --reach must be at least twice that, not {self._reach:g}"
                )
        if self._longest <= self._length(self._system.resolution):
            raise FaultError("the plant does not move by more than the system's resolution")
        while True:
            yield self._step(1.0)

    def _step(self, scale: float) -> tuple[Array, Array, Array]:
        before, action = self._state, self._choose(scale)
        self._state = after = self._move(action)
        if self._length(after - self._start) > self._reach:
            raise self._beyond("has got")
        self._longest = max(self._longest, float(self._length(after - before)))
        for sketch in self._sketches:
            sketch.learn(before, action, self._system.wrapped(after - before))
        self._sketches.sort(key=lambda sketch: self._length(np.array(sketch.errors)).sum())
        return before, action, after

    def _choose(self, scale: float) -> Array:
        sketch = self._sketches[0]
        error = self._length(np.array(sketch.errors)).max()
        room = max(self._reach - max(2 * error, _LEAST_MARGIN * self._longest), self._reach / 4)
        for count in (1, _CANDIDATES):  # most often, the first will do
            actions = self._draw(count, scale)
            ends = self._state + sketch.change(self._state, actions)
            if (farthest := self._farthest(ends, room)).min() <= room:
                break
        away = self._length(ends - self._start)
        best = np.lexsort((np.maximum(farthest, room), np.maximum(away, room)))[0]
        if away[best] > self._reach:
            raise self._beyond("would get")
        return np.array(actions[best])

    def _beyond(self, verb: str) -> FaultError:
        return FaultError(
            f"the plant {verb} farther from where it began than --reach {self._reach:g}; "
            "it drifts, or needs more room to turn back"
        )

    def _farthest(self, states: Array, room: float) -> Array:
        """Return how far out the best way back leads from each state: (n, nx) -> (n,).

        A way back holds one action. Where there is none, the nearer state still ranks first.
        """
        away = self._length(states - self._start)
        best = np.where(away <= _HOME * room / 2, away, np.inf)
        sketch, actions = self._sketches[0], self._draw(_WAYS_BACK, 1.0)
        speeds = self._length(sketch.change(self._state, actions))
        brisk = actions[speeds >= np.median(speeds)]  # a slow one may be the sketch's own error
        actions = np.tile(brisk, (len(states), 1, 1))
        stride = max(1.0, _LONGEST_WAY * room / _HORIZON / self._longest) if self._longest else 1.0
        states, origin = states[:, None], away[:, None]
        farthest, home = origin, np.minimum(_HOME * room, 0.9 * origin)
        for _ in range(_HORIZON):
            if best.max() <= room:
                break
            states = states + stride * sketch.change(states, actions)
            distances = self._length(states - self._start)
            farthest = np.maximum(farthest, origin + _CAUTION * (distances - origin))
            best = np.minimum(best, np.where(distances < home, farthest, np.inf).min(axis=1))
        return np.where(best < np.inf, best, _HORIZON * room + away)

    def _draw(self, count: int, scale: float) -> Array:
        low, high = self._system.action_low, self._system.action_high
        idle = np.clip(0, low, high)
        return np.asarray(idle + scale * (self._rng.uniform(low, high, (count, len(low))) - idle))

    def _length(self, changes: Array) -> Array:
        """Return the size of the position's part of changes of state: (..., nx) -> (...)."""
        position = self._system.wrapped(changes)[..., : self._system.position_size]
        return np.asarray(np.linalg.norm(position, axis=-1))
