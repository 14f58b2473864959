"""The mode_manager node: serves `reach_goal` by running the method's controller."""

import sys
import threading
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.context import Context

from tampc_controller import records
from tampc_controller.episode import Episode, Goal, Outcome, Step, run_episode
from tampc_controller.errors import CanceledError, FaultError, InputError, TampcError
from tampc_controller.method import Method
from tampc_controller.nodes import conversions
from tampc_controller.nodes.base import LATCHED, RECORDED, BaseNode, run_node
from tampc_controller.nodes.method_parameters import MethodParameters
from tampc_controller.nodes.parameters import declare_fixed
from tampc_controller.nodes.remote import RemoteParameters, RemotePlanner, RemotePlant
from tampc_controller.nodes.worker import Worker
from tampc_controller.runtime import configure_process
from tampc_controller.schema import Schema, described
from tampc_msgs.action import ReachGoal
from tampc_msgs.msg import Setup, Status, Transition, TrapSet


class _Files(Schema):
    memory: str = described("", "Contacts: read before each goal if it exists, and written after.")


class ModeManager(BaseNode):
    """Pursues one goal at a time, each with a new controller and the settings of that moment."""

    def __init__(self, context: Context) -> None:
        super().__init__("mode_manager", context)
        self._method = MethodParameters(self, read_only=False)
        self._system = self._method.load().system
        files = declare_fixed(self, _Files)
        self._memory = Path(files.memory).expanduser() if files.memory else None
        self._method.load().load_memory(self._memory)
        remote = declare_fixed(self, RemoteParameters)
        self._plant = RemotePlant(self, remote, self._system.state_size)
        self._planner = RemotePlanner(self, remote)
        self._worker = Worker(self, configure_process)
        self._busy = False
        self._closing = threading.Event()
        self._setup = self.create_publisher(Setup, "setup", LATCHED)
        self._status = self.create_publisher(Status, "status", RECORDED)
        self._transitions = self.create_publisher(Transition, "transitions", RECORDED)
        self._traps = self.create_publisher(TrapSet, "traps", LATCHED)
        self._published_traps: list[Any] = []
        ActionServer(
            self,
            ReachGoal,
            "reach_goal",
            self._serve,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def close(self) -> None:
        """Abort the goal in hand."""
        self._closing.set()
        self._worker.close()

    async def _serve(self, call: ServerGoalHandle) -> Any:
        if self._busy:  # aborted rather than rejected, as a rejection carries no reason
            call.abort()
            reason = "mode_manager is pursuing another goal; cancel that one first"
            return conversions.episode_to_msg(Episode([], reason=reason))
        self._busy = True
        try:
            episode = await self._worker.run(partial(self._attempt, call))
        finally:
            self._busy = False
        report = self.report_error if episode.outcome is Outcome.FAULT else self.report_ok
        report(f"{episode.outcome} after {len(episode.actions)} steps: {episode.reason}")
        ends = {Outcome.REACHED: call.succeed, Outcome.CANCELED: call.canceled}
        ends.get(episode.outcome, call.abort)()
        return conversions.episode_to_msg(episode)

    def _attempt(self, call: ServerGoalHandle) -> Episode:
        try:
            return self._pursue(call)
        except CanceledError as error:
            return Episode([], outcome=Outcome.CANCELED, reason=str(error))
        except TampcError as error:
            return Episode([], outcome=Outcome.FAULT, reason=str(error))

    def _pursue(self, call: ServerGoalHandle) -> Episode:
        check = partial(self._check, call)
        goal = conversions.goal_from_msg(call.request)
        rng = np.random.default_rng(call.request.seed)
        planner = partial(self._planner.plan, check=check)
        method = self._method.load()
        memory = method.load_memory(self._memory)
        controller = method.controller(goal, rng, planner, memory)
        self.report_ok("waiting for the other nodes")
        self._publish_traps([])
        self._planner.connect(check)
        start = self._plant.connect(check, goal.insert)
        setup = records.setup_fields(
            _name(call), method, self._method.model, goal, call.request.seed, memory
        )
        self._setup.publish(conversions.fields_to_msg(Setup, setup, header=self.header()))
        insert = partial(self._plant.insert, check=check)
        move = partial(self._plant.move, check=check)
        episode = run_episode(
            controller, move, start, goal, partial(self._publish, call, method, goal), insert
        )
        try:
            method.save_memory(controller, episode.states[-1], self._memory)
        except InputError as error:  # the steps are still returned
            episode.outcome, episode.reason = Outcome.FAULT, f"{episode.reason}; but {error}"
        return episode

    def _check(self, call: ServerGoalHandle) -> None:
        if self._closing.is_set():
            raise FaultError("mode_manager was shut down")
        if call.is_cancel_requested:
            raise CanceledError("the goal was canceled")

    def _publish(self, call: ServerGoalHandle, method: Method, goal: Goal, step: Step) -> None:
        decision, to_msg = step.decision, partial(conversions.fields_to_msg, header=self.header())
        self._status.publish(to_msg(Status, records.status_fields(step)))
        transition = records.transition_fields(_name(call), method, step)
        self._transitions.publish(to_msg(Transition, transition))
        traps = conversions.traps_to_msg(decision.traps)
        if traps != self._published_traps:
            self._publish_traps(traps)
        call.publish_feedback(
            ReachGoal.Feedback(
                step=step.index + 1,
                mode=decision.mode.value,
                distance=goal.distance(step.next_state),
                traps=len(traps),
            )
        )
        self.report_ok(f"step {step.index + 1}, {decision.mode}: {decision.reason}")

    def _publish_traps(self, traps: list[Any]) -> None:
        self._published_traps = traps
        self._traps.publish(TrapSet(header=self.header(), traps=traps))


def _name(call: ServerGoalHandle) -> str:
    return bytes(call.goal_id.uuid).hex()


def main() -> int:
    """Run the node."""
    configure_process()
    return run_node(ModeManager)


if __name__ == "__main__":
    sys.exit(main())
