"""The viewer node: the graph's face towards RViz and the browser. No step waits for it."""

import sys
from functools import partial
from typing import TYPE_CHECKING, Any

from pydantic import StrictBool
from rclpy.context import Context
from visualization_msgs.msg import MarkerArray

from tampc_common.errors import InputError
from tampc_common.nodes.base import LATCHED, RECORDED, STREAM, BaseNode, run_node
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.schema import Count, Number, Schema, described
from tampc_controller.methods.records import TOPICS
from tampc_msgs import msg
from tampc_tools.nodes.goal_tool import GoalTool
from tampc_tools.nodes.markers import markers_of
from tampc_tools.nodes.polled import Polled, polled_readings
from tampc_tools.nodes.steering import GraphSteering
from tampc_tools.running.processes import yield_the_processor
from tampc_tools.views.browser.port import PATIENCE, address, choose_port
from tampc_tools.views.history import History
from tampc_tools.views.instant import Instant

if TYPE_CHECKING:
    from tampc_tools.views.browser.page import Page

_ONLY_DRAWN = ("status", "outlook", "traps")  # read with each picture, not between two steps


class ViewerParameters(Schema):
    """The parameters of the viewer node."""

    rate: Number = described(10.0, "How often the views are drawn, Hz.", ge=0.1, le=60)
    tolerance: Number = described(0.02, "Of a goal from RViz's goal tool, m.", gt=0, le=10)
    max_steps: Count = described(500, "Of such a goal.", ge=1, le=1_000_000)
    port: Count = described(0, "Of the browser's page, on loopback; 0 for no page.", ge=0, le=65535)
    steer: StrictBool = described(
        False, "Let the page pause, step and send goals, once a simulator's scene is heard."
    )
    patience: Number = described(
        PATIENCE, "How long such a simulation waits for the page to be opened, s.", ge=0, le=3600
    )


class Viewer(BaseNode):
    """Draws the whole present episode, and only while someone looks."""

    def __init__(self, context: Context) -> None:
        super().__init__("viewer", context)
        self._options = options = declare_fixed(self, ViewerParameters)
        self._history = History()
        self._page = self._open_page(options.port) if options.port else None
        self._steering: GraphSteering | None = None
        self._goal_tool = GoalTool(self, options.tolerance, options.max_steps)
        self._markers = self.create_publisher(MarkerArray, "markers", STREAM)
        self._readings = polled_readings(self, depth=1)
        self.create_subscription(msg.Scene, "scene", self._take_scene, LATCHED)
        self._details: dict[str, Polled] = {}
        for topic, name in TOPICS.items():
            kind = getattr(msg, name)
            if topic in _ONLY_DRAWN:
                self._details[topic] = Polled(self, kind, topic, RECORDED)
            else:
                self.create_subscription(kind, topic, partial(self._take, topic), RECORDED)
        self.create_timer(1 / options.rate, self._draw)

    def close(self) -> None:
        """Take no more commands from the page."""
        if self._steering:
            self._steering.close()

    def destroy_node(self) -> None:
        """Stop serving the page."""
        if self._page:
            self._page.close()
        super().destroy_node()

    def _open_page(self, port: int) -> "Page":
        choose_port(port)
        from tampc_tools.views.browser.page import Page  # slow to import

        page = Page(self._history, port)
        self.get_logger().info(f"view: {address(port)}")
        return page

    def _take_scene(self, scene: msg.Scene) -> None:
        self._history.take("scene", scene)
        if self._page and self._options.steer and not self._steering:  # a real arm has no scene
            self._steering = GraphSteering(self, self._history)
            self._page.steer(self._steering, self._options.patience)

    def _take(self, topic: str, message: Any) -> None:
        if topic in ("transitions", "ending"):
            self._poll(self._readings)
        self._history.take(topic, message)

    def _poll(self, subscriptions: dict[str, Polled]) -> None:
        for topic, subscription in subscriptions.items():
            for message, _ in subscription.take():
                self._history.take(topic, message)

    def _draw(self) -> None:
        history = self._history
        self._poll(self._details | self._readings)
        self._goal_tool.frame = history.frame
        if self._page:
            self._page.refresh()
        if history.frame and self._markers.get_subscription_count():
            try:
                instant = Instant(history.present, history.scene, now=history.readings)
                self._markers.publish(MarkerArray(markers=markers_of(instant, history.frame)))
            except (InputError, ValueError, IndexError) as error:
                self.report_error(f"the episode cannot be drawn: {error}")


def main() -> int:
    """Run the node."""

    def create(context: Context) -> Viewer:
        viewer = Viewer(context)
        yield_the_processor()
        return viewer

    return run_node(create)


if __name__ == "__main__":
    sys.exit(main())
