"""Following the recorder by its diagnostics, so that a late or slow one loses no step."""

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from tampc_common.errors import FaultError
from tampc_common.nodes.base import BURSTS
from tampc_common.nodes.service_link import CHECK_SECONDS, Check

_CATCH_UP_SECONDS = 10.0  # DDS may take 3 s to notice that a message was lost


class RecorderLink:
    """Waits for the recorder in the namespace of `node`, from any thread but the executor's."""

    def __init__(self, node: Node) -> None:
        self._name = node.resolve_topic_name("recorder")
        self._listening = False
        self._written = self._before = (0, 0)  # episodes and steps
        node.create_subscription(DiagnosticArray, "/diagnostics", self._hear, BURSTS)

    def await_listening(self, seconds: float, check: Check) -> None:
        """Wait until it has found mode_manager, or raise a FaultError."""
        if not _came_true(lambda: self._listening, seconds, check):
            raise FaultError(f"the recorder has not found mode_manager in {seconds:g} s")
        self._before = self._written

    def await_episode(self, steps: int, check: Check) -> bool:
        """Return whether it has written an episode of so many more `steps`, after a wait."""

        def written() -> bool:
            return (
                self._written[0] > self._before[0] and self._written[1] >= self._before[1] + steps
            )

        return _came_true(written, _CATCH_UP_SECONDS, check)

    def _hear(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.name == self._name:
                figures = {each.key: each.value for each in status.values}
                self._written = int(figures["episodes"]), int(figures["steps"])
                self._listening = status.level == DiagnosticStatus.OK


def _came_true(condition: Callable[[], bool], seconds: float, check: Check) -> bool:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        check()
        time.sleep(CHECK_SECONDS)
    return condition()
