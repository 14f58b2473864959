"""Long work, kept off the executor so that cancels and other requests are still answered."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from rclpy.node import Node
from rclpy.task import Future

from tampc_common.errors import FaultError

T = TypeVar("T")


class Worker:
    """One thread that does a node's jobs in turn, after calling `initializer` once."""

    def __init__(self, node: Node, initializer: Callable[[], object]) -> None:
        self._node = node
        self._thread = ThreadPoolExecutor(1, "worker", initializer)

    async def run(self, job: Callable[[], T]) -> T:
        """Return the result of `job` to a callback, while the executor serves the others.

        Raises:
            FaultError: The node is closing, and takes no more jobs.
        """
        executor = self._node.executor
        assert executor is not None, "only a callback awaits a job"
        woken = Future(executor=executor)
        try:
            outcome = self._thread.submit(job)
        except RuntimeError:
            raise FaultError(f"{self._node.get_name()} was shut down") from None
        outcome.add_done_callback(lambda _: executor.create_task(woken.set_result, None))
        await woken
        return outcome.result()

    def close(self) -> None:
        """Wait for the jobs in hand, and take no more."""
        self._thread.shutdown()
