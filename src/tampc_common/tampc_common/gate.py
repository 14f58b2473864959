"""Holding a simulation's moves back, so that it can be watched."""

import threading
import time
from collections.abc import Callable

_CHECK_SECONDS = 0.05


class Gate:
    """Starts closed. While open, it lets a move through every `pace` s at most. Any thread's."""

    def __init__(self, pace: float) -> None:
        self._pace, self._next = pace, 0.0
        self._change = threading.Condition()
        self._paused, self._steps = True, 0

    def pause(self, paused: bool) -> None:
        """Hold the next move back, or let the moves go on."""
        with self._change:
            self._paused, self._steps = paused, 0
            self._change.notify_all()

    def step(self) -> None:
        """Let one more move through, and hold the next."""
        with self._change:
            self._paused, self._steps = True, self._steps + 1
            self._change.notify_all()

    def wait(self, check: Callable[[], None]) -> None:
        """Return when the next move may be made. `check` ends the wait by raising."""
        with self._change:
            while True:
                check()
                early = self._next - time.monotonic()
                if early <= 0 and (self._steps or not self._paused):
                    break
                self._change.wait(min(early, _CHECK_SECONDS) if early > 0 else _CHECK_SECONDS)
            self._steps, self._next = max(self._steps - 1, 0), time.monotonic() + self._pace
