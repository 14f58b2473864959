"""How the arm's insertion stands up to flaws: all at random, and each alone until it fails."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from iiwa_bridge import ranges
from tampc_common.errors import FaultError
from tampc_sim.task_base import Flaws
from tampc_tools.bench.episodes import setup_digest
from tampc_tools.bench.store import Record, complete
from tampc_tools.bench.tables import markdown_table
from tampc_tools.bench.workers import Crash
from tampc_tools.running.in_process import run_in_process
from tampc_tools.running.result import as_record
from tampc_tools.running.trial import Trial

CLEARANCE = 0.0005  # m
TESTED = {  # the range of each flaw
    "joint_friction": (0.0, ranges.TESTED["joint_friction"]),
    "stiction": (1.0, 1.5),
    "torque_noise": (0.0, 0.3),
    "torque_bias": (0.0, 0.8),
    "force_drift": (0.0, 0.05),
    "command_delay": (0.0, ranges.TESTED["command_delay"]),
    "tool_mass": (0.0, ranges.TESTED["tool_mass"]),
    "table_offset": (-0.002, 0.002),
    "table_tilt": (0.0, 0.017),
    "hole_error": (0.0, 0.005),
}
BEYOND = {
    "joint_friction": (3.0, 4.0, 5.0, 6.5),
    "stiction": (2.0, 3.0, 5.0),  # with 1 Nm of friction
    "torque_noise": (0.6, 1.0, 2.0),
    "torque_bias": (1.5, 2.5, 4.0),
    "force_drift": (0.2, 0.4, 0.8),
    "command_delay": (0.04, 0.06, 0.1),
    "tool_mass": (1.0, 1.4, 2.0),
    "table_offset": (-0.008, -0.012, 0.02),
    "table_tilt": (0.05, 0.1, 0.2),
    "hole_error": (0.01, 0.015, 0.025),
    "clearance": (0.0003, 0.0002, 0.0001),
}
_SEEDS_BEYOND = 3

_Job = tuple[Trial, bool]  # and whether it is the second run, with the memory of a first


def flaws_report(out: Path, seeds: Sequence[int], processes: int | None, beyond: bool) -> str:
    """Run arm-t and arm-u with random flaws; or, if `beyond`, arm-t with each flaw made larger."""
    rows = _beyond(seeds[:_SEEDS_BEYOND]) if beyond else _tested(seeds)
    files = {
        row: {
            out / "flaws" / f"{setup_digest(trial)}_{trial.seed}{'_again' * again}.json": (
                trial,
                again,
            )
            for trial, again in jobs
        }
        for row, jobs in rows.items()
    }
    jobs = {path: job for each in files.values() for path, job in each.items()}
    results = complete(_run, jobs, processes)
    table = [[row, *_cells([results[path] for path in paths])] for row, paths in files.items()]
    header = [
        "Runs",
        "Inserted",
        "Median steps",
        "Median time, s",
        "Peak force, N",
        "First failure",
    ]
    return markdown_table(header, table)


def _tested(seeds: Sequence[int]) -> dict[str, list[_Job]]:
    rows: dict[str, list[_Job]] = {}
    for number, task in enumerate(("arm-t", "arm-u")):
        rows[f"{task}, random flaws"] = jobs = []
        for seed in seeds:
            values = np.random.default_rng([seed, number]).uniform(
                *np.transpose([*TESTED.values()])
            )
            jobs.append(
                (_flawed(task, seed, dict(zip(TESTED, values.tolist(), strict=True))), False)
            )
    for row, again in (("arm-t as it is", False), ("and again with its memory", True)):
        rows[row] = [(Trial.load("arm-t", "tampc", seed), again) for seed in seeds]
    return rows


def _beyond(seeds: Sequence[int]) -> dict[str, list[_Job]]:
    return {
        f"`{key}: {value:g}`": [
            (_flawed("arm-t", seed, {key: value} | _with(key)), False) for seed in seeds
        ]
        for key, values in BEYOND.items()
        for value in values
    }


def _with(key: str) -> dict[str, float]:
    return {"joint_friction": 1.0} if key == "stiction" else {}


def _flawed(task: str, seed: int, values: dict[str, float]) -> Trial:
    trial = Trial.load(task, "tampc", seed)
    flaws = {key: value for key, value in values.items() if key in Flaws.model_fields}
    others = {key: value for key, value in values.items() if key not in flaws}
    keys = {"clearance": CLEARANCE, "flaws": Flaws(**flaws), **others}
    return replace(trial, task=trial.task.model_copy(update=keys))


def _run(job: _Job) -> Record:
    trial, again = job
    with tempfile.TemporaryDirectory() as folder:
        trial = replace(trial, memory=Path(folder, "memory"))
        try:
            episodes = [run_in_process(trial) for _ in range(1 + again)]
        except FaultError as error:  # the bridge was not enabled
            return {"format": 1, "reached": False, "reason": str(error)}
    return as_record(trial, episodes[-1])


def _cells(results: list[Record | Crash]) -> list[str]:
    records = [each for each in results if not isinstance(each, Crash)]
    done = [each for each in records if each["reached"]]
    failures = [each.cause for each in results if isinstance(each, Crash)]
    failures += [each["reason"] for each in records if not each["reached"]]
    return [
        f"{len(done)}/{len(results)}",
        f"{median(each['steps'] for each in done):g}" if done else "",
        f"{median(each['simulated_seconds'] for each in done):.1f}" if done else "",
        f"{max((each.get('peak_force', 0) for each in records), default=0):.1f}",
        " ".join(failures[0].split()) if failures else "",
    ]
