"""Standard output and error, kept from ending a command's work, and warnings in one line."""

import functools
import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from tampc_common.errors import InputWarning


class Stream:
    """A text stream that notes a closed pipe or a full disk, and discards all from then on."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # None if it was closed before Python started
        self.failure = ""
        if isinstance(stream, io.TextIOWrapper):  # a task's name may not fit the locale
            stream.reconfigure(errors="backslashreplace")

    def write(self, text: str) -> int:
        """Write `text`, if that can be done."""
        with self._forgiving():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        """Pass on what was written, if that can be done."""
        with self._forgiving():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error.strerror or str(error)
            with suppress(OSError), open(os.devnull, "wb") as null:
                os.dup2(null.fileno(), self._stream.fileno())  # or Python fails again as it exits


@contextmanager
def console() -> Iterator[Stream]:
    """Set both streams up for a command, and yield its standard output."""
    output, errors = Stream(sys.stdout), Stream(sys.stderr)
    show_other = warnings.showwarning

    @functools.cache  # a file may be read many times
    def show_once(text: str) -> None:
        print(f"tampc: warning: {text}", file=sys.stderr)

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            show_once(str(message))
        else:
            show_other(message, category, *place, **more)

    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(cast(TextIO, output)))
        stack.enter_context(redirect_stderr(cast(TextIO, errors)))
        stack.enter_context(warnings.catch_warnings(action="always", category=InputWarning))
        stack.callback(output.flush)
        warnings.showwarning = show
        yield output
