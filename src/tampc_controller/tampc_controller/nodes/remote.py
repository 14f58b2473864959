"""The plant and the planner as mode_manager sees them: blocking calls that name who failed."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from rclpy.duration import Duration
from rclpy.node import Node

from tampc_common.arrays import Array
from tampc_common.errors import FaultError
from tampc_common.nodes.action_link import ActionLink, Patience
from tampc_common.nodes.base import STREAM
from tampc_common.nodes.conversions import nanoseconds, values_to_msg
from tampc_common.nodes.service_link import CHECK_SECONDS, Check, despite_cancel
from tampc_common.schema import Number, described
from tampc_controller.nodes.plan_conversions import plan_from_msg, request_to_msg
from tampc_controller.planning.request import PlanRequest
from tampc_controller.problem.decision import Plan
from tampc_msgs import action
from tampc_msgs.msg import State

_STATES_KEPT = 100


class RemoteParameters(Patience):
    """How mode_manager treats the other nodes."""

    plant: str = described("sim", "The name of the node that serves move, for use in reasons.")
    move_timeout: Number = described(30.0, "The longest that a move may take, s.", gt=0, le=3600)
    insert_timeout: Number = described(300.0, "And an insertion, s.", gt=0, le=3600)
    plan_timeout: Number = described(60.0, "The longest that a plan may take, s.", gt=0, le=3600)


class RemotePlanner:
    """A Planner that asks mppi_server."""

    def __init__(self, node: Node, parameters: RemoteParameters) -> None:
        self._timeout = parameters.plan_timeout
        self._link = ActionLink(node, action.Plan, "plan", "mppi_server", parameters)

    def connect(self, check: Check) -> None:
        """Wait until mppi_server answers."""
        self._link.connect(check)

    def plan(self, request: PlanRequest, check: Check, meanwhile: Callable[[], None]) -> Plan:
        """Return the answer to `request`. A cancel does not wait for it."""
        check()
        status, result = self._link.call(
            request_to_msg(request), check, self._timeout, abandon=True, meanwhile=meanwhile
        )
        _require_success(status, result, "mppi_server could not plan")
        return plan_from_msg(result)


class RemotePlant:
    """Moves the plant, and takes the outcome from sensing's states of `state_size` entries."""

    def __init__(self, node: Node, parameters: RemoteParameters, state_size: int) -> None:
        self._clock = node.get_clock()
        self._parameters = parameters
        self._state_size = state_size
        self._link = ActionLink(node, action.Move, "move", parameters.plant, parameters)
        self._inserter = ActionLink(node, action.Insert, "insert", parameters.plant, parameters)
        self._arrival = threading.Condition()
        self._recent: deque[State] = deque(maxlen=_STATES_KEPT)
        self._arrived = 0.0
        node.create_subscription(State, "state", self._receive, STREAM)

    def connect(self, check: Check, insert: bool = False) -> Array:
        """Wait until the plant and sensing answer, and return the state after that."""
        self._link.connect(check)
        if insert:
            self._inserter.connect(check)
        patience = self._parameters
        seconds = patience.silence_timeout if self._recent else patience.startup_timeout
        return self._state_from(self._clock.now().nanoseconds, seconds, check)

    def move(self, step: Array, check: Check) -> Array:
        """Make one step and return the state that it led to. A cancel keeps a finished step."""
        goal = action.Move.Goal(action=values_to_msg(step))
        result = self._call(self._link, goal, check, self._parameters.move_timeout)
        seconds = self._parameters.silence_timeout
        return self._state_from(nanoseconds(result.stamp), seconds, despite_cancel(check))

    def insert(self, position: Array, check: Check) -> bool:
        """Have the plant search for a hole near `position`; return whether the peg went in."""
        goal = action.Insert.Goal(position=values_to_msg(position))
        return bool(
            self._call(self._inserter, goal, check, self._parameters.insert_timeout).inserted
        )

    def _call(self, link: ActionLink, goal: Any, check: Check, timeout: float) -> Any:
        check()
        # A plant that wakes after it was given up for dead must not make the step then.
        patience = Duration(seconds=self._parameters.silence_timeout)
        goal.expires = (self._clock.now() + patience).to_msg()
        status, result = link.call(goal, check, timeout)
        if status == GoalStatus.STATUS_CANCELED:
            check()
        _require_success(status, result, f"{self._parameters.plant} could not move")
        return result

    def _receive(self, message: State) -> None:
        with self._arrival:
            self._recent.append(message)
            self._arrived = time.monotonic()
            self._arrival.notify()

    def _state_from(self, stamp: int, seconds: float, check: Check) -> Array:
        """Wait for the first state that was measured no earlier than `stamp`, ns."""

        def shows_outcome(state: State) -> bool:
            return not state.refusal and nanoseconds(state.header.stamp) >= stamp

        deadline = time.monotonic() + seconds
        with self._arrival:
            while not (state := next(filter(shows_outcome, self._recent), None)):
                check()
                if time.monotonic() > deadline:
                    raise FaultError(self._explain_wait(seconds))
                self._arrival.wait(CHECK_SECONDS)
        if len(state.values) != self._state_size:
            sizes = f"{len(state.values)} entries, not {self._state_size}"
            raise FaultError(f"sensing gives states of {sizes}; is it set to the same world?")
        return np.array(state.values)

    def _explain_wait(self, seconds: float) -> str:
        sensing_is_alive = time.monotonic() - self._arrived < seconds / 2
        if not (self._recent and sensing_is_alive):
            return f"sensing has published no state for {seconds:g} s"
        cause = self._recent[-1].refusal or "its readings are stamped before the step ended"
        return f"{self._parameters.plant} has given no usable reading for {seconds:g} s: {cause}"


def _require_success(status: int, result: Any, failure: str) -> None:
    if status == GoalStatus.STATUS_UNKNOWN:
        raise FaultError(f"{failure}: it has lost the goal, as after a restart")
    if status != GoalStatus.STATUS_SUCCEEDED:
        raise FaultError(f"{failure}: {result.error or 'it gave no reason; see its log'}")
