"""The iiwa_bridge node: a KUKA iiwa behind iiwa_ros2 as the graph's plant."""

import sys
import time
from collections import deque
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import GetParameters
from rclpy.action.server import ServerGoalHandle
from rclpy.context import Context
from rclpy.qos import QoSProfile, ReliabilityPolicy
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from iiwa_bridge.bridge import Bridge, Command
from iiwa_bridge.joints.bridge import JointBridge, make_bridge
from iiwa_bridge.settings import BridgeSettings
from tampc_arm.nodes.plant_node import PlantNode
from tampc_common.errors import FaultError
from tampc_common.nodes.base import LATCHED, STREAM, run_node
from tampc_common.nodes.conversions import (
    fields_to_msg,
    joints_to_msg,
    nanoseconds,
    reading_to_msgs,
    values_to_msg,
)
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.readings import Reading
from tampc_common.schema import Number, described
from tampc_msgs.action import Check, Insert, Retract

# This matches the driver's publishers under both Fast DDS and Cyclone.
_FROM_DRIVER = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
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
    rate: Number = described(20.0, "How often a reading is published, Hz", ge=5, le=200)


class BridgeNode(PlantNode):
    """Runs a control cycle on every second joint state."""

    def __init__(self, context: Context) -> None:
        super().__init__("iiwa_bridge", context)
        self._options = options = declare_fixed(self, BridgeParameters)
        self._bridge = bridge = make_bridge(options)
        self._driver_gains: list[list[float]] = []
        self._ages: deque[float] = deque(maxlen=_AGES_KEPT)
        if options.backend == "proxy":
            self.serve(self._bridge, JointTrajectory, options.proxy_topic, options.rate)
        else:
            self.serve(self._bridge, PoseStamped, options.pose_topic, options.rate)
        self._gains = None
        if options.backend == "proxy" and options.controller:
            self._gains = self.create_client(GetParameters, f"{options.controller}/get_parameters")
            self.create_timer(0.5, self._ask_for_gains)
        self.create_subscription(JointState, options.joint_states_topic, self._joints, _FROM_DRIVER)
        self.create_subscription(
            Float64MultiArray, options.torques_topic, self._torques, _FROM_DRIVER
        )
        if isinstance(bridge, JointBridge):
            self._readings = self.create_publisher(JointState, "joints", STREAM)
        else:
            self._validity = self.create_publisher(Bool, "wrench_valid", LATCHED)
            self.serve_steps(Insert, "insert", partial(self._insert, bridge))
            self.serve_steps(Retract, "retract", partial(self._retract, bridge))
            self.serve_steps(Check, "check", partial(self._check, bridge))

    def figures(self) -> dict[str, str]:
        """Tell how old the driver's latest states were when they were taken in."""
        if not self._ages or self._options.simulated_time:
            return {}
        age = np.quantile(np.fromiter(self._ages, float), 0.99)
        return {"states": str(len(self._ages)), "state_age_p99_ms": f"{1000 * age:.1f}"}

    def _now(self) -> float:
        return time.time()  # the driver stamps with the system's clock

    def _joints(self, message: JointState) -> None:
        self._heed_cancel()
        stamp = nanoseconds(message.header.stamp) / 1e9
        self._ages.append(self._now() - stamp)
        if command := self._bridge.update(message.name, message.position, stamp, self._now()):
            self._send(command)

    def _torques(self, message: Float64MultiArray) -> None:
        self._bridge.sensors.take_torques(message.data, self._now())

    def _has_heard(self) -> bool:
        return bool(self._ages)

    def _send_held(self) -> None:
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

    def _publish_outcome(self) -> Time:
        return self._publish_reading(ended=True)

    def _publish_reading(self, ended: bool = False) -> Time:
        bridge, header = self._bridge, self.header(self._options.frame)
        bridge.check_sensors(self._now())
        if isinstance(bridge, JointBridge):
            state = bridge.outcome() if ended else bridge.state()
            self._readings.publish(joints_to_msg(bridge.robot.joints, state, header))
            return header.stamp
        sensors = bridge.sensors
        load, valid = bridge.wrench(), sensors.wrench_is_valid()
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

    def _check_driver(self) -> None:
        name = self._options.controller
        if self._gains and not self._driver_gains:
            raise FaultError(f"{name} has not told its stiffness; is it running?")
        for gain, theirs in zip(_GAINS, self._driver_gains, strict=False):
            if theirs != (ours := list(getattr(self._options.arm, f"joint_{gain}"))):
                raise FaultError(f"arm.joint_{gain} is {ours}, but {name} has {theirs}")

    async def _insert(self, bridge: Bridge, call: ServerGoalHandle) -> Any:
        begin = partial(bridge.insert, call.request.position)
        inserted, stamp, error = await self._carry_out(call, begin)
        return Insert.Result(inserted=bool(inserted), stamp=stamp, error=error)

    async def _retract(self, bridge: Bridge, call: ServerGoalHandle) -> Any:
        begin = partial(bridge.retract, call.request.height)
        _, stamp, error = await self._carry_out(call, begin)
        return Retract.Result(stamp=stamp, error=error)

    async def _check(self, bridge: Bridge, call: ServerGoalHandle) -> Any:
        findings, _, error = await self._carry_out(call, bridge.check)
        return fields_to_msg(Check.Result, asdict(findings) if findings else {}, error=error)


def main() -> int:
    """Run the node."""
    return run_node(BridgeNode)


if __name__ == "__main__":
    sys.exit(main())
