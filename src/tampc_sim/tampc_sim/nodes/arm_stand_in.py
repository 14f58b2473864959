"""The arm_stand_in node: a compliant arm's stack, in real time, under this node's namespace."""

import sys
import time
from typing import Literal

from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.context import Context
from rclpy.qos import QoSProfile, ReliabilityPolicy

from tampc_common.nodes.base import LATCHED, BaseNode, run_node
from tampc_common.nodes.conversions import fields_to_msg, pose_from_msg, reading_to_msgs
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.readings import Reading
from tampc_common.schema import Count, Schema, described
from tampc_msgs.msg import Scene
from tampc_sim.emulator.stand_ins import PERIOD, STACKS, StandIn
from tampc_sim.task import load_planar_task

_FREE_START = (0.55, 0.0)  # m
_MOST_TICKS = 25  # at once; a longer pause of this process is not made up for
_RELIABLE = QoSProfile(depth=1)
_BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class StandInParameters(Schema):
    """The parameters of the arm_stand_in node."""

    arm: Literal["kuka", "franka", "ur"] = described("kuka", "Whose stack to stand in for.")
    task: str = described("", "The task whose start and walls to take; empty for free space.")
    seed: Count = described(0, "Seeds the sensor's noise.", ge=0)


class StandInNode(BaseNode):
    """Its topics have the stack's names, but are relative, so that none is a real arm's."""

    def __init__(self, context: Context) -> None:
        super().__init__("arm_stand_in", context)
        options = declare_fixed(self, StandInParameters)
        stack, task = STACKS[options.arm], load_planar_task(options.task) if options.task else None
        start, walls = (task.start[:2], task.walls) if task else (_FREE_START, ())
        self._arm, self._time = StandIn(stack, start, walls, options.seed), time.monotonic()
        qos = _BEST_EFFORT if stack.best_effort else _RELIABLE
        self._poses = self.create_publisher(PoseStamped, stack.pose_topic, _RELIABLE)
        self._wrenches = self.create_publisher(WrenchStamped, stack.wrench_topic, qos)
        self.create_subscription(PoseStamped, stack.target_topic, self._follow, _RELIABLE)
        self.create_timer(1 / stack.rate, self._cycle)
        if task:
            scene = fields_to_msg(Scene, task.scene_fields(), header=self.header(stack.base))
            self.create_publisher(Scene, "scene", LATCHED).publish(scene)

    def _follow(self, message: PoseStamped) -> None:
        target = pose_from_msg(message)
        publishers = self.count_publishers(self.resolve_topic_name(self._arm.stack.target_topic))
        self._arm.follow(target.position, target.frame, publishers)

    def _cycle(self) -> None:
        arm, ticks = self._arm, int((time.monotonic() - self._time) / PERIOD)
        self._time += ticks * PERIOD
        for _ in range(min(ticks, _MOST_TICKS)):
            arm.tick()
        reading = Reading(arm.position, arm.orientation, arm.wrench())
        pose, wrench = reading_to_msgs(reading, self.header(arm.stack.base))
        self._poses.publish(pose)
        wrench.header = self.header(arm.stack.wrench_frame)
        self._wrenches.publish(wrench)


def main() -> int:
    """Run the node."""
    return run_node(StandInNode)


if __name__ == "__main__":
    sys.exit(main())
