"""What mode_manager does for a simulation that a person watches."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import StrictBool
from std_srvs.srv import SetBool, Trigger

from tampc_common.gate import Gate
from tampc_common.nodes.base import BaseNode
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.schema import Number, Schema, described
from tampc_controller.methods.method import Method


class WatchedParameters(Schema):
    """Those of mode_manager that the browser's view sets."""

    watched: StrictBool = described(
        False, "Start paused, serve pause and step, and keep contacts from goal to goal."
    )
    pace: Number = described(0.0, "If watched, the least time between moves, s.", ge=0, le=10)


class Watched:
    """Does nothing, unless the node's parameter `watched` is set."""

    def __init__(self, node: BaseNode) -> None:
        options = declare_fixed(node, WatchedParameters)
        self._on, self._gate = options.watched, Gate(options.pace)
        if self._on:
            self._scratch = tempfile.TemporaryDirectory()
            node.create_service(SetBool, "pause", self._pause)
            node.create_service(Trigger, "step", self._step)

    def wait(self, check: Callable[[], None]) -> None:
        """Return when the next move may be made."""
        if self._on:
            self._gate.wait(check)

    def memory(self, method: Method) -> Path | None:
        """Return a file that lasts as long as the node, if `method` can remember."""
        return method.memory_in(Path(self._scratch.name)) if self._on else None

    def _pause(self, request: Any, response: Any) -> Any:
        self._gate.pause(request.data)
        response.success = True
        return response

    def _step(self, _: Any, response: Any) -> Any:
        self._gate.step()
        response.success = True
        return response
