"""The driver's two state topics, checked, and the pace that they set."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from iiwa_bridge.settings import ArmSettings, BridgeSettings
from tampc_common.arrays import Array
from tampc_common.errors import FaultError

KEPT = 100  # torque samples: half a second

_STILL = 0.005  # rad that a joint may move in that time, and be at rest
_CYCLE = 0.009  # s at least between commands: every second state of the driver's 200 Hz


class Streams:
    """Keeps the last good joint angles and torques. Times are in s, on the caller's clock.

    Attributes:
        problem: What is wrong with the latest message of each topic, by topic, if anything.
    """

    def __init__(self, arm: ArmSettings) -> None:
        self._arm = arm
        self._history: deque[tuple[Array, Array]] = deque(maxlen=KEPT)  # torques and angles
        self._heard = {"joint states": -math.inf, "external torques": -math.inf}
        self.angles = np.zeros(7)
        self.problem: dict[str, str] = {}

    def take_joints(self, names: Sequence[str], positions: Sequence[float], now: float) -> bool:
        """Take in a joint state, in any order and with any other joints; say if it was good."""
        given = dict(zip(names, positions, strict=False))
        missing = [name for name in self._arm.joints if name not in given]
        angles = np.array([given.get(name, 0.0) for name in self._arm.joints])
        if good := self._judge("joint states", angles, missing and f"lack {missing}", now):
            self.angles = angles
            self._forget()
        return good

    def take_torques(self, values: Sequence[float], now: float) -> None:
        """Take in the external torques, which carry no stamp and go with the latest angles."""
        torques = self._arm.torque_sign * np.array(values, dtype=np.float64)
        cause = len(torques) != 7 and f"have {len(torques)} entries, not 7"
        cause = cause or (not torques.any() and "are exactly 0, as on mock hardware")
        if self._judge("external torques", torques, cause, now):
            self._history.append((torques, self.angles))
            self._forget()

    def check(self, now: float, timeout: float) -> None:
        """Raise a FaultError unless both topics are fresh and good."""
        for topic, heard in self._heard.items():
            if topic in self.problem:
                raise FaultError(f"the driver's {topic} {self.problem[topic]}")
            if now - heard > timeout:
                raise FaultError(f"the driver's {topic} have not arrived for {timeout:g} s")

    def is_at_rest(self) -> bool:
        """Return whether the arm has been still for half a second."""
        angles = [angles for _, angles in self._history]
        return len(angles) == KEPT and bool(np.ptp(angles, axis=0).max() <= _STILL)

    def mean_torques(self, samples: int) -> Array:
        """Return the mean of the latest, as the driver gave them but for their sign, Nm."""
        latest = range(-min(samples, len(self._history)), 0)
        return sum((self._history[i][0] for i in latest), np.zeros(7)) / len(latest)

    def _forget(self) -> None:
        """Drop what was worked out from the samples before the newest."""

    def _judge(self, topic: str, values: Array, cause: object, now: float) -> bool:
        cause = cause or (not np.isfinite(values).all() and "are not finite")
        if cause:
            self.problem[topic] = str(cause)
        else:
            self.problem.pop(topic, None)
            self._heard[topic] = now
        return not cause


class Pace:
    """Says which joint states begin a control cycle: every second, unless it is late.

    Attributes:
        time: The stamp of the last that did, s.
    """

    def __init__(self, settings: BridgeSettings) -> None:
        self._settings, self.time = settings, -math.inf
        self.restart()

    def restart(self) -> None:
        """Forget for how long no command has been sent."""
        self._commanded = math.inf

    def elapsed(self, stamp: float, now: float) -> float | None:
        """Return the time since the last cycle, if one is due. Too long a lateness is a fault."""
        limits = self._settings.limits
        if 0 <= stamp - self.time < _CYCLE:
            return None
        if not self._settings.simulated_time and abs(now - stamp) > limits.state_age:
            self._commanded = min(self._commanded, now)
            if now - self._commanded > limits.state_timeout:
                raise FaultError(
                    f"the driver's joint states arrive {now - stamp:.3f} s after their stamps"
                )
            return None
        elapsed, self._commanded, self.time = abs(stamp - self.time), now, stamp
        return elapsed
