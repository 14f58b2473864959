"""A service client whose caller waits for the response itself."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from tampc_common.errors import CanceledError

Check = Callable[[], None]  # ends a wait by raising CanceledError or FaultError
Reply = Callable[[float, Check], Any]  # waits so many seconds; returns the response, or None

CHECK_SECONDS = 0.05  # between checks; a response ends a wait at once


def despite_cancel(check: Check) -> Check:
    """Return `check` for a wait that a fault may end, but not a cancel."""

    def check_faults() -> None:
        with suppress(CanceledError):
            check()

    return check_faults


class ServiceLink:
    """Calls one service of another node, from one thread at a time that is not the executor's.

    A response that goes through the executor costs two of its turns and a change of thread. This
    waits on the client alone, in the way of rclpy's own `wait_for_message`.
    """

    def __init__(self, node: Node, service: Any, name: str) -> None:
        self._service = service
        self._client = node.create_client(service, name, callback_group=unserved_group())
        self._wait_set = rclpy_implementation.WaitSet(0, 0, 0, 1, 0, 0, node.context.handle)
        self._awaited: dict[int, Any] = {}  # responses by request number; None until they come

    def is_ready(self) -> bool:
        """Return whether a server has been discovered."""
        return bool(self._client.service_is_ready())

    def send(self, **fields: Any) -> int:
        """Send a request without awaiting its response, and return its number."""
        with self._client.handle:
            return int(self._client.handle.send_request(self._service.Request(**fields)))

    @contextmanager
    def request(self, **fields: Any) -> Iterator[Reply]:
        """Send a request, and forget it on leaving. Others may be made meanwhile."""
        number = self.send(**fields)
        self._awaited[number] = None
        try:
            yield partial(self._wait, number)
        finally:
            del self._awaited[number]

    def _wait(self, number: int, seconds: float, check: Check) -> Any:
        deadline = time.monotonic() + seconds
        while self._awaited[number] is None:
            if not self._receive():
                check()
                if time.monotonic() > deadline:
                    break
        return self._awaited[number]

    def _receive(self) -> bool:
        """Wait a little for a response to any request, and return whether one came."""
        handle = self._client.handle
        with handle:
            self._wait_set.clear_entities()
            self._wait_set.add_client(handle)
            self._wait_set.wait(int(CHECK_SECONDS * 1e9))
            header, response = handle.take_response(self._service.Response)
        if header is not None and header.request_id.sequence_number in self._awaited:
            self._awaited[header.request_id.sequence_number] = response
        return header is not None


def unserved_group() -> Any:
    """Return a callback group whose members the executor leaves alone."""
    group = ReentrantCallbackGroup()
    group.can_execute = lambda entity: False
    return group
