"""Show a bag in 3-D in the browser, with a slider through its steps."""

import argparse
import sys
from contextlib import suppress

from tampc_common.errors import ExitStatus
from tampc_tools.commands.common import add_port, user_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `tampc view`."""
    parser.add_argument("bag", type=user_path, metavar="BAG", help="a bag's folder, or its file")
    add_port(parser)


def execute(arguments: argparse.Namespace) -> ExitStatus:
    """Serve the page until Ctrl-C."""
    from tampc_tools.bags.reader import read_bag
    from tampc_tools.views.browser.port import address, choose_port
    from tampc_tools.views.history import History
    from tampc_tools.views.instant import Instant, refusing_damage

    port, bag = choose_port(arguments.port), read_bag(arguments.bag, readings=True)
    if bag.damaged:
        print(bag.damage_note(), file=sys.stderr)
    bag.require_episode()
    with refusing_damage(bag.path):
        history = History.of(bag)
        Instant(history.stories[0], history.scene)

    from tampc_tools.views.browser.page import Page

    with Page(history, port) as page, suppress(KeyboardInterrupt):
        page.refresh()
        print(f"view: {address(port)} (Ctrl-C ends it)", flush=True)
        page.serve()
    return ExitStatus.DONE
