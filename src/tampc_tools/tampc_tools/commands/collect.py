"""Record random actions in free space, as training data."""

import argparse
import os

from tampc_controller.errors import InputError
from tampc_tools.commands.common import ExitStatus, add_seed, check_outputs, user_path, whole_number

DATA_FILE = "transitions.npz"
MAX_TRANSITIONS = 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `tampc collect`."""
    parser.add_argument("world", metavar="WORLD", help="the world to move in, such as peg")
    parser.add_argument(
        "--out", type=user_path, required=True, metavar="DIR", help=f"the folder for {DATA_FILE}"
    )
    parser.add_argument(
        "--episodes",
        type=whole_number(1, MAX_TRANSITIONS),
        default=200,
        metavar="N",
        help="episodes, each from a new start (default: %(default)s)",
    )
    parser.add_argument(
        "--steps",
        type=whole_number(1, 10_000),
        default=50,
        metavar="N",
        help="transitions an episode (default: %(default)s)",
    )
    add_seed(parser)


def execute(arguments: argparse.Namespace) -> ExitStatus:
    """Collect, and write the data whole."""
    import numpy as np

    from tampc_sim.facts import world_name
    from tampc_tools.collection import collect_transitions
    from tampc_tools.progress import progress_bar

    world = world_name(arguments.world)
    count = arguments.episodes * arguments.steps
    if count > MAX_TRANSITIONS:
        raise InputError(f"--episodes times --steps is {count}; the limit is {MAX_TRANSITIONS}")
    path = arguments.out / DATA_FILE
    check_outputs([path])
    if os.path.lexists(path):
        raise InputError(f"{path}: exists, and data is never overwritten; choose another --out")

    rng = np.random.default_rng(arguments.seed)
    with progress_bar("episode", arguments.episodes) as bar:
        data = collect_transitions(world, arguments.episodes, arguments.steps, rng, bar.update)
    data.save(path)
    print(f"wrote {count} transitions of the {world} to {path}")
    return ExitStatus.DONE
