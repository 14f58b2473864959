"""The figures of the benchmarks."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tampc_common.arrays import Array
from tampc_common.files import written_whole
from tampc_sim.task import Task
from tampc_tools.bench.episodes import Run
from tampc_tools.bench.summary import finished, grouped

_MARKERS = "os^vDP*X<>"
_GAIN = 0.95  # a distance counts as progress below this share of the best before it


def last_progress(least_distance: Sequence[float | None]) -> tuple[int, float]:
    """Return the last step that brought the goal 5% nearer than before, and its distance, m."""
    last, best = 0, math.inf
    for step, distance in enumerate(least_distance):
        if distance is not None and distance < _GAIN * best:
            last, best = step, distance
    return last, best


def plot_least_distance(runs: Sequence[Run], path: Path) -> None:
    """Draw the paper's figure: how near each method came, round the walls, and how soon."""
    columns = {run.column: run.trial.task for run in runs}
    across = min(3, len(columns))
    down = math.ceil(len(columns) / across)
    figure = Figure((4 * across + 2, 3.2 * down), layout="constrained")
    handles: dict[str, Any] = {}
    for number, (column, task) in enumerate(columns.items(), start=1):
        axes = figure.add_subplot(down, across, number)
        for order, (method, cells) in enumerate(grouped(runs).items()):
            points = [last_progress(each["least_distance"]) for each in finished(cells[column])]
            if points := [point for point in points if math.isfinite(point[1])]:
                low, middle, high = np.percentile(points, [20, 50, 80], axis=0)
                xerr, yerr = np.transpose([middle - low, high - middle])[:, :, None]
                style = f"C{order % 10}{_MARKERS[order % len(_MARKERS)]}"
                handles[method] = axes.errorbar(
                    middle[0], middle[1], yerr, xerr, style, linewidth=1, capsize=2
                )
        if isinstance(task, Task):
            axes.axhline(task.facts.paper_rule.threshold, color="red", linestyle=":")
        axes.set(
            xlabel="step of the last progress", ylabel=f"least distance, {task.as_goal().unit}"
        )
        axes.set(xlim=(0, task.max_steps), ylim=(0, None))
        axes.set_title(column, parse_math=False)
    figure.legend(handles.values(), handles, loc="outside right center", frameon=False)
    _save(figure, path)


def plot_learning_curves(curves: Mapping[str, Mapping[str, Array]], path: Path) -> None:
    """Draw the mean over seeds and one deviation, by world and architecture.

    Each array is (seeds, points, 3): the share of training done, the error, and the error moved.
    """
    figure = Figure((5 * len(curves) + 2, 3.6), layout="constrained")
    for number, (world, architectures) in enumerate(curves.items(), start=1):
        axes = figure.add_subplot(1, len(curves), number)
        for order, (architecture, values) in enumerate(architectures.items()):
            done = values[0, :, 0]
            for entry, line, label in ((1, "-", ""), (2, "--", ", moved by (10, 10)")):
                logs = np.log(values[:, :, entry])
                mean, spread, colour = logs.mean(axis=0), logs.std(axis=0), f"C{order}"
                axes.plot(done, np.exp(mean), line, color=colour, label=architecture + label)
                band = np.exp(mean - spread), np.exp(mean + spread)
                axes.fill_between(done, *band, color=colour, alpha=0.15, linewidth=0)
        axes.set(title=world, xlabel="share of training", ylabel="position error", yscale="log")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    with written_whole(path) as scratch:
        figure.savefig(scratch, format="png", dpi=90, metadata={"Software": None})
