"""The iiwa_bridge node: a KUKA iiwa behind iiwa_ros2 as the graph's plant."""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import rclpy.task
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rcl_interfaces.srv import GetParameters
from rclpy.action.server import ServerGoalHandle
from rclpy.context import Context
from rclpy.qos import QoSProfile, ReliabilityPolicy
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from iiwa_bridge.bridge import Bridge, Command
from iiwa_bridge.motions import Result
from iiwa_bridge.settings import BridgeSettings
from tampc_common.errors import CanceledError, FaultError, TampcError
from tampc_common.nodes.base import LATCHED, STREAM, BaseNode, run_node
from tampc_common.nodes.conversions import (
    fields_to_msg,
    nanoseconds,
    reading_to_msgs,
    values_to_msg,
)
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.readings import Reading
from tampc_common.schema import Number, described
from tampc_msgs.action import Check, Insert, Move, Retract

# These two match the driver's endpoints under both Fast DDS and Cyclone.
_FROM_DRIVER = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_TO_DRIVER = QoSProfile(depth=1)
_GAINS = ("stiffness", "damping")  # the controller's parameters
_AGES_KEPT = 12_000  # a minute at 200 Hz


class BridgeParameters(BridgeSettings):
    """The parameters of the iiwa_bridge node."""

    joint_states_topic: str = described("/joint_states", "The driver's", min_length=1)
    torques_topic: str = described(
        "/ets_state_broadcaster/external_torques", "The driver's", min_length=1
    )
    proxy_topic: str = described("/proxy", "Of the proxy back end", min_length=1)
    pose_topic: str = described("/target_pose", "Of the pose back end", min_length=1)
    controller: str = described(
        "/impedance_controller", "The node whose gains must match; empty not to check"
    )
    frame: str = described("link_0", "The robot's base frame", min_length=1)
    rate: Number = described(20.0, "How often pose and wrench are published, Hz", ge=5, le=200)


class BridgeNode(BaseNode):
    """Every callback runs on the executor's one thread, and none waits."""

    def __init__(self, context: Context) -> None:
        super().__init__("iiwa_bridge", context)
        self._options = options = declare_fixed(self, BridgeParameters)
        self._bridge = Bridge(options)
        self._closing, self._closed = threading.Event(), threading.Event()
        self._driver_gains: list[list[float]] = []
        self._ages: deque[float] = deque(maxlen=_AGES_KEPT)
        self._poses = self.create_publisher(PoseStamped, "pose", STREAM)
        self._wrenches = self.create_publisher(WrenchStamped, "wrench", STREAM)
        self._validity = self.create_publisher(Bool, "wrench_valid", LATCHED)
        if options.backend == "proxy":
            self._commands = self.create_publisher(JointTrajectory, options.proxy_topic, _TO_DRIVER)
        else:
            self._commands = self.create_publisher(PoseStamped, options.pose_topic, _TO_DRIVER)
        self._gains = None
        if options.backend == "proxy" and options.controller:
            self._gains = self.create_client(GetParameters, f"{options.controller}/get_parameters")
            self.create_timer(0.5, self._ask_for_gains)
        self.create_subscription(JointState, options.joint_states_topic, self._joints, _FROM_DRIVER)
        self.create_subscription(
            Float64MultiArray, options.torques_topic, self._torques, _FROM_DRIVER
        )
        self.create_timer(1 / options.rate, self._watch)
        services = {"enable": self._enable, "reset": self._reset, "tare": self._bridge.tare}
        for name, request in services.items():
            self.create_service(Trigger, name, partial(self._answer, request))
        self.serve_steps(Move, "move", self._move)
        self.serve_steps(Insert, "insert", self._insert)
        self.serve_steps(Retract, "retract", self._retract)
        self.serve_steps(Check, "check", self._check)
        self._call: ServerGoalHandle | None = None

    def close(self) -> None:
        """Leave the arm holding where it is."""
        self._closing.set()
        if not self._closed.wait(1.0):  # the executor has failed, so this thread is the only one
            self._freeze("iiwa_bridge has failed")

    def figures(self) -> dict[str, str]:
        """Tell how old the driver's latest states were when they were taken in."""
        if not self._ages or self._options.simulated_time:
            return {}
        age = np.quantile(np.fromiter(self._ages, float), 0.99)
        return {"states": str(len(self._ages)), "state_age_p99_ms": f"{1000 * age:.1f}"}

    def _now(self) -> float:
        return time.time()  # the driver stamps with the system's clock

    def _joints(self, message: JointState) -> None:
        if self._call and self._call.is_cancel_requested:
            self._bridge.cancel()
        stamp = nanoseconds(message.header.stamp) / 1e9
        self._ages.append(self._now() - stamp)
        if command := self._bridge.update(message.name, message.position, stamp, self._now()):
            self._send(command)

    def _torques(self, message: Float64MultiArray) -> None:
        self._bridge.sensors.take_torques(message.data, self._now())

    def _watch(self) -> None:
        """Check what the state's own callback cannot, and publish the reading."""
        bridge = self._bridge
        bridge.watch(self._now())
        try:
            self._check_alone()
            if self._closing.is_set():
                raise FaultError("iiwa_bridge was shut down")
        except FaultError as error:
            bridge.latch(str(error))
        if bridge.fault:
            self._freeze(bridge.fault)
        if self._closing.is_set():
            self._closed.set()
        try:
            self._publish_reading()
        except FaultError as error:
            started = self._ages or bridge.fault
            (self.report_error if started else self.report_waiting)(bridge.fault or str(error))
        else:
            if not bridge.fault:
                self.report_ok("holding or moving" if bridge.enabled else "waiting to be enabled")

    def _freeze(self, cause: str) -> None:
        self._bridge.latch(cause)
        self.report_error(cause)
        if self._bridge.enabled:
            self._send(self._bridge.holding())

    def _send(self, command: Command) -> None:
        if self._options.backend == "proxy":
            point = JointTrajectoryPoint(positions=values_to_msg(command.reference))
            self._commands.publish(
                JointTrajectory(joint_names=self._options.arm.joints, points=[point])
            )
        else:
            pose = Reading(
                command.position, Rotation.from_matrix(command.rotation).as_quat(), np.zeros(3)
            )
            self._commands.publish(reading_to_msgs(pose, self.header(self._options.frame))[0])

    def _publish_reading(self) -> Time:
        sensors, header = self._bridge.sensors, self.header(self._options.frame)
        sensors.check(self._now(), self._options.limits.state_timeout)
        load, valid = self._bridge.wrench(), sensors.wrench_is_valid()
        orientation = Rotation.from_matrix(sensors.tool.rotation).as_quat()
        pose, wrench = reading_to_msgs(
            Reading(sensors.tool.position, orientation, load[:3]), header
        )
        moment = wrench.wrench.torque
        moment.x, moment.y, moment.z = load[3:].tolist()
        self._poses.publish(pose)
        self._validity.publish(Bool(data=valid))
        if valid:
            self._wrenches.publish(wrench)
        return header.stamp

    def _ask_for_gains(self) -> None:
        def note(answer: Any) -> None:
            self._driver_gains = [list(each.double_array_value) for each in answer.result().values]

        if self._gains and not self._bridge.enabled and self._gains.service_is_ready():
            self._gains.call_async(GetParameters.Request(names=_GAINS)).add_done_callback(note)

    def _check_alone(self) -> None:
        if self.count_publishers(self._commands.topic_name) > 1:
            raise FaultError(f"another node publishes on {self._commands.topic_name}")

    def _enable(self, now: float) -> None:
        self._check_alone()
        name = self._options.controller
        if self._gains and not self._driver_gains:
            raise FaultError(f"{name} has not told its stiffness; is it running?")
        for gain, theirs in zip(_GAINS, self._driver_gains, strict=False):
            if theirs != (ours := list(getattr(self._options.arm, f"joint_{gain}"))):
                raise FaultError(f"arm.joint_{gain} is {ours}, but {name} has {theirs}")
        self._bridge.enable(now)

    def _reset(self, now: float) -> None:
        self._check_alone()
        self._bridge.reset(now)

    def _answer(self, request: Callable[[float], None], _: Any, response: Any) -> Any:
        try:
            request(self._now())
        except TampcError as error:
            response.message = str(error)
        else:
            response.success = True
        return response

    async def _move(self, call: ServerGoalHandle) -> Any:
        _, stamp, error = await self._carry_out(
            call, partial(self._bridge.move, call.request.action)
        )
        return Move.Result(stamp=stamp, error=error)

    async def _insert(self, call: ServerGoalHandle) -> Any:
        begin = partial(self._bridge.insert, call.request.position)
        inserted, stamp, error = await self._carry_out(call, begin)
        return Insert.Result(inserted=bool(inserted), stamp=stamp, error=error)

    async def _retract(self, call: ServerGoalHandle) -> Any:
        begin = partial(self._bridge.retract, call.request.height)
        _, stamp, error = await self._carry_out(call, begin)
        return Retract.Result(stamp=stamp, error=error)

    async def _check(self, call: ServerGoalHandle) -> Any:
        findings, _, error = await self._carry_out(call, self._bridge.check)
        return fields_to_msg(Check.Result, asdict(findings) if findings else {}, error=error)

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
            result, stamp = motion.result(), self._publish_reading()
        except TampcError as error:
            (call.canceled if isinstance(error, CanceledError) else call.abort)()
            return None, Time(), str(error)
        call.succeed()
        return result, stamp, ""

    def _end_call(self, ended: rclpy.task.Future) -> None:
        self._call = None
        ended.set_result(None)


def main() -> int:
    """Run the node."""
    return run_node(BridgeNode)


if __name__ == "__main__":
    sys.exit(main())
