"""Recovery for a system that cannot back out: try bold actions, and keep one that works."""

import numpy as np

from tampc_controller.arrays import Array
from tampc_controller.learning.model import NominalModel
from tampc_controller.online.transition import Transition, distances

_CANDIDATES = 64
_BOLD = 0.6  # of the longest move
_WORKS = 0.3  # of the predicted move
_AGAINST = 0.2  # of the sharpest turn


def shake(model: NominalModel, last: Transition, side: int, rng: np.random.Generator) -> Array:
    """Return the last action if it moved the system, or else another that should move it far.

    Args:
        model: The nominal model.
        last: The step just made.
        side: +1 or -1 if the system's first angle must not be turned the other way, or 0.
        rng: Draws each entry from its two limits and its middle.
    """
    system, state = model.system, last.next_state
    levels = rng.integers(3, size=(_CANDIDATES, system.action_size)) / 2
    actions = np.vstack(
        [last.action, system.action_low * (1 - levels) + system.action_high * levels]
    )
    changes = model.predict(np.tile(state, (len(actions), 1)), actions)
    lengths = distances(system, state + changes, state)
    suitable = lengths >= _BOLD * lengths.max()
    if side:
        turns = side * changes[:, system.angles[0]]
        suitable &= turns >= -_AGAINST * np.abs(turns).max()
    suitable[0] &= last.moved > _WORKS * last.expected
    action: Array = actions[suitable.argmax()]
    return action
