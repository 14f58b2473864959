"""The goal_sender node: sends a task's goal to mode_manager and follows it to its end."""

import signal
import sys
import threading

from rclpy.context import Context

from tampc_common.errors import CanceledError, ExitStatus, FaultError, TampcError
from tampc_common.nodes.base import exit_status, spinning
from tampc_common.nodes.signals import on_termination
from tampc_common.schema import Count, described
from tampc_controller.nodes.goal_client import ClientParameters, GoalClient
from tampc_sim.task import load_task
from tampc_tools.views.progress import ProgressLine


class GoalSenderParameters(ClientParameters):
    """The parameters of the goal_sender node."""

    task: str = described("peg-u", "The task whose goal to send: a built-in name or a file.")
    seed: Count = described(0, "Seeds the controller.", ge=0)


class GoalSender(GoalClient):
    """A client whose goal is that of a task."""

    def __init__(self, context: Context) -> None:
        super().__init__(context, GoalSenderParameters)
        assert isinstance(self.options, GoalSenderParameters)
        self.goal, self.seed = load_task(self.options.task).as_goal(), self.options.seed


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
            ProgressLine(sys.stderr, node.goal.max_steps, node.goal.unit) as line,
        ):
            episode = node.reach(node.goal, node.seed, check, line.show)
    except CanceledError:
        return ExitStatus.INTERRUPTED
    except TampcError as error:
        return exit_status(error)
    finally:
        on_termination(signal.SIG_IGN)  # as Python exits, a second Ctrl-C would kill it
    print(f"{episode.outcome} after {len(episode.actions)} steps: {episode.reason}")
    if episode.unsaved:
        return exit_status(FaultError("; ".join(episode.unsaved)))
    return episode.outcome.exit_status


if __name__ == "__main__":
    sys.exit(main())
