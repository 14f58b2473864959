"""Child processes that cannot outlive their parent, or get in its way."""

import ctypes
import fcntl
import os
import signal
from collections.abc import Callable
from contextlib import suppress

_PR_SET_PDEATHSIG = 1
_NICENESS = 10


def end_with_parent(parent: int) -> Callable[[], None]:
    """Return what a child of `parent` calls to have Linux end it when that dies, by any cause."""
    prctl = ctypes.CDLL(None).prctl

    def tie() -> None:
        prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
        if os.getppid() != parent:
            os._exit(1)

    return tie


def wake_when_input_closes() -> None:
    """Have Linux continue this process when the pipe on its standard input loses its writer.

    A stopped process acts on no SIGTERM. With its parent as that writer, it wakes to do so.
    """
    fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(0, fcntl.F_SETSIG, signal.SIGCONT)
    fcntl.fcntl(0, fcntl.F_SETFL, os.O_ASYNC)


def yield_the_processor() -> None:
    """Let every thread of this process give way to those that control the robot."""
    for thread in os.listdir("/proc/self/task"):
        with suppress(OSError):  # it has ended, or is nicer already
            os.setpriority(os.PRIO_PROCESS, int(thread), _NICENESS)
