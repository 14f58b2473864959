"""Results on disk, a file for each job, so that a benchmark resumes where it was stopped."""

import functools
import hashlib
import json
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import iiwa_bridge
import tampc_arm
import tampc_common
import tampc_controller
import tampc_sim
from tampc_common.files import write_json
from tampc_tools.bench.workers import Crash, Job, run_jobs
from tampc_tools.views.progress import progress_bar

Record = dict[str, Any]


def digest(*inputs: object) -> str:
    """Name everything that decides a result: `inputs`, and the controller's and plants' code."""
    return hashlib.sha256(json.dumps([_code(), inputs], sort_keys=True).encode()).hexdigest()[:12]


@functools.cache
def _code() -> str:
    sources = hashlib.sha256()
    for package in (tampc_common, tampc_controller, tampc_sim, tampc_arm, iiwa_bridge):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            sources.update(path.read_bytes())
    return sources.hexdigest()


def complete(
    work: Callable[[Job], Record],
    jobs: Mapping[Path, Job],
    processes: int | None,
    scheduler: str | None = None,
) -> dict[Path, Record | Crash]:
    """Return the result of each job, doing those whose file is missing and saving each at once.

    A crash is not saved, so the next run tries that job again.
    """
    results: dict[Path, Record | Crash] = {}
    for path in jobs:
        if (record := _saved(path)) is not None:
            results[path] = record
    missing = [(path, job) for path, job in jobs.items() if path not in results]
    running = run_jobs(functools.partial(_second, work), missing, processes, scheduler)
    with progress_bar("run", len(jobs), done=len(results)) as bar, closing(running):
        for (path, _), result in running:
            if not isinstance(result, Crash):
                write_json(path, result)
            results[path] = result
            bar.update()
    return {path: results[path] for path in jobs}


def _second(work: Callable[[Job], Record], pair: tuple[Path, Job]) -> Record:
    return work(pair[1])


def _saved(path: Path) -> Record | None:
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and "format" in record else None
