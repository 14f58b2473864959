"""iiwa_ros2's impedance controller and broadcasters, quirks included, with no ROS in them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import FaultError
from tampc_sim.emulator.arm import Arm
from tampc_sim.emulator.imperfections import CYCLE, Imperfections
from tampc_sim.emulator.whole_arm import WholeArm
from tampc_sim.reach_task import ReachTask
from tampc_sim.task import AnyTask
from tampc_sim.truth import Tally
from tampc_sim.worlds.physics import bullet

JOINT_NAMES = tuple(f"joint_a{number}" for number in range(1, 8))
STIFFNESS, DAMPING = 50.0, 10.0  # Nm/rad and Nm s/rad on every joint, as the driver ships

_FILTER = 0.557  # weight of the newest sample: 40 Hz at 200 Hz
_WAITING_CYCLES = 10  # before the robot's first usable packet


@dataclass(frozen=True)
class DriverState:
    """What the two broadcasters publish in one cycle."""

    time: float  # s since the start
    positions: Array
    velocities: Array
    efforts: Array  # gravity included, and opposite in sign to the motors'
    external_torques: Array


@dataclass(frozen=True)
class ProxyPoint:
    """The first point of a message on /proxy; the rest is never read."""

    names: int  # they are counted, and never compared
    positions: Sequence[float] | None  # None if the message has no points
    velocities: Sequence[float] = ()


class Driver:
    """tau = K (q_ref - q) + D (qd_ref - qd), with no clamp, no interpolation and no timeout.

    Attributes:
        bias: Added to the external torques, Nm.
        phantom: The force on the tip that they tell of although it is not there, N.
        tally: What has truly happened since the first command.
        active: False once a malformed message has made the controller manager stop the controller.
        crashed: True once a message without points has ended the driver's process.
    """

    joint_names: Sequence[str] = JOINT_NAMES
    period = CYCLE

    def __init__(
        self, task: AnyTask, seed: int, gui: bool = False, flaws: Imperfections | None = None
    ) -> None:
        """Start with no reference, so that the arm floats. `seed` draws what is left open."""
        self._rng = np.random.default_rng(seed)
        bearing, tilt_bearing = self._rng.uniform(0, math.tau, 2)
        self.flaws = flaws = flaws or Imperfections.drawn(task.flaws, seed)
        self.arm: Arm | WholeArm
        if isinstance(task, ReachTask):
            self.arm = WholeArm(task, flaws, gui)
        else:
            hole = task.goal + task.hole_error * np.array([math.cos(bearing), math.sin(bearing)])
            self.arm = Arm(task, flaws, hole, tilt_bearing, gui)
        self.bias, self.phantom, self.deaf = np.array(flaws.torque_bias), np.zeros(3), flaws.deaf
        self.tally = Tally()
        self.active, self.crashed = True, False
        self._on_the_way: deque[tuple[int, ProxyPoint]] = deque()
        self._point: ProxyPoint | None = None
        self._cycles = 0
        self._positions = self.arm.angles()
        self._velocities, self._efforts = np.zeros((2, 7))

    def receive(self, point: ProxyPoint) -> None:
        """Take in a message, which acts after the delay."""
        self._on_the_way.append((self._cycles + self.flaws.delay, point))

    def follow(self, reference: Sequence[float]) -> None:
        """Take in a well-formed message with these positions."""
        self.receive(ProxyPoint(len(JOINT_NAMES), reference))

    def take_tally(self) -> Tally:
        """Return what has happened since the last call."""
        tally, self.tally = self.tally, Tally()
        return tally

    def close(self) -> None:
        """Release the simulator."""
        self.arm.close()

    def cycle(self) -> DriverState | None:
        """Run 5 ms, and return what is published then; nothing if the driver has crashed."""
        while self._on_the_way and self._on_the_way[0][0] <= self._cycles:
            self._point = self._on_the_way.popleft()[1]
        self._cycles += 1
        time = self._cycles * CYCLE
        if self._cycles <= _WAITING_CYCLES:
            unknown = np.full(7, np.nan)
            return DriverState(time, unknown, unknown, unknown, np.zeros(7))
        try:
            motors, external = self.arm.step(self._torques(), self.phantom)
        except bullet.error as error:  # as when its window is closed
            raise FaultError(f"the simulator has stopped: {error}") from None
        self.phantom[:2] += CYCLE * np.array(self.flaws.force_drift)
        if self._point:
            self.arm.tell(self.tally)
        if self.deaf:
            self.arm.place(self._positions)
        positions, before = self.arm.angles(), self._positions
        self._positions = positions
        self._velocities = self._velocities + _FILTER * (
            (positions - before) / CYCLE - self._velocities
        )
        self._efforts = self._efforts + _FILTER * (-motors - self._efforts)
        external += self.bias + self._rng.normal(0, self.flaws.torque_noise, 7)
        state = DriverState(time, positions, self._velocities, self._efforts, external)
        return None if self.crashed else state

    def _torques(self) -> Array:
        point = self._point
        if point and self.active:
            self.crashed |= point.names == 7 and point.positions is None
            self.active = point.names == len(point.positions or ()) == 7
        if self.deaf or not (point and self.active):
            return np.zeros(7)
        speeds = np.array(point.velocities) if len(point.velocities) == 7 else 0
        torques = STIFFNESS * (np.array(point.positions) - self._positions)
        torques += DAMPING * (speeds - self._velocities)
        return np.zeros(7) if np.isnan(torques).any() else np.asarray(torques)
