"""Turn a bag into one HTML page that shows what the controller did, and why."""

import argparse
import sys
from pathlib import Path

from tampc_common.errors import ExitStatus
from tampc_tools.commands.common import check_outputs, user_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `tampc report`."""
    parser.add_argument("bag", type=user_path, metavar="BAG", help="a bag's folder, or its file")
    parser.add_argument(
        "--out", type=user_path, required=True, metavar="FILE", help="write the page here"
    )


def execute(arguments: argparse.Namespace) -> ExitStatus:
    """Write the page."""
    stored = [file for file in arguments.bag.glob("*") if file.suffix != ".html"]
    check_outputs([arguments.out], inputs=[arguments.bag, *stored])
    report_on(arguments.bag, arguments.out)
    print(f"wrote {arguments.out}")
    return ExitStatus.DONE


def report_on(bag_path: Path, page: Path) -> None:
    """Write the page of a bag, and say so if the bag is damaged."""
    from tampc_tools.bags.reader import read_bag
    from tampc_tools.views.report import write_report

    bag = read_bag(bag_path, readings=True)
    if bag.damaged:
        print(bag.damage_note(), file=sys.stderr)
    write_report(bag, page)
