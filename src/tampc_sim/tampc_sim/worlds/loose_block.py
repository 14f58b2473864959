"""The block as the paper's simulator builds it: a free box, and a pusher on a constraint."""

from typing import ClassVar

import numpy as np

from tampc_common.arrays import Array
from tampc_sim.worlds import block
from tampc_sim.worlds.physics import bullet

_TICK = 1 / 240  # s
_SOLVER_ITERATIONS = 8
_SETTLING_TICKS = 20
_ROLLING_FRICTION = 0.01  # m, of the block
_PUSHER_LENGTH = 0.15  # m
_PUSHER_LEVEL = 0.1  # m, of its centre
_PUSHER_SPINNING_FRICTION = 0.1  # m
_UPRIGHT = (0, 0, 0, 1)


class LooseBlockWorld(block.BlockWorld):
    """The solver never quite settles, so pushes scatter, and a jammed block works itself round.

    The paper's push has 2100 ticks of 50 iterations. A seventh of the ticks with a sixth of
    the iterations leaves about as much unsettled.
    """

    sub_steps: ClassVar[int] = 150  # of two ticks each

    def _add_block(self, start: Array) -> None:
        physics = self._physics
        physics.setPhysicsEngineParameter(
            fixedTimeStep=_TICK, numSolverIterations=_SOLVER_ITERATIONS
        )
        size = [block.BLOCK_SIDE, block.BLOCK_SIDE, block.BLOCK_HEIGHT]
        self._block = physics.createMultiBody(
            block.BLOCK_MASS,
            *physics.box(size, block.BLOCK_COLOR),
            [*start[:2], block.BLOCK_HEIGHT / 2],
            bullet.getQuaternionFromEuler([0, 0, start[2]]),
        )
        physics.changeDynamics(
            self._block,
            -1,
            lateralFriction=block.BLOCK_FRICTION,
            spinningFriction=block.BLOCK_SPINNING_FRICTION,
            rollingFriction=_ROLLING_FRICTION,
        )

    def _add_pusher(self) -> None:
        physics, place = self._physics, [*self._pusher_start(0.0), _PUSHER_LEVEL]
        form = {"shapeType": bullet.GEOM_CYLINDER, "radius": block.PUSHER_RADIUS}
        shapes = (
            physics.createCollisionShape(**form, height=_PUSHER_LENGTH),
            physics.createVisualShape(
                **form, length=_PUSHER_LENGTH, rgbaColor=[*block.PUSHER_COLOR, 1]
            ),
        )
        self._pusher = physics.createMultiBody(block.PUSHER_MASS, *shapes, place)
        physics.changeDynamics(
            self._pusher,
            -1,
            lateralFriction=block.PUSHER_FRICTION,
            spinningFriction=_PUSHER_SPINNING_FRICTION,
        )
        self._hold = physics.createConstraint(
            self._pusher, -1, -1, -1, bullet.JOINT_FIXED, [0, 0, 0], [0, 0, 0], place
        )
        for _ in range(_SETTLING_TICKS):
            physics.stepSimulation()

    def _push(self, start: Array, stroke: Array) -> Array:
        physics, forces = self._physics, []
        physics.resetBasePositionAndOrientation(self._pusher, [*start, _PUSHER_LEVEL], _UPRIGHT)
        for target in np.linspace(start, start + stroke, self.sub_steps + 1)[1:].tolist():
            physics.changeConstraint(
                self._hold, [*target, _PUSHER_LEVEL], maxForce=block.DRIVE_LIMIT
            )
            physics.stepSimulation()
            self._tick()
            forces.append(physics.contact_force(self._pusher))
        return np.array(forces)

    def _block_pose(self) -> list[float]:
        (x, y, _), turn = self._physics.getBasePositionAndOrientation(self._block)
        return [x, y, bullet.getEulerFromQuaternion(turn)[2]]
