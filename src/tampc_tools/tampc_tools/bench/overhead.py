"""What the ROS 2 graph adds to a step: the same episode in one process and through the nodes."""

import time

import numpy as np

from tampc_common.errors import FaultError
from tampc_controller.problem.episode import Outcome
from tampc_tools.bench.tables import markdown_table, milliseconds
from tampc_tools.running.graph import run_in_graph
from tampc_tools.running.in_process import run_in_process
from tampc_tools.running.trial import Trial


def overhead_report(method: str, repeats: int) -> str:
    """Compare the mean wall time of a step, the simulator's included, in each world."""
    rows = []
    for task in ("peg-t", "block-h"):
        trial = Trial.load(task, method, seed=0)
        one, many = np.transpose([_step_seconds(trial) for _ in range(repeats)])
        added = many - one
        figures = (np.median(one), np.median(many), np.median(added), added.min(), added.max())
        rows.append([task, *map(milliseconds, figures)])
    return markdown_table(["Task", "One process", "Graph", "Added", "Least", "Most"], rows)


def _step_seconds(trial: Trial) -> list[float]:
    """Return the mean of one episode in one process, and of the same through the graph."""
    alone: list[float] = []
    graph: list[float] = []
    first = run_in_process(trial, lambda _: alone.append(time.perf_counter()))
    second = run_in_graph(trial, lambda _: graph.append(time.perf_counter()))
    if second.outcome is Outcome.FAULT:
        raise FaultError(second.reason)
    if not np.array_equal(first.actions, second.actions):
        raise FaultError(f"{trial.task.name}: the graph took other actions, so no step compares")
    # The client hears of steps in batches, so only the mean over the episode is exact enough.
    return [(ends[-1] - ends[0]) / (len(first.actions) - 1) for ends in (alone, graph)]
