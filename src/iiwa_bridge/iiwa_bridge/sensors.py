"""The driver's two state topics, turned into the tool's pose and wrench."""

import numpy as np

from iiwa_bridge.kinematics import Chain, Tool
from iiwa_bridge.settings import ArmSettings
from iiwa_bridge.streams import KEPT, Streams
from tampc_common.arrays import Array

_LEAST_SINGULAR_VALUE = 0.05  # of the Jacobian; below it, torque noise swamps the force
_FILTERED = 10  # torque samples in a reading: 50 ms


class Sensors(Streams):
    """The tool at the last good joint angles, and what it feels.

    Attributes:
        weight: Of a tool that the cabinet does not know of, N.
        drift: (2,) the sideways force that has crept into the torques since the tare, N.
    """

    def __init__(self, arm: ArmSettings) -> None:
        super().__init__(arm)
        self._chain, self._bias = Chain(arm), np.zeros(7)
        self._tool: Tool | None = None
        self._mean: Array | None = None
        self.drift, self.weight = np.zeros(2), 0.0

    @property
    def tool(self) -> Tool:
        """The tool at the last good angles."""
        self._tool = self._tool or self._chain.tool(self.angles)
        return self._tool

    def external_torques(self) -> Array:
        """Return the torques of the last 50 ms, less bias, drift and the tool's weight, Nm."""
        if self._mean is None:
            self._mean = self.mean_torques(_FILTERED)
        known = np.append(self.drift, -self.weight) @ self.tool.jacobian[:3]
        return np.asarray(self._mean - self._bias - known)

    def weight_torques(self) -> Array:
        """Return those of the tool's weight, Nm."""
        return np.asarray(-self.weight * self.tool.jacobian[2])

    def wrench(self) -> Array:
        """Return the environment's force, N, and moment, Nm, on the tip, in the base's axes."""
        return self.tool.wrench_map @ self.external_torques()

    def wrench_is_valid(self) -> bool:
        """Return whether the arm is far enough from a singularity for `wrench` to be trusted."""
        jacobian = self.tool.jacobian
        return bool(np.linalg.eigvalsh(jacobian @ jacobian.T)[0] >= _LEAST_SINGULAR_VALUE**2)

    def tare(self, samples: int = KEPT) -> None:
        """Take the latest torques for those of the tool's weight alone."""
        torques = [torques for torques, _ in self._history][-samples:]
        self._bias, self.drift = np.mean(torques, axis=0) - self.weight_torques(), np.zeros(2)

    def _forget(self) -> None:
        self._tool = self._mean = None
