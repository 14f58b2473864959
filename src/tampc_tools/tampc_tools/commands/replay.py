"""Feed a bag's states to the controller again, and name the first decision that differs."""

import argparse
import sys

from tampc_common.errors import ExitStatus
from tampc_controller.methods.runtime import configure_process
from tampc_tools.commands.common import user_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `tampc replay`."""
    parser.add_argument("bag", type=user_path, metavar="BAG", help="a bag's folder, or its file")
    parser.add_argument(
        "--model", type=user_path, metavar="FILE", help="the bag's model, if it has been moved"
    )
    parser.add_argument("--world", metavar="W", help="the bag's system file, if it is your own")


def execute(arguments: argparse.Namespace) -> ExitStatus:
    """Replay every episode. The status is 1 if any step differs."""
    configure_process()  # before torch is imported
    from tampc_tools.bags.reader import read_bag
    from tampc_tools.bags.replay import replay_bag

    bag = read_bag(arguments.bag)
    if bag.damaged:
        print(bag.damage_note(), file=sys.stderr)
    replays = replay_bag(bag, arguments.model, arguments.world)
    for number, replay in enumerate(replays, start=1):
        if replay.difference:
            print(
                f"episode {number}: step {replay.steps} is the first to differ: {replay.difference}"
            )
        else:
            print(f"episode {number}: all {replay.steps} decisions were reproduced exactly")
    return ExitStatus.NOT_REACHED if any(each.difference for each in replays) else ExitStatus.DONE
