"""RViz's goal tool as a client of `reach_goal`."""

from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient

from tampc_common.nodes.base import STREAM, BaseNode
from tampc_controller.problem.episode import Outcome
from tampc_msgs.action import ReachGoal


class GoalTool:
    """Sends each pose on `goal_pose` as a goal, after canceling the last one that it sent.

    A goal of another client is left alone, and the click is then refused.

    Attributes:
        frame: The plant's. A pose in another is refused.
    """

    def __init__(self, node: BaseNode, tolerance: float, max_steps: int) -> None:
        self.frame = ""
        self._node, self._tolerance, self._max_steps = node, tolerance, max_steps
        self._client = ActionClient(node, ReachGoal, "reach_goal")
        self._waiting: list[float] | None = None  # a position to send when the last goal has ended
        self._call: Any = None
        node.create_subscription(PoseStamped, "goal_pose", self._click, STREAM)

    def _click(self, pose: PoseStamped) -> None:
        if not (self.frame and self._client.server_is_ready()):
            self._node.report_error("goal_pose: the plant and mode_manager are not both running")
        elif pose.header.frame_id != self.frame:
            self._node.report_error(
                f"goal_pose: is in '{pose.header.frame_id}'; set the fixed frame to '{self.frame}'"
            )
        else:
            self._waiting = [pose.pose.position.x, pose.pose.position.y]
            if self._call:
                self._call.cancel_goal_async().add_done_callback(self._canceled)
            else:
                self._send()

    def _send(self) -> None:
        position, self._waiting, self._call = self._waiting, None, None
        if position:
            goal = ReachGoal.Goal(
                position=position, tolerance=self._tolerance, max_steps=self._max_steps
            )
            self._client.send_goal_async(goal).add_done_callback(self._accepted)
            self._node.report_ok(f"sent the goal ({position[0]:.3f}, {position[1]:.3f})")

    def _accepted(self, future: Any) -> None:
        call = future.result()
        self._call = self._call or call  # of two quick clicks, the second is refused as busy
        call.get_result_async().add_done_callback(lambda done: self._ended(call, done.result()))

    def _canceled(self, future: Any) -> None:
        if future.result().return_code == future.result().ERROR_UNKNOWN_GOAL_ID:  # after a restart
            self._send()

    def _ended(self, call: Any, response: Any) -> None:
        if response.result.outcome == Outcome.FAULT:
            self._node.report_error(f"goal_pose: {response.result.reason}")
        if call is self._call:
            self._send()
