"""A blocking action client that never waits for ever."""

import math
import time
import uuid
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalInfo
from action_msgs.srv import CancelGoal
from rclpy.node import Node
from unique_identifier_msgs.msg import UUID

from tampc_common.errors import CanceledError, FaultError
from tampc_common.nodes.base import STREAM
from tampc_common.nodes.service_link import CHECK_SECONDS, Check, Reply, ServiceLink, despite_cancel
from tampc_common.schema import Number, Schema, described

_PING_SECONDS = 0.5


class Patience(Schema):
    """How long a node waits for the others."""

    startup_timeout: Number = described(
        60.0, "How long to wait for a node that has not been heard yet, s.", gt=0, le=3600
    )
    silence_timeout: Number = described(
        5.0, "How long a node may be silent before it counts as dead, s.", gt=0, le=3600
    )


class ActionLink:
    """Calls one action of another node, from any thread but the executor's.

    It uses the three services of the action protocol directly. rclpy's ActionClient is not
    thread-safe, and decodes the status of every recent goal three times a call, which at a goal
    per control step costs more than all the rest of the graph.

    Args:
        node: The caller.
        action: The action's type.
        name: The action's name.
        server: What to call the node that serves it, in errors.
        patience: How long to wait for that node.
        on_feedback: Receives the feedback of the present call, on the executor's thread.
    """

    def __init__(
        self,
        node: Node,
        action: Any,
        name: str,
        server: str,
        patience: Patience,
        on_feedback: Callable[[Any], None] = lambda feedback: None,
    ) -> None:
        self._name = node.resolve_topic_name(name)
        self._server = server
        self._patience = patience
        self._on_feedback = on_feedback
        self._heard = False
        self._goal_id = UUID()
        prefix = f"{self._name}/_action"
        types = action.Impl
        node.create_subscription(types.FeedbackMessage, f"{prefix}/feedback", self._relay, STREAM)
        self._send_goal = ServiceLink(node, types.SendGoalService, f"{prefix}/send_goal")
        self._cancel_goal = ServiceLink(node, CancelGoal, f"{prefix}/cancel_goal")
        # Made last, so that a server that answers a ping has discovered the others too.
        self._get_result = ServiceLink(node, types.GetResultService, f"{prefix}/get_result")

    def connect(self, check: Check) -> None:
        """Wait until the server answers, or raise a FaultError that names it."""
        patience = self._patience
        seconds = patience.silence_timeout if self._heard else patience.startup_timeout
        deadline = time.monotonic() + seconds
        clients = (self._send_goal, self._cancel_goal, self._get_result)
        while time.monotonic() < deadline:
            check()
            if not all(client.is_ready() for client in clients):
                time.sleep(CHECK_SECONDS)
            elif self._ping(check):
                self._heard = True
                return
        raise self._silence(seconds)

    def call(
        self,
        goal: Any,
        check: Check,
        timeout: float = math.inf,
        *,
        abandon: bool = False,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> tuple[int, Any]:
        """Send `goal` and return its final GoalStatus and its result.

        The goal is canceled if `check` raises, if it lasts longer than `timeout` seconds, or if
        the server falls silent. After a CanceledError from `check` the result is still awaited,
        unless `abandon` is set. `meanwhile` is called once, while the server works.
        """
        self._goal_id = UUID(uuid=list(uuid.uuid4().bytes))
        try:
            self._submit(goal, despite_cancel(check))
            with self._get_result.request(goal_id=self._goal_id) as reply:
                meanwhile()
                try:
                    return self._await_result(reply, timeout, check)
                except CanceledError:
                    if abandon:
                        raise
                    self._cancel()
                    return self._await_result(reply, timeout, despite_cancel(check))
        except BaseException:
            self._cancel()
            raise

    def cancel_all(self, check: Check) -> None:
        """Cancel the goals of every client, and wait until they have ended."""
        seconds = self._patience.silence_timeout
        with self._cancel_goal.request() as reply:  # one that names no goal means them all
            if (response := reply(seconds, check)) is None:
                raise self._silence(seconds)
        for goal in response.goals_canceling:
            with self._get_result.request(goal_id=goal.goal_id) as reply:
                self._await_result(reply, math.inf, check)

    def _submit(self, goal: Any, check: Check) -> None:
        seconds = self._patience.silence_timeout
        unchecked = min(seconds, _PING_SECONDS)  # as a cancel that overtakes its goal is lost
        with self._send_goal.request(goal_id=self._goal_id, goal=goal) as reply:
            response = reply(unchecked, lambda: None) or reply(seconds - unchecked, check)
        if response is None:
            raise self._silence(seconds)
        if not response.accepted:
            raise FaultError(f"{self._server} rejected a goal on {self._name}")

    def _await_result(self, reply: Reply, timeout: float, check: Check) -> tuple[int, Any]:
        deadline = time.monotonic() + timeout
        while (response := reply(_PING_SECONDS, check)) is None:
            if time.monotonic() > deadline:
                raise FaultError(f"{self._server} did not finish {self._name} in {timeout:g} s")
            self.connect(check)
        return response.status, response.result

    def _ping(self, check: Check) -> bool:
        """Ask for the result of no goal, which any live action server answers at once."""
        with self._get_result.request() as reply:
            return reply(_PING_SECONDS, check) is not None

    def _cancel(self) -> None:
        self._cancel_goal.send(goal_info=GoalInfo(goal_id=self._goal_id))

    def _relay(self, message: Any) -> None:
        if bytes(message.goal_id.uuid) == bytes(self._goal_id.uuid):
            self._on_feedback(message.feedback)

    def _silence(self, seconds: float) -> FaultError:
        return FaultError(f"{self._server} has not answered on {self._name} for {seconds:g} s")
