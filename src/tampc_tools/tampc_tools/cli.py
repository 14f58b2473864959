"""Trap-aware model predictive control: run a task, see why, collect data, train, benchmark."""

import argparse
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from tampc_common.errors import ExitStatus, InputError, TampcError
from tampc_tools import __version__
from tampc_tools.commands import bench, check, collect, convert, replay, report, run, train, view
from tampc_tools.commands.console import console

_COMMANDS = {
    "run": run,
    "convert": convert,
    "check": check,
    "collect": collect,
    "train": train,
    "view": view,
    "report": report,
    "replay": replay,
    "bench": bench,
}
_STATUSES = "exit status: 0 done, 1 goal not reached, 2 bad input, 3 fault"


class _Parser(argparse.ArgumentParser):
    """Reports a usage error in one line, like any other bad input."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tampc", description=__doc__, epilog=_STATUSES)
    parser.add_argument("--version", action="version", version=f"tampc {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for name, module in _COMMANDS.items():
        summary = module.__doc__
        command = commands.add_parser(name, help=summary, description=summary, epilog=_STATUSES)
        module.add_arguments(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Carry out the command in `argv`, by default the process's own; return the exit status."""
    with console() as output:
        status = _carry_out(argv)
        output.flush()
        if output.failure:
            print(f"tampc: standard output: cannot be written: {output.failure}", file=sys.stderr)
            return ExitStatus.FAULT
        return status


def _carry_out(argv: Sequence[str] | None) -> int:
    try:
        arguments = _parser().parse_args(argv)
        return int(_COMMANDS[arguments.command].execute(arguments))
    except SystemExit as ending:  # after --help or --version
        return int(ending.code or 0)
    except TampcError as error:
        print(f"tampc: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("tampc: interrupted", file=sys.stderr)
        return ExitStatus.INTERRUPTED
    except Exception:  # a defect: Python's own status, 1, would read as "goal not reached"
        traceback.print_exc()
        return ExitStatus.FAULT
