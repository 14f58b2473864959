"""The viewer node: the graph's face towards RViz. Nothing that controls the robot waits for it."""

import sys
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.context import Context
from visualization_msgs.msg import MarkerArray

from tampc_common.nodes.base import LATCHED, RECORDED, STREAM, BaseNode, run_node
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.schema import Count, Number, Schema, described
from tampc_controller.methods.records import TOPICS
from tampc_msgs import msg
from tampc_tools.nodes.goal_tool import GoalTool
from tampc_tools.nodes.markers import Picture
from tampc_tools.views.story import Story

_KEPT = {"status": 1000, "transitions": 1000, "outlook": 20, "traps": 20}  # latest messages
_EPISODES = 3  # kept besides the present one, as the topics do not arrive in step


class ViewerParameters(Schema):
    """The parameters of the viewer node."""

    rate: Number = described(10.0, "How often the markers are drawn, Hz.", ge=0.1, le=60)
    tolerance: Number = described(0.02, "Of a goal from RViz's goal tool, m.", gt=0, le=10)
    max_steps: Count = described(500, "Of such a goal.", ge=1, le=1_000_000)


class Viewer(BaseNode):
    """Draws the whole present episode in every message, and only while someone listens."""

    def __init__(self, context: Context) -> None:
        super().__init__("viewer", context)
        parameters = declare_fixed(self, ViewerParameters)
        self._stories: dict[str, Story] = {}
        self._present: Story | None = None
        self._tool: PoseStamped | None = None
        self._scene: msg.Scene | None = None
        self._goal_tool = GoalTool(self, parameters.tolerance, parameters.max_steps)
        self._markers = self.create_publisher(MarkerArray, "markers", STREAM)
        self.create_subscription(PoseStamped, "pose", self._take_pose, STREAM)
        self.create_subscription(msg.Scene, "scene", partial(setattr, self, "_scene"), LATCHED)
        for topic, kind in TOPICS.items():
            self.create_subscription(
                getattr(msg, kind), topic, partial(self._take, topic), RECORDED
            )
        self.create_timer(1 / parameters.rate, self._draw)

    def _take_pose(self, pose: PoseStamped) -> None:
        self._tool, self._goal_tool.frame = pose, pose.header.frame_id

    def _take(self, topic: str, message: Any) -> None:
        name, present = message.episode, self._present
        story = present if present and present.setup.episode == name else None
        story = story or self._stories.setdefault(name, Story())
        story.take(topic, message)
        if topic == "setup":
            self._present = story
        elif topic in _KEPT:
            story.forget(topic, _KEPT[topic])
        for old in list(self._stories)[:-_EPISODES]:
            del self._stories[old]

    def _draw(self) -> None:
        if self._tool and self._markers.get_subscription_count():
            picture = Picture(self._tool, self._scene, self._present)
            self._markers.publish(MarkerArray(markers=picture.markers))


def main() -> int:
    """Run the node."""
    return run_node(Viewer)


if __name__ == "__main__":
    sys.exit(main())
