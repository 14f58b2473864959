"""The bridge and the emulated driver in one process, in step with each other in simulated time."""

from concurrent.futures import Future
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from iiwa_bridge.bridge import Bridge, Command
from iiwa_bridge.settings import BridgeSettings
from tampc_controller.arrays import Array
from tampc_controller.errors import FaultError
from tampc_sim.emulator.arm import CYCLE
from tampc_sim.emulator.driver import JOINT_NAMES, Driver, Imperfections, ProxyPoint
from tampc_sim.task import Task
from tampc_sim.worlds.physics import bullet

_START_UP_SECONDS = 0.7  # long enough to tare


class EmulatedArm:
    """A plant whose every move goes through the same code as on the robot."""

    def __init__(
        self,
        task: Task,
        seed: int,
        gui: bool = False,
        settings: BridgeSettings | None = None,
        flaws: Imperfections | None = None,
    ) -> None:
        """Start the driver, and let its state flow. The bridge is not enabled yet."""
        self.driver = Driver(task, flaws or Imperfections(), seed, gui)
        self.bridge = Bridge(settings or BridgeSettings())
        self.now = 0.0
        self.wait(_START_UP_SECONDS)

    def start(self) -> Array:
        """Enable the bridge, and return the first state."""
        self.bridge.enable(self.now)
        return self.state()

    def move(self, action: ArrayLike) -> Array:
        """Make a step, and return the state that it led to."""
        self._finish(self.bridge.move(action))
        return self.state()

    def insert(self, position: Array) -> bool:
        """Search for the hole near `position`; return whether the peg went in."""
        return self._finish(self.bridge.insert(position))

    def state(self) -> Array:
        """Return (x, y, z, force_x, force_y)."""
        return np.concatenate([self.bridge.sensors.tool.position, self.bridge.wrench()[:2]])

    def wait(self, seconds: float) -> list[Command]:
        """Let time pass, and return the commands that were sent."""
        commands = (self.cycle() for _ in range(round(seconds / CYCLE)))
        return [command for command in commands if command]

    def cycle(self) -> Command | None:
        """Run one cycle of the driver, and pass its state and the bridge's answer across."""
        self.now += CYCLE
        try:
            state = self.driver.cycle()
        except bullet.error as error:  # as when its window is closed
            raise FaultError(f"the simulator has stopped: {error}") from None
        if state is None:
            self.bridge.watch(self.now)
            return None
        self.bridge.sensors.take_torques(state.external_torques.tolist(), self.now)
        command = self.bridge.update(JOINT_NAMES, state.positions.tolist(), self.now, self.now)
        if command:
            self.driver.receive(ProxyPoint(len(JOINT_NAMES), command.reference.tolist()))
        return command

    def _finish(self, motion: Future[bool]) -> bool:
        while not motion.done():
            self.cycle()
        return motion.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.driver.arm.close()
