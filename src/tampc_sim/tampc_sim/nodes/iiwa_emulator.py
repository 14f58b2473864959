"""The iiwa_emulator node: speaks the topics of the iiwa_ros2 driver, for an arm in PyBullet."""

import sys
import time
from typing import Any

from builtin_interfaces.msg import Time
from pydantic import StrictBool
from rcl_interfaces.msg import ParameterType, ParameterValue
from rcl_interfaces.srv import GetParameters
from rclpy.context import Context
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header
from trajectory_msgs.msg import JointTrajectory

from tampc_common.errors import InputError
from tampc_common.nodes.base import RECORDED, BaseNode, run_node
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.schema import Count, Schema, described
from tampc_msgs.msg import Transition
from tampc_sim.emulator.driver import DAMPING, JOINT_NAMES, STIFFNESS, Driver, ProxyPoint
from tampc_sim.emulator.imperfections import CYCLE, Imperfections
from tampc_sim.nodes.truth import publish_truth
from tampc_sim.task import load_task

_BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_CYCLES_A_COMMAND = 2
_PATIENCE = 0.5  # s that simulated time waits for the next command


class EmulatorParameters(Schema):
    """Those of the iiwa_emulator node besides its Imperfections, whose defaults are the task's."""

    task: str = described("arm-t", "The task whose scene to stand in: a built-in name or a file.")
    seed: Count = described(0, "Draws what the task leaves open, and the noise.", ge=0)
    real_time: StrictBool = described(True, "Run at 200 Hz, or else as fast as commands come.")
    joint_states_topic: str = described("/joint_states", "As the driver's.", min_length=1)
    torques_topic: str = described(
        "/ets_state_broadcaster/external_torques", "As the driver's.", min_length=1
    )
    proxy_topic: str = described("/proxy", "As the driver's.", min_length=1)
    controller: str = described("/impedance_controller", "Whose parameters to serve.", min_length=1)


class EmulatorNode(BaseNode):
    """In simulated time, each command is answered by the states of the next two cycles."""

    def __init__(self, context: Context) -> None:
        super().__init__("iiwa_emulator", context)
        self._options = options = declare_fixed(self, EmulatorParameters)
        task = load_task(options.task)
        if not task.emulated:
            raise InputError(
                f"{options.task}: world: must be arm here, or reach with 'driver: emulated', "
                f"not {task.world}"
            )
        flaws = declare_fixed(self, Imperfections, Imperfections.drawn(task.flaws, options.seed))
        self._driver = Driver(task, options.seed, flaws=flaws)
        self._commanded = -_PATIENCE
        self._joints = self.create_publisher(JointState, options.joint_states_topic, 1)
        self._torques = self.create_publisher(Float64MultiArray, options.torques_topic, 1)
        self.create_subscription(JointTrajectory, options.proxy_topic, self._receive, _BEST_EFFORT)
        self.create_service(GetParameters, f"{options.controller}/get_parameters", self._gains)
        self.create_timer(CYCLE, self._tick)
        self.create_subscription(
            Transition, "transitions", lambda _: self._driver.tally.end_step(), RECORDED
        )
        publish_truth(self, task, "link_0", self._driver.take_tally)

    def destroy_node(self) -> None:
        """Release the simulator too."""
        self._driver.arm.close()
        super().destroy_node()

    def _receive(self, message: JointTrajectory) -> None:
        names = len(message.joint_names)
        if message.points:
            first = message.points[0]
            self._driver.receive(ProxyPoint(names, list(first.positions), list(first.velocities)))
        else:
            self._driver.receive(ProxyPoint(names, None))
        if not self._options.real_time:
            self._commanded = time.monotonic()
            for _ in range(_CYCLES_A_COMMAND - 1):
                self._driver.cycle()
            self._cycle()

    def _tick(self) -> None:
        if time.monotonic() - self._commanded > _PATIENCE:
            self._cycle()

    def _cycle(self) -> None:
        if not (state := self._driver.cycle()):
            self.report_error("a message with no points has crashed the driver")
            return
        header = self.header("base_link")
        if not self._options.real_time:
            seconds, rest = divmod(round(state.time * 1e9), 10**9)
            header = Header(stamp=Time(sec=seconds, nanosec=rest), frame_id=header.frame_id)
        self._torques.publish(Float64MultiArray(data=state.external_torques.tolist()))
        self._joints.publish(
            JointState(
                header=header,
                name=JOINT_NAMES,
                position=state.positions.tolist(),
                velocity=state.velocities.tolist(),
                effort=state.efforts.tolist(),
            )
        )

    def _gains(self, request: Any, response: Any) -> Any:
        gains, kind = (
            {"stiffness": STIFFNESS, "damping": DAMPING},
            ParameterType.PARAMETER_DOUBLE_ARRAY,
        )
        if set(request.names) <= gains.keys():
            response.values = [
                ParameterValue(type=kind, double_array_value=[gains[name]] * 7)
                for name in request.names
            ]
        return response


def main() -> int:
    """Run the node."""
    return run_node(EmulatorNode)


if __name__ == "__main__":
    sys.exit(main())
