"""The torque that makes joints with friction move as joints without it would.

The torque sensors lie beyond the gears, so friction is what a joint is given, and what it feels,
less what its motion takes. A wall is felt, so it is never mistaken for friction, and nothing that
is added here winds up against one.
"""

import numpy as np

from iiwa_bridge.settings import BridgeSettings
from tampc_common.arrays import Array

_DEAD_BAND = 0.12  # Nm of drive, below which a joint is left where it is
_IDLE = 5  # times that
_MOVING = 0.01  # rad/s
_PRIOR = 0.15  # rad of its own motion that count as much as all that of the others
_MEMORY = 0.5  # rad of a joint's motion that its friction is averaged over
_SHARE = 0.85  # of that which is fed forward: too much would make a joint hunt
_BREAKAWAY_RATE = 15.0  # Nm/s
_OBSERVER_RATE = 2.0  # 1/s; twice this rings with 20 ms of delay


class Friction:
    """tau = f sat(drive) + breakaway + integral of (drive - D qd), within `evidence.friction`.

    Attributes:
        stalled: Whether a joint is driven firmly, and none moves.
        stalled_for: (7,) how long each joint has had all of that, and not moved, s.
    """

    def __init__(self, settings: BridgeSettings) -> None:
        self._most, self._damping = settings.evidence.friction, np.array(settings.arm.joint_damping)
        self._sum, self._travel = np.zeros((2, 7))
        self.restart()

    def restart(self) -> None:
        """Add nothing, but keep what has been measured."""
        self._breakaway, self._integral, self.stalled_for = np.zeros((3, 7))
        self.stalled = False

    @property
    def estimate(self) -> Array:
        """(7,) each joint's friction in motion, Nm. One that has not moved gets the mean."""
        usual = self._sum.sum() / (self._travel.sum() + _PRIOR / 50)
        return np.asarray((self._sum + _PRIOR * usual) / (self._travel + _PRIOR)).clip(0)

    def measure(self, given: Array, speeds: Array, seconds: float) -> None:
        """Take in the torques that the joints were `given` and felt, Nm, and their speeds."""
        turned = seconds * np.abs(speeds)
        kept = 1 - turned / _MEMORY
        self._sum = kept * self._sum + turned * np.sign(speeds) * (given - self._damping * speeds)
        self._travel = kept * self._travel + turned

    def torque(self, drive: Array, speeds: Array, seconds: float, idle: bool) -> Array:
        """Return what to add, given the `drive` that would move joints without friction, Nm.

        An `idle` arm has a wider dead band, or it would hunt round its place.
        """
        way, band = np.sign(drive), _DEAD_BAND * (_IDLE if idle else 1)
        driven, moving = np.abs(drive) > band, np.abs(speeds) > _MOVING
        stuck = driven & ~moving
        self._breakaway = (
            stuck * way * ((way * self._breakaway).clip(0) + _BREAKAWAY_RATE * seconds)
        )
        lag = (drive - self._damping * speeds) * (driven | (moving & (not idle)))
        most, ahead = self._most, _SHARE * self.estimate * (drive / band).clip(-1, 1)
        self._integral = (self._integral + _OBSERVER_RATE * seconds * lag).clip(-most, most)
        total = ahead + self._breakaway + self._integral
        # A stuck joint gathers nothing beyond the limit, which it would have to unwind later.
        excess = total - total.clip(-most, most)
        self._integral -= np.where(excess * lag > 0, _OBSERVER_RATE * seconds * lag, 0)
        self._breakaway -= stuck * way * np.minimum(np.abs(excess), np.abs(self._breakaway))
        self.stalled_for = (self.stalled_for + seconds) * (stuck & (way * total >= most))
        self.stalled = bool((stuck & (np.abs(drive) > 4 * _DEAD_BAND)).any() and not moving.any())
        return np.asarray(total.clip(-most, most))
