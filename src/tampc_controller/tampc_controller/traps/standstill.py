"""Noticing that a system gets nowhere, even if nothing about it surprises the model."""

from collections import deque

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.learning.model import NominalModel

_STEPS = 20


class Standstill:
    """Watches whether the position stays within about a step of one place."""

    def __init__(self, model: NominalModel) -> None:
        self._system = model.system
        self._steps = model.ranges.change_range[model.system.position] / 2
        self._states: deque[Array] = deque(maxlen=_STEPS + 1)

    def restart(self) -> None:
        """Forget the states so far."""
        self._states.clear()

    def remark(self, state: Array) -> str:
        """Take in a state, and return the end of a reason if there has been no progress."""
        self._states.append(state)
        if len(self._states) <= _STEPS:
            return ""
        offsets = self._system.wrapped(np.array(self._states) - state)[:, self._system.position]
        if (offsets.std(axis=0) > self._steps / 2).any():
            return ""
        return f"; but there has been no progress for {_STEPS} steps"
