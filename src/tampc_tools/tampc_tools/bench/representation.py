"""The paper's offline experiment: does a model still predict when the data is moved?"""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import FaultError
from tampc_controller.learning.model import NominalModel, blank_network
from tampc_controller.learning.training import EPOCHS, fit, score, split
from tampc_controller.learning.transitions import Transitions
from tampc_controller.problem.system import load_system
from tampc_tools.bench.plots import plot_learning_curves
from tampc_tools.bench.store import Record, complete, digest
from tampc_tools.bench.tables import markdown_table
from tampc_tools.bench.workers import Crash
from tampc_tools.running.collection import as_transitions, collect_rows, free_space, usual_size

WORLDS = ("block", "peg")

_POINTS = 50  # on a curve

_Job = tuple[str, str, int, int, int]  # world, architecture, seed, epochs, episodes of data


def representation_report(
    out: Path, seeds: Sequence[int], processes: int | None, budget: float = 1.0
) -> str:
    """Train each architecture on each world's data; plot the curves, and tabulate their ends.

    Args:
        out: For the curves and the plot.
        seeds: Of the weights and batches. The data is that of `tampc collect`.
        processes: To train on at once.
        budget: The share of the usual data and epochs.
    """
    jobs = {
        out / "curves" / f"{world}_{architecture}_{digest(budget)}_{seed}.json": (
            (
                world,
                architecture,
                seed,
                max(2, round(budget * epochs)),
                max(3, round(budget * usual_size(world)[0])),
            )
        )
        for world in WORLDS
        for architecture, epochs in EPOCHS.items()
        for seed in seeds
    }
    lists: dict[str, dict[str, list[object]]] = {world: {} for world in WORLDS}
    for path, result in complete(_learning_curve, jobs, processes).items():
        world, architecture, seed, *_ = jobs[path]
        if isinstance(result, Crash):
            raise FaultError(f"{architecture} on {world}, seed {seed}, crashed: {result.cause}")
        lists[world].setdefault(architecture, []).append(result["curve"])
    curves = {
        world: {name: np.array(values) for name, values in each.items()}
        for world, each in lists.items()
    }
    plot_learning_curves(curves, out / "learning-curves.png")
    rows = [
        [world, f"`{name}`", *(_spread(values[:, -1, entry]) for entry in (1, 2))]
        for world, each in curves.items()
        for name, values in each.items()
    ]
    return markdown_table(["World", "Model", "Position error", "Moved by (10, 10)"], rows)


def _learning_curve(job: _Job) -> Record:
    world, architecture, seed, epochs, episodes = job
    system = load_system(world)
    training, held_out = split(_data(world, episodes), system)
    network = blank_network(architecture, system)
    curve = []
    progress = fit(network, training, system, np.random.default_rng(seed), epochs)
    for done, _ in enumerate(progress, start=1):
        if done % max(1, epochs // _POINTS) == 0 or done == epochs:
            scores = score(NominalModel.calibrated(system, network, training, held_out), held_out)
            curve.append([done / epochs, scores.position_error, scores.position_error_translated])
    return {"format": 1, "curve": curve}


@functools.cache
def _data(world: str, episodes: int) -> Transitions:
    rng = np.random.default_rng(0)
    return as_transitions(collect_rows(free_space(world), episodes, usual_size(world)[1], rng))


def _spread(values: Array) -> str:
    return f"{np.mean(values):.3f} ({min(values):.3f} to {max(values):.3f})"
