"""What a whole arm feels: its external torques, less all that is there in free space too."""

import numpy as np

from iiwa_bridge.settings import BridgeSettings
from iiwa_bridge.streams import KEPT, Streams
from tampc_common.arrays import Array
from tampc_common.errors import FaultError
from tampc_common.robots import Robot
from tampc_common.touch_force import ForceGauge, ForceRange

_FILTERED = 8  # torque samples in a reading: 40 ms
_BIAS = 0.5  # Nm, the deviation of a sensor's before the tare
_WEIGHT = 10.0  # N, and of an undeclared tool's weight
_MOMENT = 0.05  # m: its centre of mass may lie about so far from the tip
_BIAS_WALK = 0.003  # Nm over a second
_STALE = 0.03  # rad from its pose, at which a gauge is made anew


class Feeling:
    """A Kalman filter follows each sensor's bias, and a force on the tool: its weight and drift.

    It learns only from torques that are too small to be a contact, which comes on suddenly.

    Attributes:
        torques: (7,) of the environment, Nm.
        weight_torques: (7,) of the tool's weight, Nm.
    """

    def __init__(self, settings: BridgeSettings, robot: Robot, streams: Streams) -> None:
        self._evidence, self._robot, self._streams = settings.evidence, robot, streams
        self._noise = settings.evidence.joint_touch / 4
        # The 7 biases, the force on the tip, and the weight's first moment along the flange's z.
        self._known = np.zeros(11)
        self._doubt = np.diag([*[_BIAS] * 7, 0, 0, _WEIGHT, _WEIGHT * _MOMENT]) ** 2
        drift = settings.evidence.drift_rate / 2
        self._walk = np.diag([*[_BIAS_WALK] * 7, drift, drift, 0, 0]) ** 2
        self._gauge: tuple[Array, ForceGauge] | None = None
        self.torques, self.weight_torques = np.zeros((2, 7))

    @property
    def touching(self) -> bool:
        """Whether the torques are those of a contact."""
        return bool(np.abs(self.torques).max() > self._evidence.joint_touch)

    def force(self, torques: Array | None = None) -> ForceRange:
        """Return what the force may be that gives `torques`, by default those that are felt."""
        angles = self._streams.angles
        if not self._gauge or np.abs(angles - self._gauge[0]).max() > _STALE:
            self._gauge = angles, ForceGauge(self._robot, angles)
        return self._gauge[1](self.torques if torques is None else torques, self._noise)

    def update(self, seconds: float = 0.0) -> None:
        """Take in the latest torques, and learn from them if `seconds` passed in free space."""
        model = self._model()
        self.torques = self._streams.mean_torques(_FILTERED) - model @ self._known
        self.weight_torques = model[:, 9:] @ self._known[9:]
        if seconds and np.abs(self.torques).max() < 0.7 * self._evidence.joint_touch:
            self._doubt = self._doubt + seconds * self._walk
            self._learn(model, self.torques, 3 * self._noise)  # as readings share their samples

    def tare(self, most: float) -> None:
        """Take the last half second for free space, unless it bears over `most`, N."""
        if not self._streams.is_at_rest():
            raise FaultError("the arm has not been at rest for half a second")
        model, before = self._model(), (self._known, self._doubt)
        first = not self._known.any()
        measured = self._streams.mean_torques(KEPT)
        self._doubt = self._doubt + np.diag([*[0 if first else _BIAS] * 7, 0, 0, 0, 0]) ** 2
        try:
            self._learn(model, measured - model @ self._known, self._noise / 4)
            # A contact is what neither a weight nor a usual bias explains. No weight pulls up.
            borne = self._known[:7] + model[:, 9] * max(self._known[9], 0)
            borne = borne if first else measured - model @ before[0]
            borne -= borne.clip(-2 * _BIAS, 2 * _BIAS)
            if (force := self.force(borne).least) > most:
                raise FaultError(f"the arm bears {force:.1f} N: it is in contact")
        except FaultError:
            self._known, self._doubt = before
            raise
        self.update()

    def _learn(self, model: Array, surprise: Array, noise: float) -> None:
        spread = model @ self._doubt
        gain = np.linalg.solve(spread @ model.T + noise**2 * np.eye(7), spread).T
        known = self._known + gain @ surprise
        if -known[9] > self._evidence.tool_weight:
            raise FaultError(
                f"an undeclared tool weighs {-known[9]:.0f} N or more, and evidence.tool_weight is "
                f"{self._evidence.tool_weight:g} N: declare its load in Sunrise"
            )
        doubt = self._doubt - gain @ spread
        self._known, self._doubt = known, (doubt + doubt.T) / 2

    def _model(self) -> Array:
        """Return the torques of a unit of each of the things that are followed, (7, 11)."""
        frames = self._robot.frames(self._streams.angles)
        turn, place = frames[-1, :3, :3], frames[-1, :3, 3]
        tip = place + turn @ self._robot.tool_offset
        levers = self._robot.jacobians(frames, np.array([tip, tip + turn[:, 2]]), [7, 7])
        return np.hstack([np.eye(7), levers[0], (levers[1] - levers[0])[:, 2:]])
