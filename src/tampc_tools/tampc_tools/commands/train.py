"""Learn a world's nominal model from free-space data."""

import argparse
import dataclasses
import sys
from functools import partial

from tampc_common.errors import ExitStatus
from tampc_common.files import write_json
from tampc_controller.methods.runtime import configure_process
from tampc_tools.commands.common import Outputs, add_seed, check_outputs, user_path, whole_number

SCORES_FORMAT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `tampc train`."""
    parser.add_argument(
        "data",
        type=user_path,
        nargs="+",
        metavar="DATA",
        help="a CSV log, an .npz file, or a bag such as one made by 'tampc collect'",
    )
    parser.add_argument("--world", required=True, metavar="W", help="the world of the data")
    parser.add_argument(
        "--out", type=user_path, required=True, metavar="FILE", help="write the model here"
    )
    parser.add_argument(
        "--json", type=user_path, metavar="FILE", help="write the held-out errors here"
    )
    parser.add_argument(
        "--architecture",
        metavar="A",
        help="symmetric (the default), invariant (the paper's) or feedforward",
    )
    parser.add_argument(
        "--epochs",
        type=whole_number(1, 1_000_000),
        metavar="N",
        help="passes over the data (default: the architecture's own)",
    )
    add_seed(parser)


def execute(arguments: argparse.Namespace) -> ExitStatus:
    """Examine the data, train, write the model, and say how well it predicts held-out episodes."""
    files = [*arguments.data, *(file for path in arguments.data for file in path.glob("*"))]
    check_outputs([arguments.out, arguments.json], inputs=files)

    import numpy as np

    from tampc_controller.learning.transitions import Transitions, check_count
    from tampc_controller.problem.system import load_system
    from tampc_tools.datasets.loading import load_transitions

    system = load_system(arguments.world)
    parts = []
    for path in arguments.data:
        parts.append(load_transitions(path, system, partial(print, file=sys.stderr)))
        check_count(sum(map(len, parts)))
    transitions = Transitions.join(parts)

    configure_process()  # only now, so that a refusal does not wait for torch
    from tampc_controller.learning.model import save_model
    from tampc_controller.learning.training import DEFAULT_ARCHITECTURE, train
    from tampc_tools.views.progress import progress_bar

    with progress_bar("epoch") as bar:

        def on_epoch(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        model, scores = train(
            transitions,
            system,
            np.random.default_rng(arguments.seed),
            architecture=arguments.architecture or DEFAULT_ARCHITECTURE,
            epochs=arguments.epochs,
            on_epoch=on_epoch,
        )
    outputs = Outputs()
    with outputs.trying():
        save_model(model, arguments.out)
    if arguments.json:
        with outputs.trying():
            write_json(arguments.json, {"format": SCORES_FORMAT, **dataclasses.asdict(scores)})
    outputs.check()
    print(
        f"wrote {arguments.out}: relative position error {scores.position_error:.3g} on held-out"
        f" episodes, {scores.position_error_translated:.3g} when they are moved by (10, 10)"
    )
    return ExitStatus.DONE
