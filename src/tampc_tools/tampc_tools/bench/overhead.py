"""What the ROS 2 graph adds to a step: the same episode in one process and through the nodes."""

import time

import numpy as np

from tampc_controller.episode import Outcome
from tampc_controller.errors import FaultError
from tampc_tools.bench.tables import markdown_table, milliseconds
from tampc_tools.graph import run_in_graph
from tampc_tools.in_process import run_in_process
from tampc_tools.trial import Trial


def overhead_report(method: str) -> str:
    """Compare the wall time of each step, the simulator's included, in each world."""
    header = ["Task", "Steps", "One process", "Graph", "Added, median", "Added, 90th percentile"]
    return markdown_table(header, [_row(task, method) for task in ("peg-t", "block-h")])


def _row(task: str, method: str) -> list[object]:
    trial = Trial.load(task, method, seed=0)
    alone: dict[int, float] = {}
    graph: dict[int, float] = {}
    first = run_in_process(trial, lambda step: alone.update({step.index + 1: time.perf_counter()}))
    second = run_in_graph(
        trial, lambda progress: graph.update({progress.step: time.perf_counter()})
    )
    if second.outcome is Outcome.FAULT:
        raise FaultError(second.reason)
    if not np.array_equal(first.actions, second.actions):
        raise FaultError(f"{task}: the graph took other actions, so its steps cannot be compared")
    steps = [step for step in graph if step - 1 in graph]
    one, many = (
        np.array([ends[step] - ends[step - 1] for step in steps]) for ends in (alone, graph)
    )
    figures = (np.median(one), np.median(many), *np.percentile(many - one, [50, 90]))
    return [task, len(first.actions), *(milliseconds(float(each)) for each in figures)]
