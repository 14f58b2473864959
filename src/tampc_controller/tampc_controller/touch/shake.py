"""Recovery for a system that cannot back out: try bold actions, and keep one that works."""

import numpy as np

from tampc_controller.traps.recovery import Choice, PlanWith, Recovery
from tampc_controller.traps.transition import Transition, distances

_CANDIDATES = 64
_BOLD = 0.6  # of the longest move
_WORKS = 0.3  # of the predicted move


class Shaking(Recovery):
    """Each entry of an action is drawn from its two limits and its middle."""

    def act(self, last: Transition, plan: PlanWith) -> Choice:
        """Return the last action if it moved the system, or another that should move it far."""
        system, state = self._system, last.next_state
        levels = self._rng.integers(3, size=(_CANDIDATES, system.action_size)) / 2
        actions = np.vstack(
            [last.action, system.action_low * (1 - levels) + system.action_high * levels]
        )
        changes = self._model.predict(np.tile(state, (len(actions), 1)), actions)
        lengths = distances(system, state + changes, state)
        suitable = (lengths >= _BOLD * lengths.max()) & self._guide.allows(changes)
        suitable[0] &= last.moved > _WORKS * last.expected
        return actions[suitable.argmax()], None
