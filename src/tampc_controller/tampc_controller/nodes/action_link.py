"""A blocking action client that never waits for ever."""

import math
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from action_msgs.msg import GoalInfo
from action_msgs.srv import CancelGoal
from rclpy.client import Client
from rclpy.node import Node
from unique_identifier_msgs.msg import UUID

from tampc_controller.errors import CanceledError, FaultError
from tampc_controller.nodes.base import STREAM
from tampc_controller.schema import Number, Schema, described

Check = Callable[[], None]  # ends a wait by raising CanceledError or FaultError

CHECK_SECONDS = 0.05  # between checks; an answer ends a wait at once
_PING_SECONDS = 0.5


class Patience(Schema):
    """How long a node waits for the others."""

    startup_timeout: Number = described(
        60.0, "How long to wait for a node that has not been heard yet, s.", gt=0, le=3600
    )
    silence_timeout: Number = described(
        5.0, "How long a node may be silent before it counts as dead, s.", gt=0, le=3600
    )


class Reply:
    """The response to one request, for a thread other than the executor's to wait on."""

    def __init__(self, future: Any) -> None:
        self._future = future
        self._arrived = threading.Event()
        future.add_done_callback(lambda _: self._arrived.set())

    def wait(self, seconds: float, check: Check = lambda: None) -> Any:
        """Return the response, or None if it takes longer than `seconds`."""
        deadline = time.monotonic() + seconds
        while not self._arrived.wait(CHECK_SECONDS):
            check()
            if time.monotonic() > deadline:
                return None
        return self._future.result()


@contextmanager
def request(client: Client, message: Any) -> Iterator[Reply]:
    """Call a service, and forget the call on leaving."""
    future = client.call_async(message)
    try:
        yield Reply(future)
    finally:
        client.remove_pending_request(future)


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
        self._send_goal = node.create_client(types.SendGoalService, f"{prefix}/send_goal")
        self._cancel_goal = node.create_client(CancelGoal, f"{prefix}/cancel_goal")
        # Made last, so that a server that answers a ping has discovered the others too.
        self._get_result = node.create_client(types.GetResultService, f"{prefix}/get_result")

    def connect(self, check: Check) -> None:
        """Wait until the server answers, or raise a FaultError that names it."""
        patience = self._patience
        seconds = patience.silence_timeout if self._heard else patience.startup_timeout
        deadline = time.monotonic() + seconds
        clients = (self._send_goal, self._cancel_goal, self._get_result)
        while time.monotonic() < deadline:
            check()
            if not all(client.service_is_ready() for client in clients):
                time.sleep(CHECK_SECONDS)
            elif self._ping(check):
                self._heard = True
                return
        raise self._silence(seconds)

    def call(
        self, goal: Any, check: Check, timeout: float = math.inf, *, abandon: bool = False
    ) -> tuple[int, Any]:
        """Send `goal` and return its final GoalStatus and its result.

        The goal is canceled if `check` raises, if it lasts longer than `timeout` seconds, or if
        the server falls silent. After a CanceledError from `check` the result is still awaited,
        unless `abandon` is set.
        """
        self._goal_id = UUID(uuid=list(uuid.uuid4().bytes))
        try:
            self._submit(goal)
            asked = self._get_result.srv_type.Request(goal_id=self._goal_id)
            with request(self._get_result, asked) as reply:
                try:
                    return self._await_result(reply, timeout, check)
                except CanceledError:
                    if abandon:
                        raise
                    self._cancel()
                    return self._await_result(reply, timeout, lambda: None)
        except BaseException:
            self._cancel()
            raise

    def _submit(self, goal: Any) -> None:
        asked = self._send_goal.srv_type.Request(goal_id=self._goal_id, goal=goal)
        with request(self._send_goal, asked) as reply:
            response = reply.wait(self._patience.silence_timeout)
        if response is None:
            raise self._silence(self._patience.silence_timeout)
        if not response.accepted:
            raise FaultError(f"{self._server} rejected a goal on {self._name}")

    def _await_result(self, reply: Reply, timeout: float, check: Check) -> tuple[int, Any]:
        deadline = time.monotonic() + timeout
        while (response := reply.wait(_PING_SECONDS, check)) is None:
            if time.monotonic() > deadline:
                raise FaultError(f"{self._server} did not finish {self._name} in {timeout:g} s")
            self.connect(check)
        return response.status, response.result

    def _ping(self, check: Check) -> bool:
        """Ask for the result of no goal, which any live action server answers at once."""
        with request(self._get_result, self._get_result.srv_type.Request()) as reply:
            return reply.wait(_PING_SECONDS, check) is not None

    def _cancel(self) -> None:
        asked = CancelGoal.Request(goal_info=GoalInfo(goal_id=self._goal_id))
        self._cancel_goal.remove_pending_request(self._cancel_goal.call_async(asked))

    def _relay(self, message: Any) -> None:
        if bytes(message.goal_id.uuid) == bytes(self._goal_id.uuid):
            self._on_feedback(message.feedback)

    def _silence(self, seconds: float) -> FaultError:
        return FaultError(f"{self._server} has not answered on {self._name} for {seconds:g} s")
