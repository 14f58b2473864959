"""The compliant_arm node: any arm with a Cartesian compliant controller as the graph's plant."""

import sys
from collections import deque
from functools import partial
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.context import Context
from rclpy.qos import QoSProfile, ReliabilityPolicy

from tampc_arm.compliant import CompliantArm, CompliantSettings
from tampc_arm.nodes.plant_node import PlantNode
from tampc_common.errors import FaultError
from tampc_common.nodes.base import run_node
from tampc_common.nodes.conversions import force_from_msg, pose_from_msg, reading_to_msgs
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.schema import Number, described

# Any publisher serves this, and a control loop wants only the newest.
_FROM_ARM = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_CYCLE = 0.01  # s
_WRENCHES_KEPT = 50  # from one cycle to the next


class CompliantParameters(CompliantSettings):
    """The parameters of the compliant_arm node."""

    target_topic: str = described("/target_pose", "The controller's target", min_length=1)
    pose_topic: str = described("/current_pose", "Of the link that it moves", min_length=1)
    wrench_topic: str = described("/wrench", "Of the arm's sensor or estimate", min_length=1)
    rate: Number = described(20.0, "How often pose and wrench are published, Hz", ge=5, le=200)


class CompliantNode(PlantNode):
    """Runs at 100 Hz, whatever the rates of the arm's topics."""

    def __init__(self, context: Context) -> None:
        super().__init__("compliant_arm", context)
        options = declare_fixed(self, CompliantParameters)
        self._arm = CompliantArm(options)
        self._new_poses: deque[PoseStamped] = deque(maxlen=1)
        self._new_wrenches: deque[WrenchStamped] = deque(maxlen=_WRENCHES_KEPT)
        self.serve(self._arm, PoseStamped, options.target_topic, options.rate)
        for kind, topic, kept in (
            (PoseStamped, options.pose_topic, self._new_poses),
            (WrenchStamped, options.wrench_topic, self._new_wrenches),
        ):
            self.create_subscription(kind, topic, partial(_keep, kept), _FROM_ARM)
        self.create_timer(_CYCLE, self._cycle)

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _has_heard(self) -> bool:
        return self._arm.streams.started

    def _check_driver(self) -> None:
        if not self._commands.get_subscription_count():
            topic = self._commands.topic_name
            raise FaultError(f"no controller listens on {topic}; see target_topic")

    def _cycle(self) -> None:
        self._heed_cancel()
        streams, now = self._arm.streams, self._now()
        if self._new_poses:
            streams.take_pose(pose_from_msg(self._new_poses.pop()), now)
        if self._new_wrenches:
            streams.take_forces(list(map(force_from_msg, self._new_wrenches)), now)
            self._new_wrenches.clear()
        self._arm.update(now)
        if self._arm.enabled:
            self._send_held()

    def _send_held(self) -> None:
        header = self.header(self._arm.streams.pose.frame)
        self._commands.publish(reading_to_msgs(self._arm.target(), header)[0])

    def _publish_reading(self) -> Time:
        self._arm.check_sensors(self._now())
        header = self.header(self._arm.streams.pose.frame)
        pose, wrench = reading_to_msgs(self._arm.reading(), header)
        self._poses.publish(pose)
        self._wrenches.publish(wrench)
        return header.stamp


def _keep(kept: deque[Any], message: Any) -> None:
    """Leave a message for the next cycle: at 1 kHz, there is time for no more."""
    kept.append(message)


def main() -> int:
    """Run the node."""
    return run_node(CompliantNode)


if __name__ == "__main__":
    sys.exit(main())
