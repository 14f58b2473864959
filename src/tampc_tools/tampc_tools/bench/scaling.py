"""How time and memory grow with the length of an episode, the samples and the traps."""

import resource
import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from tampc_common.goal import Goal
from tampc_controller.methods.method import load_method
from tampc_controller.planning.costs import TrapCost
from tampc_controller.planning.request import PlanRequest
from tampc_controller.problem.decision import Mode, Plan
from tampc_controller.problem.episode import Step
from tampc_sim.geometry import Wall
from tampc_sim.task import Task
from tampc_tools.bench.tables import markdown_table, milliseconds
from tampc_tools.running.in_process import run_in_process
from tampc_tools.running.trial import Trial

_PARTS = 5  # of the long episode


def scaling_report(method: str, steps: int) -> str:
    """Run one long episode, then plan with ten times the samples and the traps."""
    modes = [mode.value.replace("_", "-") for mode in Mode]
    over_time = markdown_table(
        ["Steps", *(f"Step, {mode}" for mode in modes), "Traps", "Memory"],
        _long_episode(method, steps),
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    by_size = markdown_table(["Samples", "Traps", "Plan", "Arrays"], _plan_sizes())
    return f"{over_time}\n\nPeak memory of the episode: {peak:.0f} MB.\n\n{by_size}"


def _long_episode(method: str, steps: int) -> list[list[object]]:
    """Shut the peg in a box with the goal outside, so that it meets traps for ever."""
    centres = [(0.12, 0.0), (0.0, 0.12), (-0.12, 0.0), (0.0, -0.12)]
    walls = [Wall(center=(x, y), size=(0.03, 0.27) if x else (0.27, 0.03)) for x, y in centres]
    task = Task(
        name="box", world="peg", start=(0, 0), goal=(0, 0.3), walls=tuple(walls), max_steps=steps
    )
    rows: list[list[object]] = []
    seconds: dict[Mode, list[float]] = {mode: [] for mode in Mode}
    part = max(1, steps // _PARTS)

    def note(step: Step) -> None:
        seconds[step.decision.mode].append(step.seconds)
        if (step.index + 1) % part == 0:
            times = [milliseconds(median(each)) if each else "" for each in seconds.values()]
            span = f"{step.index + 2 - part}-{step.index + 1}"
            rows.append([span, *times, len(step.decision.traps), f"{_resident_megabytes():.0f} MB"])
            for each in seconds.values():
                each.clear()

    run_in_process(Trial(task.name, task, method, seed=0, model=None, overrides={}), note)
    return rows


def _plan_sizes() -> Iterator[list[object]]:
    """Time a request of `paper` that has a full residual, at several sizes."""
    method = load_method("paper", "peg", overrides={"residual.active": "always"})
    planner, examples, requests = method.planner(), method.model.examples, []

    def keep(request: PlanRequest) -> Plan:
        requests.append(request)
        return planner(request)

    rng = np.random.default_rng(0)
    method.controller(Goal(np.zeros(2), 1e-9, 1), rng, keep).step(examples.states[0])
    for samples, traps in ((500, 10), (5000, 10), (500, 100), (500, 1000)):
        trap_set = examples[rng.integers(len(examples), size=traps)]
        request = replace(
            requests[0],
            sampling=replace(requests[0].sampling, samples=samples),
            costs=(*requests[0].costs, TrapCost(trap_set.states, trap_set.actions, 1.0)),
        )
        seconds = []
        for _ in range(7):
            began = time.perf_counter()
            planner(request)
            seconds.append(time.perf_counter() - began)
        tracemalloc.start()
        planner(request)
        allocated = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield [samples, traps, milliseconds(median(seconds)), f"{allocated / 1e6:.1f} MB"]


def _resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6
