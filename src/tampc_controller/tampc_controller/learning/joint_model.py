"""The nominal model of an arm that is moved joint by joint, which needs no training."""

import numpy as np
import torch
from torch import Tensor

from tampc_common.errors import InputError
from tampc_common.robots import JOINT_STEP
from tampc_controller.learning.model import NominalModel
from tampc_controller.learning.transitions import Transitions
from tampc_controller.problem.system import System

_EXAMPLES = 1000


def joint_model(system: System) -> NominalModel:
    """Return the model of a robot's system: each joint moves 0.1 rad x its action, untouched.

    Its expected error is the system's resolution.
    """
    if (robot := system.robot) is None:
        raise InputError(f"the {system.name} system is not a robot's, so its model must be learned")
    rng, shape = np.random.default_rng(0), (_EXAMPLES, system.action_size)
    # Rounded, so that the model's identity is the same on every machine.
    angles = rng.uniform(robot.low, robot.high, shape).round(3)
    actions = rng.uniform(-1, 1, shape).round(3)
    states, ends = (np.hstack([each, 0 * each]) for each in (angles, angles + JOINT_STEP * actions))
    examples = Transitions.checked(system, states, actions, ends)
    return NominalModel.calibrated(system, _free_motion, examples, examples)


def _free_motion(states: Tensor, actions: Tensor) -> Tensor:
    return torch.cat([JOINT_STEP * actions, -states[..., actions.shape[-1] :]], dim=-1)
