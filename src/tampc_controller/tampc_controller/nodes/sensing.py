"""The sensing node: the plant's pose and wrench in, the controller's state out."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.clock import Clock, ClockType
from rclpy.context import Context
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from tampc_common.errors import FaultError
from tampc_common.nodes.base import BURSTS, BaseNode, run_node
from tampc_common.nodes.conversions import (
    force_from_msg,
    pose_from_msg,
    stamp_to_msg,
    values_to_msg,
)
from tampc_common.nodes.parameters import declare_fixed
from tampc_common.nodes.sensor_input import SensorInput
from tampc_common.readings import check_layout, force_entries, state_from
from tampc_common.schema import Number, Schema, described
from tampc_common.sensors.frames import Frames, WrenchSettings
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
        self._layout = load_system(parameters.world).state
        check_layout(self._layout, parameters.world)
        forces = bool(force_entries(self._layout))
        self._max_age = parameters.max_age
        self._frames = Frames(parameters.wrench, parameters.frame)
        self._pairing = Pairing(self._frames, self._max_age, forces=forces)
        self._passed, self._cause = time.monotonic(), ""  # when the last state; why none since
        self._states = self.create_publisher(State, "state", BURSTS)
        receive = partial(self._receive, pose_from_msg, self._pairing.take_pose)
        SensorInput(self, PoseStamped, "pose", receive, _DEPTH)
        if forces:
            receive = partial(self._receive, force_from_msg, self._pairing.take_force)
            SensorInput(self, WrenchStamped, "wrench", receive, _DEPTH)
        self.create_service(Trigger, "~/tare", self._tare)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # which runs though /clock does not
        self.create_timer(min(self._max_age / 2, _REPEAT_SECONDS), self._watch, clock=steady)

    def _now(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def _receive(
        self, convert: Callable[[Any], Any], take: Callable[[Any, int], None], message: Any
    ) -> None:
        now = self._now()
        try:
            take(convert(message), now)
            for stamp, frame, reading in self._pairing.readings(now):
                header = Header(stamp=stamp_to_msg(stamp), frame_id=frame)
                values = values_to_msg(state_from(reading, self._layout))
                self._states.publish(State(header=header, values=values))
                self._passed, self._cause = time.monotonic(), ""
                self.report_ok("passing on the plant's readings")
        except FaultError as error:
            if not self._cause:  # the timer repeats it, at a rate that does not flood
                self._refuse(message.header, str(error))
            self._cause = str(error)

    def _watch(self) -> None:
        if silent := self._pairing.silent(self._now()):
            self._cause = ""
            if time.monotonic() - self._passed > self._max_age:
                self._refuse(self.header(), f"no {' or '.join(silent)} is arriving")
        elif self._cause:
            self._refuse(self.header(), self._cause)
        elif time.monotonic() - self._passed > self._max_age:
            stopped = "the stamps of pose and wrench do not advance"
            if self.get_parameter("use_sim_time").value:  # a slow simulator is no error
                waiting = f"{stopped}; use_sim_time is set, so is /clock running?"
                self._states.publish(State(header=self.header(), refusal=waiting))
            else:
                self._refuse(self.header(), stopped)

    def _refuse(self, header: Header, cause: str) -> None:
        self._states.publish(State(header=header, refusal=cause))
        (self.report_error if self._pairing.started else self.report_waiting)(cause)

    def _tare(self, _: Any, response: Any) -> Any:
        try:
            self._frames.bias = self._pairing.resting_force(self._now())
        except FaultError as error:
            response.message = str(error)
        else:
            response.success = True
            response.message = f"wrench.bias is now {self._frames.bias.round(3).tolist()}"
        return response


def main() -> int:
    """Run the node."""
    return run_node(SensingNode)


if __name__ == "__main__":
    sys.exit(main())
