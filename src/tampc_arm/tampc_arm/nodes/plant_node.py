"""The services, `move` and the watch that the node of every arm has."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import rclpy.task
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.action.server import ServerGoalHandle
from rclpy.qos import QoSProfile
from std_srvs.srv import Trigger

from tampc_arm.guarded import Guarded
from tampc_arm.motions import Result
from tampc_common.errors import CanceledError, FaultError, TampcError
from tampc_common.nodes.base import STREAM, BaseNode
from tampc_msgs.action import Move

_TO_DRIVER = QoSProfile(depth=1)  # reliable, which every subscriber can take


class PlantNode(BaseNode, ABC):
    """Every callback runs on the executor's one thread, and none waits."""

    def serve(self, plant: Guarded[Any], command: Any, topic: str, rate: float) -> None:
        """Offer `plant`, whose messages of the type `command` go to `topic`.

        Its pose and wrench are published at `rate`, Hz, and at the end of each motion.
        """
        self._plant = plant
        self._closing, self._closed = threading.Event(), threading.Event()
        self._call: ServerGoalHandle | None = None
        self._poses = self.create_publisher(PoseStamped, "pose", STREAM)
        self._wrenches = self.create_publisher(WrenchStamped, "wrench", STREAM)
        self._commands = self.create_publisher(command, topic, _TO_DRIVER)
        self.create_timer(1 / rate, self._watch)
        services = {"enable": self._enable, "reset": self._reset, "tare": plant.tare}
        for name, request in services.items():
            self.create_service(Trigger, name, partial(self._answer, request))
        self.serve_steps(Move, "move", self._move)

    def close(self) -> None:
        """Leave the arm holding where it is."""
        self._closing.set()
        if not self._closed.wait(1.0):  # the executor has failed, so this thread is the only one
            self._freeze(f"{self.get_name()} has failed")

    @abstractmethod
    def _now(self) -> float:
        """Return the time on the clock of the driver's stamps, s."""

    @abstractmethod
    def _has_heard(self) -> bool:
        """Return whether the driver has ever spoken."""

    @abstractmethod
    def _send_held(self) -> None:
        """Send the command of a frozen arm."""

    @abstractmethod
    def _publish_reading(self) -> Time:
        """Publish pose and wrench, and return their one stamp; or raise a FaultError."""

    def _publish_outcome(self) -> Time:
        """Publish the reading that ends a motion, likewise."""
        return self._publish_reading()

    def _check_driver(self) -> None:
        """Raise a FaultError if the driver is not ready to be enabled."""

    def _heed_cancel(self) -> None:
        if self._call and self._call.is_cancel_requested:
            self._plant.cancel()

    def _watch(self) -> None:
        """Check what the control cycle cannot, and publish the reading."""
        plant = self._plant
        plant.watch(self._now())
        try:
            self._check_alone()
            if self._closing.is_set():
                raise FaultError(f"{self.get_name()} was shut down")
        except FaultError as error:
            plant.latch(str(error))
        if plant.fault:
            self._freeze(plant.fault)
        if self._closing.is_set():
            self._closed.set()
        try:
            self._publish_reading()
        except FaultError as error:
            started = self._has_heard() or plant.fault
            (self.report_error if started else self.report_waiting)(plant.fault or str(error))
        else:
            if not plant.fault:
                self.report_ok("holding or moving" if plant.enabled else "waiting to be enabled")

    def _freeze(self, cause: str) -> None:
        self._plant.latch(cause)
        self.report_error(cause)
        if self._plant.enabled:
            self._send_held()

    def _check_alone(self) -> None:
        if self.count_publishers(self._commands.topic_name) > 1:
            raise FaultError(f"another node publishes on {self._commands.topic_name}")

    def _enable(self, now: float) -> None:
        self._check_alone()
        self._check_driver()
        self._plant.enable(now)

    def _reset(self, now: float) -> None:
        self._check_alone()
        self._plant.reset(now)

    def _answer(self, request: Callable[[float], None], _: Any, response: Any) -> Any:
        try:
            request(self._now())
        except TampcError as error:
            response.message = str(error)
        else:
            response.success = True
        return response

    async def _move(self, call: ServerGoalHandle) -> Any:
        begin = partial(self._plant.move, call.request.action)
        _, stamp, error = await self._carry_out(call, begin)
        return Move.Result(stamp=stamp, error=error)

    async def _carry_out(
        self, call: ServerGoalHandle, begin: Callable[[], Future[Result]]
    ) -> tuple[Result | None, Time, str]:
        """Run a motion for `call`; return its result, when it ended, and any error."""
        try:
            self.refuse_expired(call.request.expires)
            motion, ended = begin(), rclpy.task.Future(executor=self.executor)
            self._call = call
            motion.add_done_callback(lambda _: self._end_call(ended))
            await ended
            result, stamp = motion.result(), self._publish_outcome()
        except TampcError as error:
            (call.canceled if isinstance(error, CanceledError) else call.abort)()
            return None, Time(), str(error)
        call.succeed()
        return result, stamp, ""

    def _end_call(self, ended: rclpy.task.Future) -> None:
        self._call = None
        ended.set_result(None)
