"""Running independent jobs on several processes, here or on a Dask cluster."""

import multiprocessing
import os
import signal
import traceback
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from tampc_common.errors import InputError, needing
from tampc_controller.methods.runtime import configure_process
from tampc_tools.running.processes import end_with_parent

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Crash:
    """What stands for the result of a job that raised, or whose process died."""

    cause: str


def run_jobs(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    processes: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[Job, Result | Crash]]:
    """Yield each job with its result as soon as that is ready. A crash costs only its own job.

    Args:
        work: A module-level function.
        jobs: Its arguments.
        processes: How many to run at once; by default one for each core that we may use.
        scheduler: The address of a Dask scheduler, whose workers then do the jobs.
    """
    if scheduler:
        return _on_dask(work, jobs, scheduler)
    return _on_this_machine(work, jobs, processes or len(os.sched_getaffinity(0)))


def _attempt(work: Callable[[Job], Result], job: Job) -> Result | Crash:
    configure_process()
    try:
        return work(job)
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{os.path.basename(frame.filename)}:{frame.lineno}"
        return Crash(f"{type(error).__name__} at {place}: {error}")


def _serve(work: Callable[[Any], Any], pipe: Connection, parent: int) -> None:
    end_with_parent(parent)()
    os.setpgrp()  # Ctrl-C is for the parent, so that no half episode is taken for a result
    while True:
        pipe.send(_attempt(work, pipe.recv()))


class _Worker:
    """A process that does one job at a time, so that its death is that job's alone."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(work, far_end, os.getpid()))
        self._process.start()
        far_end.close()

    def result(self) -> Any:
        try:
            return self.pipe.recv()
        except (EOFError, ConnectionError):
            self._process.join()
            status = self._process.exitcode or 0
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            return Crash(f"its process died: {cause}")

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _on_this_machine(
    work: Callable[[Job], Result], jobs: Sequence[Job], processes: int
) -> Generator[tuple[Job, Result | Crash]]:
    waiting = deque(jobs)
    idle: list[_Worker] = []
    busy: dict[Any, tuple[_Worker, Job]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                worker = idle.pop() if idle else _Worker(work)
                busy[worker.pipe] = worker, waiting[0]
                worker.pipe.send(waiting.popleft())
            for pipe in wait(list(busy)):
                result = busy[pipe][0].result()
                worker, job = busy.pop(pipe)
                if isinstance(result, Crash):
                    worker.close()
                else:
                    idle.append(worker)
                yield job, result
    finally:
        for worker in (*idle, *(worker for worker, _ in busy.values())):
            worker.close()


def _on_dask(
    work: Callable[[Job], Result], jobs: Sequence[Job], scheduler: str
) -> Generator[tuple[Job, Result | Crash]]:
    with needing("distributed", extra="cluster"):
        import distributed
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler at {scheduler}: {error}") from None
    with client:
        futures = {client.submit(_attempt, work, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            lost = future.exception()  # as when the job has killed several workers
            yield futures[future], Crash(str(lost)) if lost else future.result()
