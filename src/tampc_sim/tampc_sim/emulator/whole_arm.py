"""The emulated arm under torque control among a reach task's obstacles."""

import numpy as np

from tampc_common.arrays import Array
from tampc_sim.emulator.imperfections import CYCLE, Imperfections
from tampc_sim.reach_task import ReachTask
from tampc_sim.truth import Tally
from tampc_sim.worlds.physics import GRAVITY, Physics, bullet
from tampc_sim.worlds.robot_body import Contact, RobotBody


class WholeArm:
    """The cabinet compensates the arm's own weight exactly, so that is left out.

    The arm is on its brakes until it is first given a torque, as it has no table to sink onto.

    Attributes:
        load: Torques on the joints besides those of contacts, Nm, as from a hand.
        contact: What truly touched the arm in the last cycle.
    """

    def __init__(self, task: ReachTask, flaws: Imperfections, gui: bool = False) -> None:
        """Stand the arm at rest at the task's start."""
        self._physics, self._flaws, self._robot = Physics(gui), flaws, task.arm
        self._physics.clear()
        self._body = RobotBody(self._physics, task.arm, task.obstacles)
        self._body.place(np.array(task.start))
        self._braked = True
        self.load, self.contact = np.zeros(7), Contact(np.zeros(7))
        self._physics.aim_window([0.3, 0.0, 0.4], 2.2)

    def angles(self) -> Array:
        """Return the joint angles, (7,) rad."""
        return np.asarray(self._body.motion()[0])

    def place(self, angles: Array) -> None:
        """Put the arm at `angles`, at rest."""
        self._body.place(angles)

    def tell(self, tally: Tally) -> None:
        """Add the last cycle to `tally`."""
        tally.add_cycle(CYCLE, self.contact.force, self.contact.depth)
        tally.touching |= self.contact.on_obstacle

    def step(self, torques: Array, phantom: Array) -> tuple[Array, Array]:
        """Apply `torques` for a cycle; return the motors' torques and the external ones.

        The latter also tell of a `phantom` force on the tip, N, that is not there.
        """
        physics, body, flaws = self._physics, self._body, self._flaws
        angles, speeds = body.motion()
        loads, unreal = self.load, np.zeros(7)
        if flaws.tool_mass or phantom.any():
            jacobian = self._robot.tool_jacobian(angles)
            loads, unreal = loads - GRAVITY * flaws.tool_mass * jacobian[2], phantom @ jacobian
        self._braked = self._braked and not torques.any()
        if not self._braked:
            physics.setJointMotorControlArray(
                body.body, body.joints, bullet.VELOCITY_CONTROL, forces=flaws.friction(speeds)
            )
            self.contact = body.tick(torques + loads, angles)
        return torques, self.contact.torques + loads + unreal

    def close(self) -> None:
        """Release the simulator."""
        self._physics.close()
