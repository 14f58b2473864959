"""A tip that stays put though nothing that is felt holds it."""

import math
from typing import Any

from tampc_arm.motions import NEAR, Cycle
from tampc_common.arrays import Array


class Stillness:
    """Watches a spring whose controller cannot be probed."""

    def __init__(self, cycle: Cycle[Any]) -> None:
        self._cycle = cycle
        self._since: tuple[float, Array] | None = None  # and where

    def has_lasted(self, stalled: bool) -> bool:
        """Tell the cycle whether it is `stalled`; return whether it has been for too long."""
        cycle = self._cycle
        cycle.stalled = stalled
        if not (stalled and self._since and math.dist(cycle.position, self._since[1]) < NEAR / 2):
            self._since = cycle.time, cycle.position
        return bool(cycle.time - self._since[0] > 2 * cycle.settings.evidence.patience)
