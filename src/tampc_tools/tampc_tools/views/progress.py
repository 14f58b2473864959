"""Showing how far an episode or a long job has come."""

import shutil
from typing import NoReturn, Self, TextIO

from tqdm import tqdm

from tampc_controller.problem.episode import Progress

STEPS_BETWEEN_PLAIN_LINES = 25

_CLEAR_LINE = "\r\x1b[K"


class ProgressLine:
    """One line rewritten in place on a terminal; a plain line now and then in a log."""

    def __init__(self, stream: TextIO, max_steps: int, unit: str = "m") -> None:
        """Write to `stream`, about an episode of at most `max_steps` with distances in `unit`."""
        self._stream = stream
        self._max_steps, self._unit = max_steps, unit
        self._in_place = stream.isatty()
        self._traps = 0

    def show(self, progress: Progress) -> None:
        """Take in a step. A log gets the first, every 25th, and each that finds a trap."""
        text = (
            f"step {progress.step:>{len(str(self._max_steps))}}/{self._max_steps}"
            f"  {progress.mode:<11}  distance {progress.distance:.3f} {self._unit}"
            f"  traps {progress.traps}"
        )
        due = progress.step == 1 or progress.step % STEPS_BETWEEN_PLAIN_LINES == 0
        if self._in_place:
            fitting = text[: shutil.get_terminal_size().columns - 1]  # a wrapped line would stay
            print(_CLEAR_LINE + fitting, end="", file=self._stream, flush=True)
        elif due or progress.traps != self._traps:
            print(text, file=self._stream, flush=True)
        self._traps = progress.traps

    def __enter__(self) -> Self:
        """Return the line, which is wiped on leaving."""
        return self

    def __exit__(self, *exception: object) -> None:
        """Leave the terminal's line free for the result."""
        if self._in_place:
            print(_CLEAR_LINE, end="", file=self._stream, flush=True)


def say(stream: TextIO, text: str) -> None:
    """Print `text` in place of any progress line."""
    print(_CLEAR_LINE * stream.isatty() + text, file=stream, flush=True)


def progress_bar(unit: str, total: int | None = None, done: int = 0) -> "tqdm[NoReturn]":
    """Return a bar on standard error, which shows only on a terminal and is wiped at the end."""
    return tqdm(total=total, initial=done, unit=unit, leave=False, disable=None)
