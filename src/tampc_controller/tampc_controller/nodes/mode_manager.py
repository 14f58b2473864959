"""The mode_manager node: serves `reach_goal` by running the method's controller."""

import sys
import threading
from collections import deque
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.context import Context

from tampc_common.arrays import Array
from tampc_common.errors import CanceledError, FaultError, InputError, TampcError
from tampc_common.fields import Fields
from tampc_common.goal import Goal
from tampc_common.nodes.base import LATCHED, RECORDED, BaseNode, run_node
from tampc_common.nodes.conversions import fields_to_msg
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.nodes.worker import Worker
from tampc_common.schema import Schema, described
from tampc_common.sensors.force_check import ForceCheck
from tampc_controller.methods.records import TOPICS, Narrator
from tampc_controller.methods.runtime import configure_process
from tampc_controller.nodes import conversions
from tampc_controller.nodes.method_parameters import MethodParameters
from tampc_controller.nodes.remote import RemoteParameters, RemotePlanner, RemotePlant
from tampc_controller.nodes.watched import Watched
from tampc_controller.problem.episode import Episode, Outcome, Step, run_episode
from tampc_msgs import msg
from tampc_msgs.action import ReachGoal

_SIGNAL_SKEW = 0.3  # s by which one Ctrl-C may reach another node before this one


class _Files(Schema):
    memory: str = described("", "Contacts: read before each goal if it exists, and written after.")


class ModeManager(BaseNode):
    """Pursues one goal at a time, each with a new controller and the settings of that moment."""

    def __init__(self, context: Context) -> None:
        super().__init__("mode_manager", context)
        self._method = MethodParameters(self, read_only=False)
        method = self._method.load()
        files = declare_fixed(self, _Files)
        self._memory = Path(files.memory).expanduser() if files.memory else None
        method.load_memory(self._memory)
        self._remote = remote = declare_fixed(self, RemoteParameters)
        self._plant = RemotePlant(self, remote, method.system.state)
        self._planner = RemotePlanner(self, remote)
        self._worker = Worker(self, configure_process)
        self._watched = Watched(self)
        self._busy = False
        self._closing = threading.Event()
        self._topics = {
            topic: self.create_publisher(
                getattr(msg, kind), topic, LATCHED if topic in ("setup", "traps") else RECORDED
            )
            for topic, kind in TOPICS.items()
        }
        ActionServer(
            self,
            ReachGoal,
            "reach_goal",
            self._serve,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def close(self) -> None:
        """End the goal in hand: as canceled after Ctrl-C, and else as a fault."""
        self._closing.set()
        self._worker.close()

    async def _serve(self, call: ServerGoalHandle) -> Any:
        if self._busy:  # aborted rather than rejected, as a rejection carries no reason
            call.abort()
            reason = "mode_manager is pursuing another goal; cancel that one first"
            return conversions.episode_to_msg(Episode([], reason=reason))
        self._busy = True
        try:
            episode = await self._worker.run(partial(self._pursue, call))
        except CanceledError as error:
            episode = Episode([], outcome=Outcome.CANCELED, reason=str(error))
        except TampcError as error:
            episode = Episode([], outcome=Outcome.FAULT, reason=str(error))
            self._excuse_interruption(episode, 0.0)  # the executor must not wait
        finally:
            self._busy = False
        report = self.report_error if episode.outcome is Outcome.FAULT else self.report_ok
        report(f"{episode.outcome} after {len(episode.actions)} steps: {episode.reason}")
        for failure in episode.unsaved:
            self.report_error(failure)
        if episode.outcome is Outcome.REACHED:
            call.succeed()
        elif episode.outcome is Outcome.CANCELED and call.is_cancel_requested:
            call.canceled()  # a status that ROS allows only on a client's request
        else:
            call.abort()
        return conversions.episode_to_msg(episode)

    def _pursue(self, call: ServerGoalHandle) -> Episode:
        check = partial(self._check, call)
        method = self._method.load()
        goal = method.system.aimed(conversions.goal_from_msg(call.request))
        if goal.insert and goal.robot:
            raise InputError("insert: a robot that moves joint by joint cannot search for a hole")
        rng = np.random.default_rng(call.request.seed)
        untold: deque[Step] = deque()

        def tell() -> None:
            while untold:
                step = untold.popleft()
                self._tell(call, narrator, goal, step)
                expected = method.model.predict(step.state[None], step.decision.action[None])
                forces.see(step.state, expected[0], step.next_state)

        def move(action: Array) -> Array:
            tell()
            forces.check()
            self._watched.wait(check)
            return self._plant.move(action, check)

        def insert(position: Array) -> bool:
            tell()
            return self._plant.insert(position, check)

        # A step is told while the next is planned, or at the latest before the plant moves again.
        planner = partial(self._planner.plan, check=check, meanwhile=tell)
        memory_file = self._memory or self._watched.memory(method)
        memory = method.load_memory(memory_file)
        forces = ForceCheck(method.system.state, self._remote.force_check)
        controller = method.controller(goal, rng, planner, memory)
        self.report_ok("waiting for the other nodes")
        self._planner.connect(check)
        start = self._plant.connect(check, goal.insert)
        narrator = Narrator(bytes(call.goal_id.uuid).hex(), method, self._publish)
        narrator.begin(self._method.name, self._method.model, goal, call.request.seed, memory)
        episode = run_episode(controller, move, start, goal, untold.append, insert)
        tell()
        self._excuse_interruption(episode, _SIGNAL_SKEW)
        if episode.outcome in (Outcome.OUT_OF_STEPS, Outcome.WALLED_IN) and forces.doubt():
            episode.reason += f"; {forces.doubt()}"
        with episode.saving():
            method.save_memory(controller, episode.states[-1], memory_file)
        narrator.end(episode)
        return episode

    def _excuse_interruption(self, episode: Episode, seconds: float) -> None:
        """Make a fault a cancel if Ctrl-C, which ends every node, is here within `seconds`."""
        if episode.outcome is Outcome.FAULT and self.interrupted.wait(seconds):
            episode.outcome, episode.reason = Outcome.CANCELED, "interrupted by Ctrl-C"

    def _check(self, call: ServerGoalHandle) -> None:
        if self._closing.is_set():
            raise FaultError("mode_manager was shut down")
        if call.is_cancel_requested:
            raise CanceledError("the goal was canceled")

    def _tell(self, call: ServerGoalHandle, narrator: Narrator, goal: Goal, step: Step) -> None:
        decision = step.decision
        narrator.step(step)
        call.publish_feedback(
            ReachGoal.Feedback(
                step=step.index + 1,
                mode=decision.mode.value,
                distance=goal.distance(step.next_state),
                traps=len(decision.traps),
            )
        )
        self.report_ok(f"step {step.index + 1}, {decision.mode}: {decision.reason}")

    def _publish(self, topic: str, fields: Fields) -> None:
        publisher = self._topics[topic]
        publisher.publish(fields_to_msg(publisher.msg_type, fields, header=self.header()))


def main() -> int:
    """Run the node."""
    configure_process()
    return run_node(ModeManager)


if __name__ == "__main__":
    sys.exit(main())
