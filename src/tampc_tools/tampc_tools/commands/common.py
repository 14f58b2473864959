"""What the commands share: exit statuses, argument types and JSON output."""

import argparse
import json
import os
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tampc_controller.episode import Outcome

MAX_SEED = 2**32 - 1


class ExitStatus(IntEnum):
    """How a command ended."""

    DONE = 0
    NOT_REACHED = 1
    BAD_INPUT = 2
    FAULT = 3
    INTERRUPTED = 130  # the shell's own status for Ctrl-C

    @classmethod
    def after(cls, outcome: "Outcome") -> "ExitStatus":
        """Return the status of an episode that ended so."""
        from tampc_controller.episode import Outcome

        return {Outcome.REACHED: cls.DONE, Outcome.FAULT: cls.FAULT}.get(outcome, cls.NOT_REACHED)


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
    from tampc_controller.errors import InputError
    from tampc_controller.files import check_writable

    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: is already an input or an output; choose another name")
        taken.add(os.path.realpath(path))


def write_json(path: Path, content: Mapping[str, object]) -> None:
    """Write `content` whole or not at all."""
    from tampc_controller.files import written_whole

    with written_whole(path) as scratch:
        scratch.write_text(json.dumps(content, allow_nan=False) + "\n", encoding="utf-8")
