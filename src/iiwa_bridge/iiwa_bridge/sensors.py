"""The driver's two state topics, checked and turned into the tool's pose and wrench."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from iiwa_bridge.kinematics import Chain, Tool
from iiwa_bridge.settings import ArmSettings
from tampc_common.arrays import Array
from tampc_common.errors import FaultError

_LEAST_SINGULAR_VALUE = 0.05  # of the Jacobian; below it, torque noise swamps the force
_FILTERED = 10  # torque samples in a reading: 50 ms
_TARED = 100  # and in a tare
_STILL = 0.005  # rad that a joint may move during a tare


class Sensors:
    """Keeps the last good joint angles and torques. Times are in s, on the caller's clock.

    Attributes:
        weight: Of a tool that the cabinet does not know of, N.
        drift: (2,) the sideways force that has crept into the torques since the tare, N.
        problem: What is wrong with the latest message of each topic, by topic, if anything.
    """

    def __init__(self, arm: ArmSettings) -> None:
        self._arm, self._chain = arm, Chain(arm)
        self._history: deque[tuple[Array, Array]] = deque(maxlen=_TARED)  # torques and angles
        self._bias = np.zeros(7)
        self._heard = {"joint states": -math.inf, "external torques": -math.inf}
        self._tool: Tool | None = None
        self._mean: Array | None = None
        self.angles, self.drift, self.weight = np.zeros(7), np.zeros(2), 0.0
        self.problem: dict[str, str] = {}

    @property
    def tool(self) -> Tool:
        """The tool at the last good angles."""
        self._tool = self._tool or self._chain.tool(self.angles)
        return self._tool

    def take_joints(self, names: Sequence[str], positions: Sequence[float], now: float) -> bool:
        """Take in a joint state, in any order and with any other joints; say if it was good."""
        given = dict(zip(names, positions, strict=False))
        missing = [name for name in self._arm.joints if name not in given]
        angles = np.array([given.get(name, 0.0) for name in self._arm.joints])
        if good := self._judge("joint states", angles, missing and f"lack {missing}", now):
            self.angles, self._tool = angles, None
        return good

    def take_torques(self, values: Sequence[float], now: float) -> None:
        """Take in the external torques, which carry no stamp and go with the latest angles."""
        torques = self._arm.torque_sign * np.array(values, dtype=np.float64)
        cause = len(torques) != 7 and f"have {len(torques)} entries, not 7"
        cause = cause or (not torques.any() and "are exactly 0, as on mock hardware")
        if self._judge("external torques", torques, cause, now):
            self._history.append((torques, self.angles))
            self._mean = None

    def check(self, now: float, timeout: float) -> None:
        """Raise a FaultError unless both topics are fresh and good."""
        for topic, heard in self._heard.items():
            if topic in self.problem:
                raise FaultError(f"the driver's {topic} {self.problem[topic]}")
            if now - heard > timeout:
                raise FaultError(f"the driver's {topic} have not arrived for {timeout:g} s")

    def external_torques(self) -> Array:
        """Return the torques of the last 50 ms, less bias, drift and the tool's weight, Nm."""
        if self._mean is None:
            latest = range(-min(_FILTERED, len(self._history)), 0)
            self._mean = sum((self._history[i][0] for i in latest), np.zeros(7)) / len(latest)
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

    def is_at_rest(self) -> bool:
        """Return whether the arm has been still for half a second."""
        angles = [angles for _, angles in self._history]
        return len(angles) == _TARED and bool(np.ptp(angles, axis=0).max() <= _STILL)

    def tare(self, samples: int = _TARED) -> None:
        """Take the latest torques for those of the tool's weight alone."""
        torques = [torques for torques, _ in self._history][-samples:]
        self._bias, self.drift = np.mean(torques, axis=0) - self.weight_torques(), np.zeros(2)

    def _judge(self, topic: str, values: Array, cause: object, now: float) -> bool:
        cause = cause or (not np.isfinite(values).all() and "are not finite")
        if cause:
            self.problem[topic] = str(cause)
        else:
            self.problem.pop(topic, None)
            self._heard[topic] = now
        return not cause
