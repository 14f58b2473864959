"""What the commands share: argument types, and the care of their outputs."""

import argparse
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from tampc_common.errors import FaultError, InputError, TampcError

MAX_SEED = 2**32 - 1


def whole_number(low: int, high: int) -> Callable[[str], int]:
    """Return the argument type of an integer from `low` to `high`."""

    def parse(text: str) -> int:
        if not text.strip().isdecimal() or not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(
                f"must be a whole number from {low} to {high}, not '{text}'"
            )
        return int(text)

    return parse


def user_path(text: str) -> Path:
    """Parse a path argument, with the `~` that a shell leaves alone after `=`."""
    if not text:
        raise argparse.ArgumentTypeError("must not be empty")
    return Path(os.path.expanduser(text))


def namespace(text: str) -> str:
    """Parse the namespace of a running graph."""
    if not re.fullmatch(r"(/[A-Za-z_]\w*)+", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"must be a name such as /tampc, not '{text}'")
    return text


def add_seed(parser: argparse.ArgumentParser) -> None:
    """Add `--seed`."""
    parser.add_argument(
        "--seed",
        type=whole_number(0, MAX_SEED),
        default=0,
        metavar="N",
        help="seed of everything random (default: %(default)s)",
    )


def add_port(parser: argparse.ArgumentParser) -> None:
    """Add `--port`."""
    parser.add_argument(
        "--port",
        type=whole_number(0, 65535),
        metavar="N",
        help="of the view, on this machine only (default: 8080, or any that is free)",
    )


def check_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path | None] = ()) -> None:
    """Refuse an output that cannot be written, or would replace an input or another output."""
    from tampc_common.files import check_writable

    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: is already an input or an output; choose another name")
        taken.add(os.path.realpath(path))


class Outputs:
    """The files of finished work. Each is tried, whatever became of the others."""

    def __init__(self, failures: Sequence[str] = ()) -> None:
        self._failures = list(failures)

    @contextmanager
    def trying(self) -> Iterator[None]:
        """Note a failure of the block, and go on after it."""
        try:
            yield
        except TampcError as error:
            self._failures.append(str(error))

    def check(self) -> None:
        """Raise a FaultError that names each output that failed, if any did."""
        if self._failures:
            raise FaultError("; ".join(self._failures))
