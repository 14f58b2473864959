"""Whether a step met an obstacle, and where that lies."""

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.learning.model import NominalModel
from tampc_controller.traps.transition import Transition

_LEAST_SHORTFALL = 0.25  # of the intended move: less may be the model's own error
_LEAST_FORCE = 0.5  # of the predicted force: with less, the drive did not push at all
_SURE_FORCE = 1.6  # and with more, it pushed against something


def obstacle_direction(model: NominalModel, transition: Transition) -> Array | None:
    """Return the unit direction of what hindered a step, or None if it was not an obstacle.

    The push, less what sliding took of it, went into the obstacle, and so lies within the
    friction cone of its normal. The shortfall of motion counts as much as the sliding does, and
    decides alone if no force is sensed.
    """
    moved, shortfall = (transition.next_state - transition.state)[:2], -transition.residual[:2]
    intended = moved + shortfall
    direction: Array = shortfall / np.linalg.norm(shortfall)
    stopped = shortfall @ intended > _LEAST_SHORTFALL * intended @ intended
    if len(forces := list(model.system.forces)) == 2:
        felt = transition.next_state[forces]
        force, friction = np.linalg.norm([felt, felt - transition.residual[forces]], axis=1)
        stopped = force > _SURE_FORCE * friction or (stopped and force > _LEAST_FORCE * friction)
        sliding = moved / max(transition.moved, model.step_length / 8)
        direction = friction * (direction - sliding) - felt
    if transition.idle or not stopped or not direction.any():
        return None
    return direction / float(np.linalg.norm(direction))
