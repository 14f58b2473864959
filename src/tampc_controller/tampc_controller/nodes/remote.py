"""The plant and the planner as mode_manager sees them: blocking calls that name who failed."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from rclpy.duration import Duration
from rclpy.node import Node

from tampc_common.arrays import Array
from tampc_common.errors import FaultError
from tampc_common.nodes.action_link import ActionLink, Patience
from tampc_common.nodes.base import BURSTS
from tampc_common.nodes.conversions import nanoseconds, values_to_msg
from tampc_common.nodes.service_link import CHECK_SECONDS, Check, despite_cancel
from tampc_common.readings import force_entries
from tampc_common.schema import Number, described
from tampc_common.sensors.outcome import Sensed, outcome
from tampc_common.sensors.pairing import SECOND
from tampc_controller.nodes.plan_conversions import plan_from_msg, request_to_msg
from tampc_controller.planning.request import PlanRequest
from tampc_controller.problem.decision import Plan
from tampc_msgs import action
from tampc_msgs.msg import State

_STATES_KEPT = 300  # over a second of them
_OTHER_CLOCK = 3600 * SECOND


class RemoteParameters(Patience):
    """How mode_manager treats the other nodes."""

    plant: str = described("sim", "The name of the node that serves move, for use in reasons.")
    move_timeout: Number = described(30.0, "The longest that a move may take, s.", gt=0, le=3600)
    insert_timeout: Number = described(300.0, "And an insertion, s.", gt=0, le=3600)
    plan_timeout: Number = described(60.0, "The longest that a plan may take, s.", gt=0, le=3600)
    force_window: Number = described(
        0.05, "A step's force is the mean over so long after its end, s.", ge=0, le=1
    )
    force_check: Number = described(
        2.0, "The least force whose direction is checked, N; 0 checks none.", ge=0
    )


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
    """Moves the plant, and takes the outcome from sensing's states, whose entries are `layout`."""

    def __init__(self, node: Node, parameters: RemoteParameters, layout: Sequence[str]) -> None:
        self._clock = node.get_clock()
        self._parameters = parameters
        self._state_size, self._forces = len(layout), force_entries(layout)
        self._link = ActionLink(node, action.Move, "move", parameters.plant, parameters)
        self._inserter = ActionLink(node, action.Insert, "insert", parameters.plant, parameters)
        self._arrival = threading.Condition()
        self._recent: deque[Sensed] = deque(maxlen=_STATES_KEPT)
        self._arrived: float | None = None
        self._refusal = self._misfit = ""  # what is wrong with the last message
        self._last = Sensed(0, "", np.empty(0))  # that was returned
        node.create_subscription(State, "state", self._receive, BURSTS)

    def connect(self, check: Check, insert: bool = False) -> Array:
        """Wait until the plant and sensing answer, and return the state after that."""
        self._link.connect(check)
        if insert:
            self._inserter.connect(check)
        patience = self._parameters
        seconds = patience.silence_timeout if self._arrived else patience.startup_timeout
        self._last = self._state_from(self._clock.now().nanoseconds, seconds, check)
        return self._last.values

    def move(self, step: Array, check: Check) -> Array:
        """Make one step and return the state that it led to. A cancel keeps a finished step."""
        goal = action.Move.Goal(action=values_to_msg(step))
        result = self._call(self._link, goal, check, self._parameters.move_timeout)
        ended = nanoseconds(result.stamp)
        if not ended or ended < self._last.stamp:  # it is left out, or cannot be this step's end
            ended = self._clock.now().nanoseconds
        state = self._state_from(ended, self._parameters.silence_timeout, despite_cancel(check))
        if state.frame.removeprefix("/") != self._last.frame.removeprefix("/"):
            raise FaultError(
                f"the pose is in the frame '{state.frame}', but it began in '{self._last.frame}'"
            )
        self._last = state
        return state.values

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
        header, values = message.header, np.array(message.values)
        state = Sensed(nanoseconds(header.stamp), header.frame_id, values)
        with self._arrival:
            self._arrived, self._refusal = time.monotonic(), message.refusal
            if message.refusal:
                return
            if len(values) != self._state_size:
                sizes = f"{len(values)} entries, not {self._state_size}"
                self._misfit = f"sensing gives states of {sizes}; is it set to the same world?"
            else:
                if self._recent and state.stamp < self._recent[-1].stamp:  # the clock was set back
                    self._recent.clear()
                self._misfit = ""
                self._recent.append(state)
            self._arrival.notify()

    def _state_from(self, stamp: int, seconds: float, check: Check) -> Sensed:
        """Wait for the outcome of a step that ended at `stamp`, ns."""
        window, deadline = self._parameters.force_window, time.monotonic() + seconds
        with self._arrival:
            while True:
                if self._misfit:
                    raise FaultError(self._misfit)
                state, final = outcome(self._recent, stamp, self._forces, int(window * SECOND))
                now = time.monotonic()
                if state and (final or now >= deadline):
                    return state
                if state:  # a slow stream is not waited for beyond the window
                    deadline = min(deadline, now + window)
                elif now > deadline:
                    raise FaultError(self._explain_wait(stamp, seconds))
                check()
                self._arrival.wait(min(CHECK_SECONDS, deadline - now))

    def _explain_wait(self, stamp: int, seconds: float) -> str:
        if not self._arrived or time.monotonic() - self._arrived >= seconds / 2:
            return f"sensing has published no state for {seconds:g} s"
        cause = self._refusal or "its readings are stamped before the step ended"
        if not self._refusal and stamp - self._recent[-1].stamp > _OTHER_CLOCK:
            cause += "; set use_sim_time on every node, or on none"
        return f"{self._parameters.plant} has given no usable reading for {seconds:g} s: {cause}"


def _require_success(status: int, result: Any, failure: str) -> None:
    if status == GoalStatus.STATUS_UNKNOWN:
        raise FaultError(f"{failure}: it has lost the goal, as after a restart")
    if status != GoalStatus.STATUS_SUCCEEDED:
        raise FaultError(f"{failure}: {result.error or 'it gave no reason; see its log'}")
