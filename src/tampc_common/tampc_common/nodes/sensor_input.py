"""A subscription to a sensor whose publisher may have any QoS."""

from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

_LOOK_SECONDS = 0.5


class SensorInput:
    """Listens reliably while every publisher is reliable, and otherwise with best effort.

    While it changes from one to the other, a message may come twice.
    """

    def __init__(
        self, node: Node, message_type: Any, topic: str, receive: Callable[[Any], None], depth: int
    ) -> None:
        def subscribe(reliability: ReliabilityPolicy) -> Any:
            qos = QoSProfile(depth=depth, reliability=reliability)
            return node.create_subscription(message_type, topic, receive, qos)

        self._node, self._subscribe = node, subscribe
        self._subscriptions = [subscribe(ReliabilityPolicy.BEST_EFFORT)]  # which hears them all
        node.create_timer(_LOOK_SECONDS, self._match, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _match(self) -> None:
        present = self._subscriptions[-1]
        if len(self._subscriptions) > 1:
            self._node.destroy_subscription(self._subscriptions.pop(0))
        publishers = self._node.get_publishers_info_by_topic(present.topic_name)
        offered = {each.qos_profile.reliability for each in publishers}
        reliable = offered == {ReliabilityPolicy.RELIABLE}
        wanted = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        if wanted != present.qos_profile.reliability:
            self._subscriptions.append(self._subscribe(wanted))
