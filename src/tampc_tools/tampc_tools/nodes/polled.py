"""Subscriptions that are read when it suits, so that a fast sensor does not keep a node busy."""

from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from tampc_common.nodes.base import BaseNode
from tampc_common.nodes.service_link import unserved_group


class Polled:
    """Keeps as many of the latest messages as `qos` says."""

    def __init__(self, node: BaseNode, message_type: Any, topic: str, qos: QoSProfile) -> None:
        self._type, self._depth = message_type, qos.depth
        self._subscription = node.create_subscription(
            message_type, topic, lambda _: None, qos, callback_group=unserved_group()
        )

    def take(self, raw: bool = False) -> Iterator[tuple[Any, int]]:
        """Yield each message that has come since the last call, and when it came, ns."""
        for _ in range(self._depth):
            with self._subscription.handle:
                taken = self._subscription.handle.take_message(self._type, raw)
            if taken is None:
                return
            yield taken[0], taken[1]["received_timestamp"]


def polled_readings(node: BaseNode, depth: int) -> dict[str, Polled]:
    """Subscribe to what the plant measures. The pose comes last, as it completes a reading."""
    joints = {"joint_states": JointState, "joints": JointState}
    types = joints | {"wrench": WrenchStamped, "pose": PoseStamped}
    qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)  # hears any publisher
    return {topic: Polled(node, kind, topic, qos) for topic, kind in types.items()}
