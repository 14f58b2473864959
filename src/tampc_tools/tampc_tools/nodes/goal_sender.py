"""The goal_sender node: sends a task's goal to mode_manager and follows it to its end."""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from pydantic import StrictBool
from rclpy.context import Context
from std_srvs.srv import Trigger

from tampc_controller.decision import Mode
from tampc_controller.episode import Episode
from tampc_controller.errors import CanceledError, FaultError, TampcError
from tampc_controller.nodes.action_link import ActionLink, Patience
from tampc_controller.nodes.base import BaseNode, exit_status, on_termination, spinning
from tampc_controller.nodes.conversions import episode_from_msg, goal_to_msg
from tampc_controller.nodes.parameters import declare_fixed
from tampc_controller.nodes.service_link import CHECK_SECONDS, Check, ServiceLink
from tampc_controller.schema import Count, described
from tampc_msgs.action import ReachGoal
from tampc_sim.task import load_task
from tampc_tools.commands.common import ExitStatus
from tampc_tools.progress import Progress, ProgressLine


class GoalSenderParameters(Patience):
    """The parameters of the goal_sender node."""

    task: str = described("peg-u", "The task whose goal to send: a built-in name or a file.")
    seed: Count = described(0, "Seeds the controller.", ge=0)
    enable: StrictBool = described(False, "Enable the bridge first. Meant for the emulator alone.")


class GoalSender(BaseNode):
    """A client of `reach_goal`."""

    def __init__(self, context: Context) -> None:
        super().__init__("goal_sender", context)
        parameters = declare_fixed(self, GoalSenderParameters)
        self.goal = load_task(parameters.task).as_goal()
        self._seed, self._patience = parameters.seed, parameters.startup_timeout
        self._enabler = ServiceLink(self, Trigger, "enable") if parameters.enable else None
        self._feedback: deque[Any] = deque()
        self._link = ActionLink(
            self, ReachGoal, "reach_goal", "mode_manager", parameters, self._feedback.append
        )

    def reach(self, check: Check, on_progress: Callable[[Progress], None]) -> Episode:
        """Send the goal and return its episode. Both callables run on the caller's thread."""

        def relay() -> None:
            while self._feedback:
                each = self._feedback.popleft()
                on_progress(Progress(each.step, Mode(each.mode), each.distance, each.traps))

        def relay_and_check() -> None:
            relay()
            check()

        self._link.connect(check)
        self._enable(check)
        _, result = self._link.call(goal_to_msg(self.goal, self._seed), relay_and_check)
        relay()
        if not result.outcome:
            raise FaultError("mode_manager failed without a reason; see its log")
        return episode_from_msg(result)

    def _enable(self, check: Check) -> None:
        """Ask until the bridge agrees, which it does once the driver's state has been flowing."""
        deadline, refusal = time.monotonic() + self._patience, "it has not answered"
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


def main() -> int:
    """Send the goal, print how it ended, and return the exit status of `tampc run`."""
    interrupted = threading.Event()
    on_termination(lambda *_: interrupted.set())

    def check() -> None:
        if interrupted.is_set():
            raise CanceledError("interrupted")

    try:
        with (
            spinning(GoalSender, sys.argv) as (node, _),
            ProgressLine(sys.stderr, node.goal.max_steps) as line,
        ):
            episode = node.reach(check, line.show)
    except CanceledError:
        return ExitStatus.INTERRUPTED
    except TampcError as error:
        return exit_status(error)
    print(f"{episode.outcome} after {len(episode.actions)} steps: {episode.reason}")
    return ExitStatus.after(episode.outcome)


if __name__ == "__main__":
    sys.exit(main())
