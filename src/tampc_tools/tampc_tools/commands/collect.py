"""Record random actions in free space as a bag, to train on."""

import argparse
import re
from functools import partial

from tampc_common.errors import ExitStatus, InputError
from tampc_tools.commands.common import add_seed, user_path, whole_number

MAX_TRANSITIONS = 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `tampc collect`."""
    parser.add_argument("world", metavar="WORLD", help="the world to move in, such as peg")
    parser.add_argument(
        "--out", type=user_path, required=True, metavar="DIR", help="the bag to make"
    )
    parser.add_argument(
        "--episodes",
        type=whole_number(1, MAX_TRANSITIONS),
        metavar="N",
        help="episodes, each from a new start (default: 200, or 20 for the arm)",
    )
    parser.add_argument(
        "--steps",
        type=whole_number(1, 10_000),
        metavar="N",
        help="transitions an episode (default: 50, or 30 for the arm)",
    )
    parser.add_argument(
        "--namespace",
        metavar="NS",
        help="move the enabled arm of the running graph under NS, such as /tampc",
    )
    add_seed(parser)


def execute(arguments: argparse.Namespace) -> ExitStatus:
    """Collect, saving each transition at once."""
    import numpy as np

    from tampc_sim.facts import world_name
    from tampc_tools.bags.writer import BagWriter, check_new_bag
    from tampc_tools.running.collection import collect_rows, usual_size
    from tampc_tools.views.progress import progress_bar

    world = world_name(arguments.world)
    usual_episodes, usual_steps = usual_size(world)
    episodes, steps = arguments.episodes or usual_episodes, arguments.steps or usual_steps
    count = episodes * steps
    if count > MAX_TRANSITIONS:
        raise InputError(f"--episodes times --steps is {count}; the limit is {MAX_TRANSITIONS}")
    check_new_bag(arguments.out)

    collect = partial(collect_rows, world)
    if arguments.namespace is not None:
        if world != "arm" or not re.fullmatch(r"(/[A-Za-z_]\w*)+", arguments.namespace, re.ASCII):
            raise InputError("--namespace is for the arm alone, and is a name such as /tampc")
        from tampc_tools.running.graph import require_ros

        require_ros()
        from tampc_tools.nodes.collector import collect_from_graph

        collect = partial(collect_from_graph, arguments.namespace)
    with BagWriter(arguments.out) as bag, progress_bar("transition", count) as bar:
        for row in collect(episodes, steps, np.random.default_rng(arguments.seed)):
            name = f"seed {arguments.seed}, episode {row.episode}"
            bag.write(
                "transitions", row._asdict() | {"episode": name, "world": world, "contact": False}
            )
            bag.flush()
            bar.update()
    print(f"wrote {count} transitions of the {world} to {arguments.out}")
    return ExitStatus.DONE
