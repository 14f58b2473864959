"""The guard of the reach world's arm. It has only the joints' positions and noisy torques."""

import numpy as np

from tampc_common.arrays import Array
from tampc_common.robots import Robot
from tampc_common.touch_force import ForceGauge

PRESS = 19.0  # N that the force may be when a move is given up. A second point can double it

_WEIGHT = 0.3  # of the newest sample in the filtered torques
_FELT = 5.0  # deviations of the filtered noise
_LEAST_FELT = 0.05  # Nm
_CREEP = 0.15  # of the full speed, while something is felt
_HARDER = 4.0  # N more than it began with, that stops a move away from a contact


class Guard:
    """Watches one move along `way`, (n,) rad, by sensors whose deviation is `noise`, Nm.

    Attributes:
        feels: Whether the torques stand out from the noise.
        stops: Whether the move must end.
    """

    def __init__(self, robot: Robot, way: Array, noise: float, torques: Array) -> None:
        """Begin with the `torques` that were sensed last."""
        self._robot, self._way = robot, way
        self._noise = noise * (_WEIGHT / (2 - _WEIGHT)) ** 0.5
        self._filtered = _WEIGHT * torques
        self._first = torques
        self._gauge: ForceGauge | None = None
        self.feels = self.stops = False

    @property
    def pace(self) -> float:
        """The share of the full speed to go on at."""
        return _CREEP if self.feels else 1.0

    def sense(self, angles: Array, torques: Array) -> None:
        """Take in a tick."""
        self._filtered = filtered = self._filtered + _WEIGHT * (torques - self._filtered)
        self.feels = bool(np.abs(filtered).max() > max(_FELT * self._noise, _LEAST_FELT))
        if not self.feels:
            self._gauge = None
            return
        self._gauge = gauge = self._gauge or ForceGauge(self._robot, angles)
        if (force := gauge(filtered, self._noise).most) > PRESS:
            leaving = filtered @ self._way > 0
            self.stops = not leaving or force > gauge(self._first, self._noise).most + _HARDER
