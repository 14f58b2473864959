"""What the commands share: argument types, and the check of their outputs."""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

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


def check_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path | None] = ()) -> None:
    """Refuse an output that cannot be written, or would replace an input or another output."""
    from tampc_common.errors import InputError
    from tampc_common.files import check_writable

    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: is already an input or an output; choose another name")
        taken.add(os.path.realpath(path))
