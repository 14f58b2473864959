"""Whether the sensed force can be that of surroundings, which only ever resist a move."""

import math
from collections.abc import Sequence

from tampc_common.arrays import Array
from tampc_common.errors import FaultError

_ENOUGH = 5  # steps
_ALONG, _AGAINST = 0.5, -0.2  # cosines between the force and the intended move


class ForceCheck:
    """Counts the steps on which the force went with the intended move, against it, or across.

    A step counts only if it was blocked or the force changed, so that a bias is no evidence.

    Args:
        layout: The entries of a state.
        touch: The least force that counts, N; 0 counts nothing.
    """

    def __init__(self, layout: Sequence[str], touch: float) -> None:
        axes = [axis for axis in "xyz" if touch and {axis, f"force_{axis}"} <= set(layout)]
        self._position = [layout.index(axis) for axis in axes]
        self._force = [layout.index(f"force_{axis}") for axis in axes]
        self._touch = touch
        self._along = self._against = self._across = 0

    def see(self, state: Array, expected: Array, next_state: Array) -> None:
        """Take in a step, and the change of state that it would have made in free space."""
        intended, force = expected[self._position], next_state[self._force]
        length, size = math.hypot(*intended), math.hypot(*force)
        if not length or size <= self._touch:
            return
        ahead, change = intended / length, force - state[self._force]
        blocked = (next_state - state)[self._position] @ ahead < length / 2
        if not blocked and math.hypot(*change) <= self._touch:
            return
        if (cosine := force @ ahead / size) < _AGAINST:
            self._against += 1
        elif cosine <= _ALONG:
            self._across += 1
        elif blocked or change @ ahead > self._touch:
            self._along += 1

    def check(self) -> None:
        """Raise a FaultError once it is plain that the force has the wrong sign."""
        if self._along >= _ENOUGH + 2 * self._against:
            raise FaultError(
                "the force has the wrong sign: it pushed the tool onward "
                f"{self._share(self._along)}. It must be that of the environment on the tool; "
                "reverse the parameter wrench.sign"
            )

    def doubt(self) -> str:
        """Return what speaks against the force's axes, or "" if little does."""
        if (odd := self._along + self._across) < max(_ENOUGH, self._against / 2):
            return ""
        return (
            f"the force did not resist the move {self._share(odd)}; "
            "check wrench.sign, wrench.tool_frame, wrench.mounting and wrench.bias"
        )

    def _share(self, steps: int) -> str:
        return f"in {steps} of {self._along + self._against + self._across} steps with a force"
