"""The errors that TAMPC raises on purpose."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


class ExitStatus(IntEnum):
    """How a command or a node ended."""

    DONE = 0
    NOT_REACHED = 1
    BAD_INPUT = 2
    FAULT = 3
    INTERRUPTED = 130  # the shell's own status for Ctrl-C


class TampcError(Exception):
    """Base of every error below. The message names the cause and needs no traceback."""

    exit_status = ExitStatus.FAULT

    def __str__(self) -> str:
        """Return the message as one line, whatever a file has put into it."""
        return _one_line(super().__str__())


class InputError(TampcError, ValueError):
    """A file, parameter or argument is wrong. Nothing has moved."""

    exit_status = ExitStatus.BAD_INPUT


class FaultError(TampcError, RuntimeError):
    """The run cannot go on safely, so the robot is given no further action."""


class CanceledError(TampcError):
    """The user withdrew the goal."""


class WalledInError(TampcError):
    """The controller has felt that there is no way to the goal, and takes no further action."""


class InputWarning(UserWarning):
    """A file or argument was used, but may not mean what its author thinks."""


def warn(message: str) -> None:
    """Issue an InputWarning, which the `tampc` command prints as one line."""
    warnings.warn(_one_line(message), InputWarning, stacklevel=2)


def _one_line(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return the end of a message about an unknown `name`: the near choice, or all of them."""
    choices = sorted(choices)
    near = difflib.get_close_matches(name.lower(), choices, n=1)
    return f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(choices)}"


@contextmanager
def needing(module: str, extra: str) -> Iterator[None]:
    """Turn a failed import of an optional `module` into an error that says how to get it."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != module:
            raise
        raise InputError(
            f"this needs {module}, which is not installed; in the TAMPC folder, run: "
            f"pip install '.[{extra}]'"
        ) from None
