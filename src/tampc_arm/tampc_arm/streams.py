"""An arm's own pose and wrench topics, checked and brought to one convention."""

import math
from collections import deque

import numpy as np

from tampc_arm.motions import NEAR
from tampc_common.arrays import Array
from tampc_common.errors import FaultError
from tampc_common.readings import check_finite
from tampc_common.sensors.frames import ForceSample, Frames, PoseSample, rotation_matrix
from tampc_common.sensors.pairing import SECOND, check_age, mean

_PAUSE = 0.12  # s, which streams of 10 Hz never make
_FILTERED = SECOND // 20  # ns of wrenches in a reading
_TARED = SECOND // 2  # and in a tare


class Streams:
    """Keeps the last good pose, and the force of the last 50 ms. `now` is in s.

    Attributes:
        pose: The last good one; at the origin until there is one.
        force: (3,) of the environment on the tool, in the pose's frame, N.
    """

    def __init__(self, frames: Frames, timeout: float) -> None:
        self._frames, self._timeout = frames, timeout
        self.pose, self.force = PoseSample(0, "", np.zeros(3), np.eye(4)[3]), np.zeros(3)
        self._poses: deque[PoseSample] = deque()
        self._forces: deque[ForceSample] = deque()
        self._heard = {"pose": -math.inf, "wrench": -math.inf}
        self._problems: dict[str, str] = {}

    @property
    def started(self) -> bool:
        """Whether any message has come."""
        return max(self._heard.values()) > -math.inf

    def are_current(self, now: float) -> bool:
        """Return whether both have just been heard, which is stricter than `check`."""
        return now - min(self._heard.values()) <= _PAUSE

    def take_pose(self, pose: PoseSample, now: float) -> None:
        """Take in a pose. If it is bad, `check` says why."""
        try:
            self._admit("pose", pose.stamp, now)
            check_finite(position=pose.position, orientation=pose.orientation)
            rotation_matrix(pose.orientation)
            self._frames.check_pose(pose)
        except FaultError as error:
            self._problems["pose"] = str(error)
            return
        self.pose = pose
        self._poses.append(pose)
        while not 0 <= pose.stamp - self._poses[0].stamp <= _TARED:
            self._poses.popleft()

    def take_forces(self, samples: list[ForceSample], now: float) -> None:
        """Take in the forces that have come since the last call, at least one."""
        latest = samples[-1]
        try:
            self._admit("wrench", latest.stamp, now)
            check_finite(force=mean([each.force for each in samples]))
            self._forces += samples
            while not 0 <= latest.stamp - self._forces[0].stamp <= _TARED:
                self._forces.popleft()
            if self._poses:
                self.force = self._frames.force(self._mean(_FILTERED), self.pose)
        except FaultError as error:
            self._problems["wrench"] = str(error)

    def check(self, now: float) -> None:
        """Raise a FaultError unless both topics are fresh and good."""
        for stream, heard in self._heard.items():
            if now - heard > self._timeout:
                raise FaultError(f"the arm's {stream} has not arrived for {self._timeout:g} s")
            if stream in self._problems:
                raise FaultError(self._problems[stream])

    def tare(self) -> None:
        """Take the force of the last half second for zero. The arm must have been at rest."""
        positions: Array = np.array([pose.position for pose in self._poses])
        if self.pose.stamp - self._poses[0].stamp < _TARED / 2 or (
            np.ptp(positions, axis=0).max() > NEAR
        ):
            raise FaultError("the arm has not been at rest for half a second")
        self._frames.bias = self._mean(_TARED).force
        self.force = self._frames.force(self._mean(_FILTERED), self.pose)

    def _admit(self, stream: str, stamp: int, now: float) -> None:
        self._heard[stream] = now
        self._problems.pop(stream, None)
        check_age(stream, stamp, int(now * SECOND), self._timeout, "limits.state_timeout")

    def _mean(self, span: int) -> ForceSample:
        latest = self._forces[-1]
        forces = [each.force for each in self._forces if latest.stamp - each.stamp <= span]
        return latest._replace(force=mean(forces))
