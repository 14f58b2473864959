"""Record random actions in free space as a bag, to train on."""

import argparse
import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from tampc_common.errors import ExitStatus, InputError
from tampc_tools.commands.common import add_seed, user_path, whole_number

MAX_TRANSITIONS = 1_000_000

# A system's name, its usual episodes and steps, and what yields rows for so many and a generator.
_Source = tuple[str, tuple[int, int], Callable[..., Iterator[Any]]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `tampc collect`."""
    parser.add_argument(
        "world",
        metavar="SYSTEM",
        help="the world to move in, such as peg; with --namespace, also a system file",
    )
    parser.add_argument(
        "--out", type=user_path, required=True, metavar="DIR", help="the bag to make"
    )
    parser.add_argument(
        "--episodes",
        type=whole_number(1, MAX_TRANSITIONS),
        metavar="N",
        help="episodes (default: 200, or 20 for the arm or with --namespace)",
    )
    parser.add_argument(
        "--steps",
        type=whole_number(1, 10_000),
        metavar="N",
        help="transitions an episode (default: 50, or 30 for the arm or with --namespace)",
    )
    parser.add_argument(
        "--conditions",
        choices=("plain", "paper"),
        default="plain",
        help="those of the simulated world, as in a task file (default: %(default)s)",
    )
    parser.add_argument(
        "--namespace",
        metavar="NS",
        help="move the plant of the running graph under NS, such as /tampc",
    )
    parser.add_argument(
        "--reach",
        type=_distance,
        metavar="METRES",
        help="with --namespace, how far the plant may get from where it is now (default: 0.1)",
    )
    parser.add_argument(
        "--use-sim-time", action="store_true", help="with --namespace, take the time from /clock"
    )
    add_seed(parser)


def execute(arguments: argparse.Namespace) -> ExitStatus:
    """Collect, saving each transition at once."""
    import numpy as np

    from tampc_tools.bags.writer import BagWriter, check_new_bag
    from tampc_tools.views.progress import progress_bar

    source = _simulated if arguments.namespace is None else _running
    world, (usual_episodes, usual_steps), collect = source(arguments)
    episodes, steps = arguments.episodes or usual_episodes, arguments.steps or usual_steps
    count = episodes * steps
    if count > MAX_TRANSITIONS:
        raise InputError(f"--episodes times --steps is {count}; the limit is {MAX_TRANSITIONS}")
    check_new_bag(arguments.out)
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


def _simulated(arguments: argparse.Namespace) -> _Source:
    from tampc_sim.facts import world_name
    from tampc_tools.running.collection import collect_rows, free_space, usual_size

    if arguments.reach or arguments.use_sim_time:
        raise InputError("--reach and --use-sim-time are for a running graph; give --namespace")
    if arguments.world.lower().endswith((".yaml", ".yml")):
        raise InputError(f"{arguments.world}: has no simulator; give its plant's --namespace")
    world = world_name(arguments.world)
    return world, usual_size(world), partial(collect_rows, free_space(world, arguments.conditions))


def _running(arguments: argparse.Namespace) -> _Source:
    from tampc_common.readings import check_layout
    from tampc_controller.problem.system import load_system
    from tampc_tools.running.collection import MOVING_SIZE, USUAL_REACH
    from tampc_tools.running.graph import require_ros

    if arguments.conditions != "plain":
        raise InputError("--conditions is for a simulated world, so it cannot go with --namespace")
    if not re.fullmatch(r"/|(/[A-Za-z_]\w*)+", arguments.namespace, re.ASCII):
        raise InputError(f"--namespace must be a name such as /tampc, not '{arguments.namespace}'")
    system = load_system(arguments.world)
    check_layout(system.state, arguments.world)
    require_ros()
    from tampc_tools.nodes.collector import collect_from_graph

    collect = partial(
        collect_from_graph,
        system,
        namespace=arguments.namespace,
        reach=arguments.reach or USUAL_REACH,
        sim_time=arguments.use_sim_time,
    )
    return system.name, MOVING_SIZE, collect


def _distance(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be a positive number, not '{text}'")
