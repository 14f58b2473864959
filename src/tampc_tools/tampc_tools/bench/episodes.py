"""The success benchmark: methods x tasks x seeds, an episode each."""

import glob
import os
import re
import resource
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tampc_common.errors import FaultError, InputError
from tampc_controller.methods.method import Method, load_method
from tampc_controller.problem.episode import Episode, Outcome
from tampc_controller.problem.system import load_system
from tampc_controller.settings.method_files import flatten
from tampc_sim.scoring import PaperScore, PaperScorer
from tampc_sim.task import BUILT_IN_TASKS, AnyTask, Task
from tampc_tools.bench.store import Record, complete, digest
from tampc_tools.bench.workers import Crash
from tampc_tools.running.graph import run_in_graph
from tampc_tools.running.in_process import run_in_process
from tampc_tools.running.result import as_record
from tampc_tools.running.trial import Trial

_FIRST_RUN = 1000  # added to the seed of the run whose memory a second one has


@dataclass(frozen=True)
class Run:
    """One episode of the benchmark, under the row and column in which it is counted."""

    method: str
    column: str  # a task, a folder or a pattern of them, or a range of generated layouts
    trial: Trial
    result: Record | Crash


def plan_trials(
    methods: Sequence[str],
    tasks: Sequence[str],
    seeds: Sequence[int],
    settings: Mapping[str, Any],
    task_keys: Mapping[str, Any],
) -> list[tuple[str, str, Trial]]:
    """Return each trial with its row and column, refusing bad input before anything runs."""
    trials = []
    for method in dict.fromkeys(methods):
        for column in dict.fromkeys(tasks):
            for source in _expanded(column):
                trial = Trial.load(source, method, 0, task_keys=task_keys, settings=settings)
                labels = _label(trial.method, methods), _label(column, tasks)
                trials += [(*labels, replace(trial, seed=seed)) for seed in dict.fromkeys(seeds)]
    return trials


def run_trials(
    trials: Sequence[tuple[str, str, Trial]],
    out: Path,
    processes: int | None,
    scheduler: str | None = None,
    ros: bool = False,
    again: bool = False,
) -> list[Run]:
    """Run the trials whose episodes `out` does not hold yet, and return them all.

    With `again` each is run twice, and the second counts. It has the first's memory.
    """
    known: dict[tuple[str, str], str] = {}
    paths, jobs = [], {}
    for method, _, trial in trials:
        key = trial.method, trial.task_source
        if again and key not in known:  # to refuse a method that keeps no memory
            _method(trial).load_memory(out / "absent-memory")
        known[key] = setup = known.get(key) or setup_digest(trial)
        name = re.sub(r"[^\w.-]+", "_", f"{Path(method).stem}_{trial.task.name}"[:100])
        how = "_ros" * ros + "_again" * again
        paths.append(out / "episodes" / f"{name}_{setup}{how}_{trial.seed}.json")
        jobs[paths[-1]] = trial, setup, ros, again
    results = complete(_run_and_score, jobs, processes, scheduler)
    return [Run(*trial, results[path]) for trial, path in zip(trials, paths, strict=True)]


def setup_digest(trial: Trial) -> str:
    """Name all that decides an episode besides its seed: task, settings, model and code."""
    method, task = _method(trial), trial.task.model_dump(mode="json")
    return digest(task, flatten(method.settings), method.identity)


def scores(task: AnyTask, episode: Episode) -> Record:
    """Measure an episode, in m, N and s. An arm's true peak force takes the place of this one.

    The paper has no rule for a whole arm, so the goal's own stands in, with straight distances.
    """
    states, system = np.array(episode.states), load_system(task.system)
    if isinstance(task, Task):
        paper = PaperScorer(task).score(states)
    else:
        goal = task.as_goal()
        paper = PaperScore(np.array([*map(goal.distance, states)]), goal.is_reached(states[-1]))
    forces = states[:, list(system.forces)]
    least = np.minimum.accumulate(paper.distances)
    return {
        "paper_rule": paper.success,
        "travelled": travelled(episode, system.position),
        "peak_force": float(np.linalg.norm(forces, axis=1).max()),
        "mean_step_seconds": float(np.mean(episode.step_seconds or [0.0])),
        "least_distance": [float(each) if np.isfinite(each) else None for each in least],
    }


def travelled(episode: Episode, position: Sequence[int] = (0, 1)) -> float:
    """Return the length of the way that the state's `position` entries took, m or rad."""
    steps = np.diff(np.array(episode.states)[:, list(position)], axis=0)
    return float(np.linalg.norm(steps, axis=1).sum())


def _method(trial: Trial) -> Method:
    return load_method(trial.method, trial.task.system, trial.model, trial.overrides)


def _run_and_score(job: tuple[Trial, str, bool, bool]) -> Record:
    trial, setup, ros, again = job
    if setup_digest(trial) != setup:
        raise FaultError("this worker has other code, settings or models than the benchmark")
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        trial = replace(trial, memory=Path(folder, "memory")) if again else trial
        if again:  # with other noise, as no two real runs are alike
            _run(replace(trial, seed=trial.seed + _FIRST_RUN), ros)
        episode = _run(trial, ros)
    costs = {
        "wall_seconds": time.perf_counter() - began,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }
    return scores(trial.task, episode) | as_record(trial, episode) | costs


def _run(trial: Trial, ros: bool) -> Episode:
    episode = run_in_graph(trial, lambda progress: None) if ros else run_in_process(trial)
    if episode.outcome in (Outcome.FAULT, Outcome.CANCELED):
        raise FaultError(f"after {len(episode.actions)} steps: {episode.reason}")
    if episode.unsaved:
        raise FaultError(episode.unsaved[0])
    return episode


def _expanded(task: str) -> list[str]:
    """Return the tasks that a folder, a pattern or a name such as peg-layout-0..99 stands for."""
    if match := re.fullmatch(r"(\w+-layout-)(\d{1,9})\.\.(\d{1,9})", task):
        first, last = int(match[2]), int(match[3])
        if 0 <= last - first < 10_000:
            return [f"{match[1]}{number}" for number in range(first, last + 1)]
    path = Path(os.path.expanduser(task))
    built_in = task in (each.stem for each in BUILT_IN_TASKS.iterdir())
    if os.path.isdir(path) and not built_in:
        files = [str(each) for each in path.iterdir() if each.suffix.lower() in (".yaml", ".yml")]
    elif "*" in task and not os.path.exists(path):
        files = glob.glob(str(path))
    else:
        return [task]
    if not files:
        raise InputError(f"{task}: holds no task files")
    return sorted(files)


def _label(source: str, among: Sequence[str]) -> str:
    """Return a file's bare name, unless another file has the same."""

    def bare(name: str) -> str:
        return Path(name).name.removesuffix(".yaml").removesuffix(".yml")

    return bare(source) if [bare(each) for each in set(among)].count(bare(source)) < 2 else source
