"""Importing this module makes the default method's parts known, by the names that choose them."""

import numpy as np
from torch import Tensor

from tampc_common.arrays import Array
from tampc_controller.planning.costs import COST_TERMS
from tampc_controller.planning.mppi import WARM_UPS
from tampc_controller.planning.request import CONSTRAINTS
from tampc_controller.planning.sampling import SAMPLERS
from tampc_controller.problem.system import System
from tampc_controller.touch.barriers import Barriers
from tampc_controller.touch.costs import RouteCost, TurnCost
from tampc_controller.touch.navigator import Navigator
from tampc_controller.touch.noise import CorrelatedNoise
from tampc_controller.touch.residual import CalibratedResidual
from tampc_controller.touch.shake import Shaking
from tampc_controller.traps.guide import GUIDES
from tampc_controller.traps.recovery import RECOVERY_POLICIES
from tampc_controller.traps.residual import RESIDUALS


def _warm_up(system: System, start: Array, states: Tensor, actions: Tensor) -> None:
    Barriers(np.zeros((1, 2 * system.position_size)), 0.0)(system, start, states)
    one = np.ones(1)
    RouteCost(np.eye(2, 1), np.zeros(1, np.int64), one, one, True, 0.0)(system, states, actions)


GUIDES["touch"] = Navigator
RECOVERY_POLICIES["shake"] = Shaking
RESIDUALS["calibrated"] = CalibratedResidual
SAMPLERS["correlated"] = CorrelatedNoise()
COST_TERMS.update({RouteCost.kind: RouteCost, TurnCost.kind: TurnCost})
CONSTRAINTS[Barriers.kind] = Barriers
WARM_UPS.append(_warm_up)
