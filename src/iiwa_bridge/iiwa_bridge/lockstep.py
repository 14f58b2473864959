"""The bridge and a simulated driver in one process, in step with each other."""

from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from iiwa_bridge.bridge import Bridge, Command
from iiwa_bridge.checking import Findings
from iiwa_bridge.joints.bridge import JointBridge, make_bridge
from iiwa_bridge.settings import BridgeSettings
from tampc_arm.motions import Result
from tampc_common.arrays import Array
from tampc_common.errors import InputError

_START_UP_SECONDS = 0.7  # long enough to tare
_LONGEST_FALL = 5.0  # s, for a floating arm with an undeclared tool to come to rest on the table


class SimulatedDriver(Protocol):
    """What stands in for the driver's topics."""

    joint_names: Sequence[str]
    period: float  # s

    def cycle(self) -> Any:
        """Run a period, and return its `positions` and `external_torques`, or None."""

    def follow(self, reference: Sequence[float]) -> None:
        """Take in a command."""

    def close(self) -> None:
        """Release the simulator."""


DriverT = TypeVar("DriverT", bound=SimulatedDriver)


class Lockstep(Generic[DriverT]):
    """A plant whose every move goes through the same code as on the robot, in simulated time."""

    def __init__(self, driver: DriverT, settings: BridgeSettings | None = None) -> None:
        """Let the driver's state flow. The bridge is not enabled yet."""
        self.driver, self.bridge = driver, make_bridge(settings or BridgeSettings())
        self.now = 0.0
        self.wait(_START_UP_SECONDS)
        while self.now < _LONGEST_FALL and not self.bridge.sensors.is_at_rest():
            self.wait(0.1)

    def start(self) -> Array:
        """Enable the bridge, and return the first state."""
        self.bridge.enable(self.now)
        return self.state()

    def move(self, action: ArrayLike) -> Array:
        """Make a step, and return the state that it led to."""
        self._finish(self.bridge.move(action))
        return self.bridge.outcome() if isinstance(self.bridge, JointBridge) else self.state()

    def insert(self, position: Array) -> bool:
        """Search for the hole near `position`; return whether the peg went in."""
        return self._finish(self._peg.insert(position))

    def retract(self, height: float = 0.0) -> None:
        """Pull the peg up."""
        self._finish(self._peg.retract(height))

    def check(self) -> Findings:
        """Measure the arm."""
        return self._finish(self._peg.check())

    def state(self) -> Array:
        """Return (x, y, z, force_x, force_y), or for a whole arm its angles and torques."""
        if isinstance(self.bridge, JointBridge):
            return self.bridge.state()
        return np.concatenate([self.bridge.sensors.tool.position, self.bridge.wrench()[:2]])

    def wait(self, seconds: float) -> list[Command]:
        """Let time pass, and return the commands that were sent."""
        commands = (self.cycle() for _ in range(round(seconds / self.driver.period)))
        return [command for command in commands if command]

    def cycle(self) -> Command | None:
        """Run one cycle of the driver, and pass its state and the bridge's answer across."""
        self.now += self.driver.period
        state = self.driver.cycle()
        if state is None:
            self.bridge.watch(self.now)
            return None
        self.bridge.sensors.take_torques(state.external_torques.tolist(), self.now)
        command = self.bridge.update(
            self.driver.joint_names, state.positions.tolist(), self.now, self.now
        )
        if command:
            self.driver.follow(command.reference.tolist())
        return command

    @property
    def _peg(self) -> Bridge:
        if isinstance(self.bridge, JointBridge):
            raise InputError("a bridge that moves joint by joint does nothing but move")
        return self.bridge

    def _finish(self, motion: Future[Result]) -> Result:
        while not motion.done():
            self.cycle()
        return motion.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.driver.close()
