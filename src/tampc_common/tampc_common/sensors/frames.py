"""The frame that a pose must keep, and a sensor's force as the environment's in that frame."""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from tampc_common.arrays import Array
from tampc_common.errors import FaultError
from tampc_common.schema import Number, Schema, described

Three = Annotated[tuple[Number, ...], Field(min_length=3, max_length=3)]

_LEAK = 0.02  # of a force: what a slightly wrong orientation puts on an axis that read zero


class PoseSample(NamedTuple):
    """One message of the pose's stream."""

    stamp: int  # ns
    frame: str
    position: Array  # (3,) m
    orientation: Array  # (4,) quaternion x, y, z, w


class ForceSample(NamedTuple):
    """One message of the wrench's stream, as the sensor gave it."""

    stamp: int  # ns
    frame: str
    force: Array  # (3,) N


class WrenchSettings(Schema):
    """How a sensor's wrench differs from the environment's on the tool, in the pose's frame."""

    tool_frame: str = described("", "The frame_id of a wrench whose axes turn with the tool")
    mounting: Three = described(
        (0.0, 0.0, 0.0), "Roll, pitch and yaw of those axes in the tool's, as in a URDF, rad"
    )
    sign: Literal[1, -1] = described(1, "1 if it is the force on the tool, -1 if that by the tool")
    bias: Three = described((0.0, 0.0, 0.0), "What it reads while nothing touches the tool, N")
    dead_band: Number = described(
        0.0, "What the driver takes off the force along each axis of the pose's frame, N", ge=0
    )


class Frames:
    """Holds the pose to one frame: `frame`, or else the first that it is seen in.

    Attributes:
        bias: (3,) in the sensor's own axes and sign, N.
    """

    def __init__(self, wrench: WrenchSettings, frame: str = "") -> None:
        self._wrench, self._mounting = wrench, _from_angles(*wrench.mounting)
        self._frame = _plain(frame) if frame else None
        self._expected = "the parameter frame is" if frame else "it began in"
        self.bias = np.array(wrench.bias)

    def check_pose(self, pose: PoseSample) -> None:
        """Raise a FaultError if `pose` is in another frame."""
        if self._frame is None:
            self._frame = _plain(pose.frame)
        if _plain(pose.frame) != self._frame:
            raise FaultError(
                f"the pose is in the frame '{pose.frame}', but {self._expected} '{self._frame}'"
            )

    def force(self, sample: ForceSample, pose: PoseSample) -> Array:
        """Return the environment's force on the tool at `pose`, in that pose's frame, (3,) N."""
        frame, tool = _plain(sample.frame), _plain(self._wrench.tool_frame)
        if frame and frame == tool:
            axes = rotation_matrix(pose.orientation) @ self._mounting
            force, bias = axes @ sample.force, axes @ self.bias
        elif frame in ("", _plain(pose.frame)):
            force, bias = sample.force, self.bias
        else:
            advice = (
                f"wrench.tool_frame is '{tool}'"
                if tool
                else f"if its axes turn with the tool, set wrench.tool_frame to '{frame}'"
            )
            raise FaultError(
                f"the wrench is in the frame '{sample.frame}' and the pose in '{pose.frame}'; "
                + advice
            )
        return self._wrench.sign * (self._restored(force) - self._restored(bias))

    def _restored(self, force: Array) -> Array:
        if not self._wrench.dead_band:
            return force
        beyond = np.abs(force) > _LEAK * math.hypot(*force)
        return np.asarray(force + self._wrench.dead_band * np.sign(force) * beyond)


def rotation_matrix(quaternion: Array) -> Array:
    """Return the (3, 3) rotation of a quaternion x, y, z, w of any length but zero."""
    if not (size := math.hypot(*quaternion)) > 1e-6:
        raise FaultError(f"the pose's orientation is no rotation: {quaternion.tolist()}")
    x, y, z, w = quaternion / size
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.asarray(np.eye(3) + 2 * cross @ (w * np.eye(3) + cross))


def _from_angles(roll: float, pitch: float, yaw: float) -> Array:
    about_x, about_y, about_z = (
        rotation_matrix(np.append(math.sin(angle / 2) * axis, math.cos(angle / 2)))
        for axis, angle in zip(np.eye(3), (roll, pitch, yaw), strict=True)
    )
    return about_z @ about_y @ about_x


def _plain(frame: str) -> str:
    """Return a frame's name without the leading slash that ROS 1 gave it."""
    return frame.removeprefix("/")
