"""How a node's process takes Ctrl-C and SIGTERM. It imports nothing that takes time."""

import importlib
import os
import signal
from collections.abc import Callable
from types import FrameType


def on_termination(handler: Callable[[int, FrameType | None], object] | signal.Handlers) -> None:
    """Handle both Ctrl-C and SIGTERM with `handler`, also a Ctrl-C that launch has held back."""
    signal.signal(signal.SIGINT, handler)
    signal.signal(signal.SIGTERM, handler)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


def executable(module: str, interrupted_status: int = 0) -> Callable[[], int]:
    """Return the `main` of `module`, made to end at once on a signal during its slow imports."""

    def main() -> int:
        # An exception would be printed, or be swallowed by the library that is being imported.
        on_termination(lambda *_: os._exit(interrupted_status))
        return int(importlib.import_module(module).main())

    return main
