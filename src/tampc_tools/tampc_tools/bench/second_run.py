"""What a memory is worth: a second run in the same layout, and one with another layout's memory."""

import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import FaultError
from tampc_controller.problem.episode import Outcome
from tampc_controller.problem.system import load_system
from tampc_controller.touch.belief import Evidence
from tampc_controller.touch.memory_file import load_memory, save_memory
from tampc_sim.geometry import axes
from tampc_sim.paths import shortest_path
from tampc_sim.task import Task, load_planar_task
from tampc_tools.bench.episodes import setup_digest, travelled
from tampc_tools.bench.store import Record, complete
from tampc_tools.bench.tables import markdown_table
from tampc_tools.bench.workers import Crash
from tampc_tools.running.in_process import run_in_process
from tampc_tools.running.trial import Trial

_RUNS = ("first run", "second run", "with the next layout's memory")


def memory_report(out: Path, layouts: Sequence[int], processes: int | None) -> str:
    """Run each peg layout three times, and compare the way travelled with the shortest."""
    jobs = {}
    for number in layouts:
        trial, other = (
            Trial.load(f"peg-layout-{each}", "tampc", 0) for each in (number, number + 1)
        )
        jobs[out / "memory" / f"{trial.task.name}_{setup_digest(trial)}.json"] = trial, other
    records = []
    for path, result in complete(_three_runs, jobs, processes).items():
        if isinstance(result, Crash):
            raise FaultError(f"{jobs[path][0].task.name} crashed: {result.cause}")
        records.append(result)
    rows = []
    for run in _RUNS:
        reached = sum(record[run]["reached"] for record in records)
        ratios = [each[run]["ratio"] if each[run]["reached"] else math.inf for each in records]
        steps = median(record[run]["steps"] for record in records)
        rows.append([run, f"{reached}/{len(records)}", f"{steps:g}", f"{median(ratios):.2f}"])
    return markdown_table(["Run", "Reached", "Median steps", "Travelled / shortest, median"], rows)


def _three_runs(job: tuple[Trial, Trial]) -> Record:
    trial, other = job
    system = load_system(trial.task.world)
    with tempfile.TemporaryDirectory() as folder:
        own, foreign = Path(folder, "own"), Path(folder, "foreign")
        run_in_process(replace(other, memory=foreign))
        tasks = (load_planar_task(each.task_source) for each in (other, trial))
        save_memory(_laid_over(load_memory(foreign, system), *tasks), foreign, system)
        runs = [
            _measure(replace(trial, memory=file, seed=seed))
            for seed, file in enumerate((own, own, foreign))
        ]
    return {"format": 1, **dict(zip(_RUNS, runs, strict=True))}


def _measure(trial: Trial) -> Record:
    task, episode = load_planar_task(trial.task_source), run_in_process(trial)
    if episode.unsaved:  # the next run would be measured without its memory
        raise FaultError(episode.unsaved[0])
    ends = np.array(task.start), np.array(task.goal)
    shortest = shortest_path(task.walls, task.facts.footprint, *ends) - task.as_goal().tolerance
    return {
        "reached": episode.outcome is Outcome.REACHED,
        "steps": len(episode.actions),
        "ratio": travelled(episode) / shortest,
    }


def _laid_over(memory: Evidence, source: Task, target: Task) -> Evidence:
    """Move a memory so that its goal is the target's, and its start lies the same way from it."""

    def bearing(task: Task) -> float:
        return math.atan2(task.start[1] - task.goal[1], task.start[0] - task.goal[0])

    def moved(points: Array) -> Array:
        return np.asarray((points - source.goal) @ turn + target.goal)

    turn, contacts = axes(bearing(target) - bearing(source)), memory.contacts
    return Evidence(
        np.hstack([moved(contacts[:, :2]), contacts[:, 2:] @ turn]), moved(memory.track)
    )
