"""The client of `reach_goal`: sends a goal to mode_manager and follows it to its end."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pydantic import StrictBool
from rclpy.context import Context
from std_srvs.srv import Trigger

from tampc_common.errors import FaultError, TampcError
from tampc_common.goal import Goal
from tampc_common.nodes.action_link import ActionLink, Patience
from tampc_common.nodes.base import BaseNode
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.nodes.service_link import CHECK_SECONDS, Check, ServiceLink
from tampc_common.schema import Number, described
from tampc_controller.nodes.conversions import episode_from_msg, goal_to_msg
from tampc_controller.nodes.recorder_link import RecorderLink
from tampc_controller.problem.decision import Mode
from tampc_controller.problem.episode import Episode, Progress
from tampc_msgs.action import ReachGoal

_ENABLING_SECONDS = 60.0  # for which a refusal is put up with, at most


class ClientParameters(Patience):
    """How a client treats the other nodes."""

    startup_timeout: Number = described(
        180.0, "How long to wait for mode_manager, whose first start compiles, s.", gt=0, le=3600
    )
    enable: StrictBool = described(False, "Enable the bridge first. Meant for the emulator alone.")
    recorded: StrictBool = described(False, "Wait for the recorder, before the goal and after it.")


class GoalClient(BaseNode):
    """A client of `reach_goal`."""

    def __init__(self, context: Context, schema: type[ClientParameters] = ClientParameters) -> None:
        super().__init__("goal_sender", context)
        self.options = parameters = declare_fixed(self, schema)
        self._enabler = ServiceLink(self, Trigger, "enable") if parameters.enable else None
        self._recorder = RecorderLink(self) if parameters.recorded else None
        self._feedback: deque[Any] = deque()
        self._link = ActionLink(
            self, ReachGoal, "reach_goal", "mode_manager", parameters, self._feedback.append
        )

    def reach(
        self, goal: Goal, seed: int, check: Check, on_progress: Callable[[Progress], None]
    ) -> Episode:
        """Send the goal and return its episode. Both callables run on the caller's thread."""

        def relay() -> None:
            while self._feedback:
                each = self._feedback.popleft()
                on_progress(Progress(each.step, Mode(each.mode), each.distance, each.traps))

        def relay_and_check() -> None:
            relay()
            check()

        self._link.connect(check)
        if self._recorder:
            self._recorder.await_listening(self.options.startup_timeout, check)
        self._enable(check)
        _, result = self._link.call(goal_to_msg(goal, seed), relay_and_check)
        relay()
        if not result.outcome:
            raise FaultError("mode_manager failed without a reason; see its log")
        episode = episode_from_msg(result)
        with suppress(TampcError):  # whatever ends this wait, the episode is kept
            recorder = self._recorder if episode.states else None
            if recorder and not recorder.await_episode(len(episode.actions), check):
                self.get_logger().warning("the recorder has not written the whole episode")
        return episode

    def cancel_all(self) -> None:
        """End the goal under way, whoever sent it."""
        self._link.cancel_all(lambda: None)

    def _enable(self, check: Check) -> None:
        """Ask until the bridge agrees, which it does once the driver's state has been flowing."""
        deadline = time.monotonic() + min(self.options.startup_timeout, _ENABLING_SECONDS)
        refusal = "it has not answered"
        while self._enabler:
            with self._enabler.request() as reply:
                response = reply(1.0, check)
            if response and response.success:
                return
            refusal = response.message if response else refusal
            if time.monotonic() > deadline:
                raise FaultError(f"iiwa_bridge could not be enabled: {refusal}")
            check()
            time.sleep(CHECK_SECONDS)
