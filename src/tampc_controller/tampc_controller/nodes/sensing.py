"""The sensing node: the plant's pose and wrench, or its joints, in; the controller's state out."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.clock import Clock, ClockType
from rclpy.context import Context
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from tampc_common.errors import FaultError
from tampc_common.nodes.base import BURSTS, BaseNode, run_node
from tampc_common.nodes.conversions import (
    force_from_msg,
    joints_from_msg,
    nanoseconds,
    pose_from_msg,
    stamp_to_msg,
    values_to_msg,
)
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.nodes.sensor_input import SensorInput
from tampc_common.readings import check_layout, force_entries, state_from
from tampc_common.schema import Number, Schema, described
from tampc_common.sensors.frames import Frames, WrenchSettings
from tampc_common.sensors.joint_stream import JointStream
from tampc_common.sensors.outcome import Sensed
from tampc_common.sensors.pairing import Pairing
from tampc_controller.problem.system import load_system
from tampc_msgs.msg import State

_DEPTH = 10  # of each stream's queue. If this node falls behind, it is the oldest that are lost.
_REPEAT_SECONDS = 0.5  # at most between two refusals


class SensingParameters(Schema):
    """The parameters of the sensing node."""

    world: str = described("peg", "The system whose state to make: a built-in name or a file.")
    max_age: Number = described(1.0, "The age at which a reading is stale, s.", ge=0.01, le=60)
    frame: str = described("", "The frame that the pose must be in; empty for its first.")
    wrench: WrenchSettings = WrenchSettings()


class SensingNode(BaseNode):
    """Publishes a state for each reading, or says why it cannot."""

    def __init__(self, context: Context) -> None:
        super().__init__("sensing", context)
        parameters = declare_fixed(self, SensingParameters)
        system = load_system(parameters.world)
        self._max_age = parameters.max_age
        self._passed, self._cause = time.monotonic(), ""  # when the last state; why none since
        self._states = self.create_publisher(State, "state", BURSTS)
        self._streams: Pairing | JointStream
        if system.robot:
            self._streams = stream = JointStream(self._max_age)
            receive = partial(self._receive, partial(_joint_states, stream, system.robot.joints))
            SensorInput(self, JointState, "joints", receive, _DEPTH)
        else:
            self._streams = self._listen_to_the_tool(system.state, parameters)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # which runs though /clock does not
        self.create_timer(min(self._max_age / 2, _REPEAT_SECONDS), self._watch, clock=steady)

    def _listen_to_the_tool(self, layout: Sequence[str], parameters: SensingParameters) -> Pairing:
        check_layout(layout, parameters.world)
        forces = bool(force_entries(layout))
        frames = Frames(parameters.wrench, parameters.frame)
        pairing = Pairing(frames, self._max_age, forces=forces)

        def states(message: Any, now: int) -> Iterator[Sensed]:
            if isinstance(message, PoseStamped):
                pairing.take_pose(pose_from_msg(message), now)
            else:
                pairing.take_force(force_from_msg(message), now)
            for stamp, frame, reading in pairing.readings(now):
                yield Sensed(stamp, frame, state_from(reading, layout))

        SensorInput(self, PoseStamped, "pose", partial(self._receive, states), _DEPTH)
        if forces:
            SensorInput(self, WrenchStamped, "wrench", partial(self._receive, states), _DEPTH)
        self.create_service(Trigger, "~/tare", partial(self._tare, frames, pairing))
        return pairing

    def _now(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def _receive(self, states: Callable[[Any, int], Iterator[Sensed]], message: Any) -> None:
        try:
            for stamp, frame, values in states(message, self._now()):
                header = Header(stamp=stamp_to_msg(stamp), frame_id=frame)
                self._states.publish(State(header=header, values=values_to_msg(values)))
                self._passed, self._cause = time.monotonic(), ""
                self.report_ok("passing on the plant's readings")
        except FaultError as error:
            if not self._cause:  # the timer repeats it, at a rate that does not flood
                self._refuse(message.header, str(error))
            self._cause = str(error)

    def _watch(self) -> None:
        if silent := self._streams.silent(self._now()):
            self._cause = ""
            if time.monotonic() - self._passed > self._max_age:
                self._refuse(self.header(), f"no {' or '.join(silent)} is arriving")
        elif self._cause:
            self._refuse(self.header(), self._cause)
        elif time.monotonic() - self._passed > self._max_age:
            stopped = f"the stamps of {self._streams.names} do not advance"
            if self.get_parameter("use_sim_time").value:  # a slow simulator is no error
                waiting = f"{stopped}; use_sim_time is set, so is /clock running?"
                self._states.publish(State(header=self.header(), refusal=waiting))
            else:
                self._refuse(self.header(), stopped)

    def _refuse(self, header: Header, cause: str) -> None:
        self._states.publish(State(header=header, refusal=cause))
        (self.report_error if self._streams.started else self.report_waiting)(cause)

    def _tare(self, frames: Frames, pairing: Pairing, _: Any, response: Any) -> Any:
        try:
            frames.bias = pairing.resting_force(self._now())
        except FaultError as error:
            response.message = str(error)
        else:
            response.success = True
            response.message = f"wrench.bias is now {frames.bias.round(3).tolist()}"
        return response


def _joint_states(
    stream: JointStream, names: Sequence[str], message: JointState, now: int
) -> Iterator[Sensed]:
    if stream.is_new(stamp := nanoseconds(message.header.stamp), now):
        yield Sensed(stamp, message.header.frame_id, joints_from_msg(message, names))


def main() -> int:
    """Run the node."""
    return run_node(SensingNode)


if __name__ == "__main__":
    sys.exit(main())
