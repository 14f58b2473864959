"""The page's commands, carried out in the graph of a simulation."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any

from std_srvs.srv import SetBool, Trigger

from tampc_common.arrays import Array
from tampc_common.errors import CanceledError, FaultError
from tampc_common.nodes.action_link import ActionLink, Patience
from tampc_common.nodes.base import BaseNode
from tampc_common.nodes.conversions import values_to_msg
from tampc_common.nodes.service_link import CHECK_SECONDS, ServiceLink
from tampc_msgs.action import ReachGoal, Retract
from tampc_tools.views.history import History

_ANSWER_SECONDS = 2.0


class GraphSteering:
    """One thread pauses and steps, and another sends goals, so that the executor never waits."""

    def __init__(self, node: BaseNode, history: History) -> None:
        self._node, self._history = node, history
        self._pause, self._step = (
            ServiceLink(node, SetBool, "pause"),
            ServiceLink(node, Trigger, "step"),
        )
        self._reach = ActionLink(node, ReachGoal, "reach_goal", "mode_manager", Patience())
        self._retract = ActionLink(node, Retract, "retract", "iiwa_bridge", Patience())
        self._closing = threading.Event()
        self._orders: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._goals: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._threads = [
            threading.Thread(target=self._work, args=[jobs], daemon=True)
            for jobs in (self._orders, self._goals)
        ]
        for thread in self._threads:
            thread.start()

    def pause(self, paused: bool) -> None:
        """Hold the next move back, or let the moves go on."""
        self._orders.put(partial(self._ask, self._pause, True, data=paused))

    def step(self) -> None:
        """Let one move through, and hold the next."""
        self._orders.put(partial(self._ask, self._step, False))

    def head_for(self, position: Array, tolerance: float) -> None:
        """End the present goal, whoever sent it, and pursue `position`."""
        assert self._history.present
        last = self._history.present.setup
        goal = ReachGoal.Goal(
            position=values_to_msg(position),
            tolerance=tolerance,
            tool=bool(last.robot),
            max_steps=last.max_steps,
            seed=last.seed,
        )
        self._goals.put(partial(self._pursue, goal, last.insert))

    def close(self) -> None:
        """End both threads."""
        self._closing.set()
        for jobs, thread in zip((self._orders, self._goals), self._threads, strict=True):
            jobs.put(None)
            thread.join()

    def _work(self, jobs: "SimpleQueue[Callable[[], None] | None]") -> None:
        while (job := jobs.get()) and not self._closing.is_set():
            try:
                with suppress(CanceledError):
                    job()
            except FaultError as error:
                if not self._closing.is_set():
                    self._node.report_error(f"the page's command failed: {error}")

    def _ask(self, service: ServiceLink, repeatable: bool, **request: Any) -> None:
        while not service.is_ready():
            self._check_open()
            self._closing.wait(CHECK_SECONDS)
        while True:
            with service.request(**request) as reply:
                if reply(_ANSWER_SECONDS, self._check_open) or not repeatable:
                    return

    def _pursue(self, goal: Any, inserted: bool) -> None:
        self._reach.connect(self._check_open)
        self._reach.cancel_all(self._check_open)
        if inserted:  # the peg may be in the hole
            self._retract.connect(self._check_open)
            self._retract.call(Retract.Goal(), self._check_open)
        self._reach.call(goal, self._check_latest)

    def _check_open(self) -> None:
        if self._closing.is_set():
            raise FaultError("viewer was shut down")

    def _check_latest(self) -> None:
        self._check_open()
        if not self._goals.empty():
            raise CanceledError("the goal was moved")
