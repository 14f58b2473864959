"""A whole arm with compliant joints, which feels obstacles by its joint torques alone."""

import math
import time

import numpy as np

from tampc_common.arrays import Array
from tampc_common.robots import JOINT_STEP
from tampc_common.touch_force import farthest_travel
from tampc_sim.reach_task import ReachTask
from tampc_sim.worlds.base import World
from tampc_sim.worlds.guard import Guard
from tampc_sim.worlds.robot_body import CYCLE, Contact, RobotBody

SPEED = 0.08  # m/s, of the arm's fastest point
JOINT_SPEED = 0.25  # rad/s

_BANDWIDTH = 40.0  # rad/s of the joints' springs, which are critically damped
_SETTLING = 12  # cycles at the end of a move that has met something
_LAG = 4  # cycles at full speed between touching and feeling it, at most
_LOOK_AHEAD = 10  # cycles between attempts to pass over free space


class ReachWorld(World[ReachTask]):
    """The state is the joints' positions, then the torques of the environment on them.

    A move follows a straight line in joint space. The guard slows it when anything is felt, and
    gives it up at 5 to 19 N. The torques are read then, and the arm draws back to where it felt
    nothing. Gravity is compensated exactly, and so is left out.
    """

    def _state_size(self) -> int:
        return len(self.task.arm.state)

    def _action_bounds(self) -> tuple[Array, Array]:
        ones = np.ones(len(self.task.start))
        return -ones, ones

    def _begin(self, start: Array) -> Array:
        self._body = RobotBody(self._physics, self.task.arm, self.task.obstacles)
        self._body.place(start)
        self._angles, self._speeds = start, np.zeros_like(start)
        self._reference, self._reference_speeds = start, np.zeros_like(start)
        self._contact = Contact(np.zeros_like(start))
        self._torques = np.zeros_like(start)
        return np.concatenate([start, self._torques])

    def _advance(self, action: Array) -> Array:
        robot, start = self.task.arm, self._angles
        way = (start + JOINT_STEP * action).clip(robot.low, robot.high) - start
        travel = farthest_travel(robot, start, way)
        stride = 1 / max(1, travel / SPEED / CYCLE, np.abs(way).max() / JOINT_SPEED / CYCLE)
        self._inertia = np.array(self._physics.calculateMassMatrix(self._body.body, list(start)))
        self._reference, self._reference_speeds = start, self._speeds
        guard = Guard(robot, way, self.task.torque_noise, self._torques)
        share = unfelt = 0.0  # of the way: where the reference is, and where nothing was felt
        quiet, settled = _LOOK_AHEAD, 0
        while settled < _SETTLING and not guard.stops:
            if quiet >= _LOOK_AHEAD and not self._contact.force:
                quiet, share = 0, self._pass_free_space(start, way, share, stride)
                unfelt = share
                if share == 1:
                    return np.concatenate([self._angles, self._sense()])
            settled += share == 1
            share = min(1.0, share + stride * guard.pace)
            self._cycle(start + share * way)
            guard.sense(self._angles, self._torques)
            quiet = 0 if self._contact.force else quiet + 1
            unfelt = unfelt if guard.feels else share
        torques = self._sense()
        if guard.stops:
            back = max(0.0, unfelt - _LAG * stride)
            for each in np.linspace(share, back, math.ceil((share - back) / stride) + 1)[1:]:
                self._cycle(start + each * way)
            for _ in range(_SETTLING):
                self._cycle(start + back * way)
        return np.concatenate([self._angles, torques])

    def _pass_free_space(self, start: Array, way: Array, share: float, stride: float) -> float:
        """Go as far as nothing can be touched, and return the share of the way that is done.

        The joints follow their reference exactly there, so PyBullet need not work that out.
        """
        reached = share if self._gui else self._body.free_share(start, way, share)
        if reached > share or (reached == 1 and not self._gui):
            self._tally.add_quiet((reached - share) / stride * CYCLE)
            self._angles = self._reference = start + reached * way
            self._speeds = self._reference_speeds = way * stride / CYCLE * float(reached < 1)
        self._body.place(self._angles, self._speeds)
        return reached

    def _cycle(self, reference: Array) -> None:
        """Pull the joints to `reference` for a cycle, by springs in proportion to the inertia."""
        speeds = (reference - self._reference) / CYCLE
        wanted = (speeds - self._reference_speeds) / CYCLE
        wanted += _BANDWIDTH**2 * (self._reference - self._angles)
        wanted += 2 * _BANDWIDTH * (self._reference_speeds - self._speeds)
        self._reference, self._reference_speeds = reference, speeds
        self._contact = contact = self._body.tick(self._inertia @ wanted, self._angles)
        self._angles, self._speeds = self._body.motion()
        self._tally.add_cycle(CYCLE, contact.force, contact.depth)
        self._tally.touching |= contact.on_obstacle
        self._sense()
        if self._gui:
            time.sleep(CYCLE / 8)  # slow enough to watch

    def _sense(self) -> Array:
        noise = self.np_random.normal(0, self.task.torque_noise, len(self._angles))
        self._torques = self._contact.torques + noise
        return self._torques

    def _view(self) -> tuple[list[float], float]:
        return [0.3, 0.0, 0.4], 2.2
