"""The recorder node: the episodes and the plant's readings into a bag, without rosbag2."""

import sys
import time
from collections import Counter
from functools import partial
from pathlib import Path

from rclpy.context import Context

from tampc_common.nodes.base import RECORDED, BaseNode, run_node
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.schema import Schema, described
from tampc_controller.methods import records
from tampc_msgs import msg
from tampc_tools.bags.messages import TOPICS, typestore
from tampc_tools.bags.writer import BagWriter
from tampc_tools.nodes.polled import polled_readings

_QUIET_SECONDS = 0.5  # with no message, after which none is taken to be on its way
_LONGEST_WAIT = 2.0
_SEARCH_PERIOD = 0.1  # s
_READINGS_PERIOD = 0.1  # s
_READINGS_DEPTH = 1000  # a second of the fastest sensor


class RecorderParameters(Schema):
    """The parameters of the recorder node."""

    bag: str = described("bag", "The folder to make. A bag is never overwritten.", min_length=1)


class Recorder(BaseNode):
    """Writes each message as it comes. If it cannot, the node ends with status 3."""

    def __init__(self, context: Context) -> None:
        super().__init__("recorder", context)
        folder = Path(declare_fixed(self, RecorderParameters).bag).expanduser()
        self._bag, self._heard = BagWriter(folder, self.get_namespace().rstrip("/")), 0.0
        self._counts: Counter[str] = Counter()  # of messages, by topic
        typestore()  # slow, so not at the first message
        self._inputs = {
            topic: self.create_subscription(
                getattr(msg, kind.rpartition("/")[2]),
                topic,
                partial(self._write, topic),
                RECORDED,
                raw=True,
            )
            for topic, kind in TOPICS.items()
        }
        self._readings = polled_readings(self, _READINGS_DEPTH)
        self.create_timer(_READINGS_PERIOD, self._write_readings)
        self.report_waiting("for mode_manager")
        self._search = self.create_timer(_SEARCH_PERIOD, self._look_for_manager)

    def figures(self) -> dict[str, str]:
        """Return how much is in the bag, which a client waits for before the graph ends."""
        return {"episodes": str(self._counts["ending"]), "steps": str(self._counts["transitions"])}

    def close(self) -> None:
        """Take in the last messages, and the ending of an episode that is under way."""
        began = time.monotonic()
        while (now := time.monotonic()) < began + _LONGEST_WAIT and (
            now < max(began, self._heard) + _QUIET_SECONDS
            or self._counts["setup"] > self._counts["ending"]
        ):
            time.sleep(0.05)

    def destroy_node(self) -> None:
        """Finish the bag."""
        self._write_readings()
        self._bag.close()
        super().destroy_node()

    def _look_for_manager(self) -> None:
        if all(self._inputs[topic].get_publisher_count() for topic in records.TOPICS):
            self._search.cancel()
            self.report_ok("recording")
            self.publish_health()

    def _write(self, topic: str, data: bytes) -> None:
        self._heard = time.monotonic()
        self._counts[topic] += 1
        self._bag.write_raw(topic, data)
        self._bag.flush()
        if topic == "ending":
            self.publish_health()

    def _write_readings(self) -> None:
        for topic, subscription in self._readings.items():
            for data, received in subscription.take(raw=True):
                self._bag.write_raw(topic, data, received)


def main() -> int:
    """Run the node."""
    return run_node(Recorder)


if __name__ == "__main__":
    sys.exit(main())
