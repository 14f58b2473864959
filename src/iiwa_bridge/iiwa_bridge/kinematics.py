"""Forward kinematics and the Jacobian of the iiwa 14 R820 and the iiwa 7 R800."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iiwa_bridge.settings import ArmSettings
from tampc_common.arrays import Array

JOINT_RANGE = np.array([2.9668, 2.0942, 2.9668, 2.0942, 2.9668, 2.0942, 3.0541])  # +-, rad

_DAMPING = 1e-4  # lambda^2 of the pseudo-inverse; 0.2% of a force is lost to it
_AXES = ((2, 1), (1, 1), (2, 1), (1, -1), (2, 1), (1, 1), (2, 1))  # each joint's axis, and its sign
_SHOULDER_ELBOW_WRIST = {  # origins of joints 2, 4 and 6, each in the frame before it, m
    "iiwa14": ((-0.00043624, 0, 0.36), (0.00043624, 0, 0.42), (0, 0, 0.4)),
    "iiwa7": ((0, 0, 0.34), (0, 0, 0.4), (0, 0, 0.4)),
}


@dataclass(frozen=True)
class Tool:
    """Where the tip is at some joint angles, in the base's axes."""

    position: Array  # (3,) m
    rotation: Array  # (3, 3)
    jacobian: Array  # (6, 7) linear velocity, then angular

    @cached_property
    def wrench_map(self) -> Array:
        """(J J' + lambda^2 I)^-1 J, which takes joint torques to the tool's wrench, (6, 7)."""
        jacobian = self.jacobian
        return np.asarray(np.linalg.solve(jacobian @ jacobian.T + _DAMPING * np.eye(6), jacobian))


class Chain:
    """An arm and its tool."""

    def __init__(self, arm: ArmSettings) -> None:
        self._origins = np.zeros((7, 3))
        self._origins[1::2] = _SHOULDER_ELBOW_WRIST[arm.model]
        self._tip = np.add(arm.tool, [0, 0, arm.flange])

    def tool(self, angles: Array) -> Tool:
        """Return the tip's pose and Jacobian for joint `angles`, (7,) rad."""
        rotation, position = np.eye(3), np.zeros(3)
        places, axes = np.empty((2, 3, 7))
        for joint, (axis, sign) in enumerate(_AXES):
            places[:, joint] = position = position + rotation @ self._origins[joint]
            axes[:, joint] = sign * rotation[:, axis]
            c, s = math.cos(angles[joint]), sign * math.sin(angles[joint])
            if axis == 1:
                rotation = rotation @ np.array([[c, 0, s], [0, 1, 0], [-s, 0, c]])
            else:
                rotation = rotation @ np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])
        tip = position + rotation @ self._tip
        arms, after, before = tip[:, None] - places, [1, 2, 0], [2, 0, 1]
        linear = axes[after] * arms[before] - axes[before] * arms[after]
        return Tool(tip, rotation, np.vstack([linear, axes]))


def rotation_error(target: Array, rotation: Array) -> Array:
    """Return the axis times the sine of the turn from `rotation` to `target`, (3,)."""
    turn = (target @ rotation.T) / 2
    return np.array([turn[2, 1] - turn[1, 2], turn[0, 2] - turn[2, 0], turn[1, 0] - turn[0, 1]])
