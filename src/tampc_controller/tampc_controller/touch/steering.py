"""How a system that cannot move in every direction gets about, as its nominal model tells."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tampc_controller.learning.model import NominalModel

_ACTIONS = 2000
_ONE_WAY = 0.7  # length of the mean direction of motion, above which a system has to steer
_MARGIN = 1.15  # on the tightest turn, so that a route can be followed


@dataclass(frozen=True)
class Steering:
    """A body that moves forwards, and turns as it goes."""

    forward: float  # rad from the system's first angle to its mean direction of motion
    radius: float  # m, of a tight turn
    slip: float  # rad from forwards at which it can move without turning
    swing: float  # rad from forwards at which it moves in a tight turn; negative is outwards
    weak_angles: tuple[float, ...] = ()  # at which its drive cannot turn it against a wall

    @classmethod
    def of(cls, model: NominalModel, weak_angles: tuple[float, ...] = ()) -> Self | None:
        """Try many actions on `model`. Return None if it has no angle, or need not steer."""
        system, state = model.system, model.examples.states[0]
        if not system.angles:
            return None
        shape = (_ACTIONS, system.action_size)
        draws = np.random.default_rng(0).uniform(-0.25, 1.25, shape).clip(0, 1)  # limits included
        actions = system.action_low + draws * (system.action_high - system.action_low)
        changes = model.predict(np.tile(state, (_ACTIONS, 1)), actions)
        moves, turns = changes[:, :2] @ [1, 1j], np.abs(changes[:, system.angles[0]])
        if abs(moves.sum()) <= _ONE_WAY * np.abs(moves).sum() or not turns.any():
            return None
        bearings = np.angle(moves / moves.sum())
        sharp = turns >= np.quantile(turns, 0.98)
        straight = (np.abs(moves) > model.step_length / 2) & (turns < 0.1 * turns.max())
        return cls(
            forward=math.remainder(np.angle(moves.sum()) - state[system.angles[0]], math.tau),
            radius=_MARGIN * float(np.median(np.abs(moves[sharp]) / turns[sharp])),
            swing=float(np.median((bearings * np.sign(changes[:, system.angles[0]]))[sharp])),
            weak_angles=weak_angles,
            slip=float(np.abs(bearings[straight]).max(initial=0)),
        )
