"""The sensing node: the plant's pose and wrench in, the controller's state out."""

import sys
import time
from collections import deque
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.context import Context
from std_msgs.msg import Header

from tampc_common.errors import FaultError
from tampc_common.nodes.base import STREAM, BaseNode, run_node
from tampc_common.nodes.conversions import nanoseconds, reading_from_msgs, values_to_msg
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.readings import check_layout, state_from
from tampc_common.schema import Number, Schema, described
from tampc_controller.problem.system import load_system
from tampc_msgs.msg import State

_STREAMS = {"pose": PoseStamped, "wrench": WrenchStamped}


class SensingParameters(Schema):
    """The parameters of the sensing node."""

    world: str = described("peg", "The system whose state to make: a built-in name or a file.")
    max_age: Number = described(1.0, "The age at which a reading is stale, s.", ge=0.01, le=60)


class SensingNode(BaseNode):
    """Publishes a state for each pose and wrench of equal stamp, or says why it cannot."""

    def __init__(self, context: Context) -> None:
        super().__init__("sensing", context)
        parameters = declare_fixed(self, SensingParameters)
        self._layout = load_system(parameters.world).state
        check_layout(self._layout, parameters.world)
        self._max_age = parameters.max_age
        self._recent: dict[str, deque[Any]] = {name: deque(maxlen=20) for name in _STREAMS}
        self._heard = dict.fromkeys(_STREAMS, -self._max_age)
        self._paired = time.monotonic()
        self._states = self.create_publisher(State, "state", STREAM)
        for name, message_type in _STREAMS.items():
            self.create_subscription(message_type, name, partial(self._receive, name), STREAM)
        self.create_timer(self._max_age / 2, self._watch)

    def _receive(self, stream: str, message: Any) -> None:
        self._heard[stream] = time.monotonic()
        self._recent[stream].appendleft(message)
        pose, wrench = (
            next((each for each in recent if each.header.stamp == message.header.stamp), None)
            for recent in self._recent.values()
        )
        if pose is None or wrench is None:
            return
        self._paired = time.monotonic()
        try:
            self._check_age(pose.header)
            state = state_from(reading_from_msgs(pose, wrench), self._layout)
        except FaultError as error:
            self._refuse(pose.header, str(error))
        else:
            self._states.publish(State(header=pose.header, values=values_to_msg(state)))
            self.report_ok("passing on the plant's readings")

    def _check_age(self, header: Header) -> None:
        age = (self.get_clock().now().nanoseconds - nanoseconds(header.stamp)) / 1e9
        if age > self._max_age:
            raise FaultError(f"the reading is {age:.2f} s old, and max_age is {self._max_age:g} s")
        if age < -self._max_age:
            raise FaultError(f"the reading is stamped {-age:.2f} s ahead; synchronise the clocks")

    def _watch(self) -> None:
        overdue = time.monotonic() - self._max_age
        if self._paired > overdue:
            return
        if silent := [name for name, heard in self._heard.items() if heard < overdue]:
            self._refuse(self.header(), f"no {' or '.join(silent)} is arriving")
        else:
            self._refuse(self.header(), "pose and wrench never have equal stamps")

    def _refuse(self, header: Header, cause: str) -> None:
        self._states.publish(State(header=header, refusal=cause))
        started = any(self._recent.values())
        (self.report_error if started else self.report_waiting)(cause)


def main() -> int:
    """Run the node."""
    return run_node(SensingNode)


if __name__ == "__main__":
    sys.exit(main())
