"""The sim node: a simulated world as the graph's plant."""

import sys
import time
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.action.server import ServerGoalHandle
from rclpy.context import Context
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from tampc_common.errors import TampcError
from tampc_common.nodes.base import STREAM, BaseNode, run_node
from tampc_common.nodes.conversions import joints_to_msg, reading_to_msgs
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.schema import Count, Number, Schema, described
from tampc_msgs.action import Move
from tampc_sim.nodes.truth import publish_truth
from tampc_sim.task import load_task
from tampc_sim.worlds import make_world
from tampc_sim.worlds.planar import PlanarWorld


class SimParameters(Schema):
    """The parameters of the sim node."""

    task: str = described("peg-u", "The task to simulate: a built-in name or a file.")
    seed: Count = described(0, "Seeds the task's noise at every reset.", ge=0)
    frame: str = described("world", "The frame of the readings.", min_length=1)
    rate: Number = described(10.0, "How often the last reading is repeated, Hz.", ge=0.1, le=1000)
    pause: Number = described(0.0, "Before each move, so that it can be watched, s.", ge=0, le=0.5)


class SimNode(BaseNode):
    """Simulates a step for each `move`; in between, the world stands still."""

    def __init__(self, context: Context) -> None:
        super().__init__("sim", context)
        self._options = declare_fixed(self, SimParameters)
        task = load_task(self._options.task)
        self._world = make_world(task)
        self._state, _ = self._world.reset(seed=self._options.seed)
        if robot := task.as_goal().robot:
            self._names = robot.joints
            self._joints = self.create_publisher(JointState, "joints", STREAM)
        else:
            self._poses = self.create_publisher(PoseStamped, "pose", STREAM)
            self._wrenches = self.create_publisher(WrenchStamped, "wrench", STREAM)
        self._repeat = self.create_timer(1 / self._options.rate, self._publish_reading)
        self.create_service(Trigger, "reset", self._reset)
        self.serve_steps(Move, "move", self._move)
        publish_truth(self, task, self._options.frame, self._world.take_tally)

    def destroy_node(self) -> None:
        """Release the simulator too."""
        self._world.close()
        super().destroy_node()

    def _move(self, call: ServerGoalHandle) -> Any:
        try:
            self.refuse_expired(call.request.expires)
            time.sleep(self._options.pause)
            self._state = self._world.step(np.array(call.request.action))[0]
        except TampcError as error:
            self.report_error(str(error))
            call.abort()
            return Move.Result(error=str(error))
        self.report_ok("the last move was made")
        stamp = self._publish_reading()
        call.succeed()
        return Move.Result(stamp=stamp)

    def _reset(self, _: Any, response: Any) -> Any:
        self._state, _ = self._world.reset(seed=self._options.seed)
        self._publish_reading()
        self.report_ok("ready")
        response.success, response.message = True, "back at the start"
        return response

    def _publish_reading(self) -> Time:
        header = self.header(self._options.frame)
        if isinstance(self._world, PlanarWorld):
            pose, wrench = reading_to_msgs(self._world.reading, header)
            self._poses.publish(pose)
            self._wrenches.publish(wrench)
        else:
            self._joints.publish(joints_to_msg(self._names, self._state, header))
        self._repeat.reset()
        return header.stamp


def main() -> int:
    """Run the node."""
    return run_node(SimNode)


if __name__ == "__main__":
    sys.exit(main())
