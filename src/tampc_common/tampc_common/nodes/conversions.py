"""Between arrays and messages. Numbers cross as float64, so nothing is rounded."""

import array
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, WrenchStamped
from numpy.typing import ArrayLike
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from tampc_common.arrays import Array
from tampc_common.errors import FaultError, InputError
from tampc_common.fields import matrix_fields
from tampc_common.readings import Reading, check_finite
from tampc_common.sensors.frames import ForceSample, PoseSample
from tampc_msgs import msg


def nanoseconds(stamp: Time) -> int:
    """Return a stamp as one number."""
    return int(stamp.sec * 1_000_000_000 + stamp.nanosec)


def stamp_to_msg(stamp: int) -> Time:
    """Return a time in ns as a stamp."""
    return Time(sec=stamp // 1_000_000_000, nanosec=stamp % 1_000_000_000)


def values_to_msg(values: ArrayLike) -> "array.array[float]":
    """Return an array, flattened, in the form of a float64[] field."""
    return array.array("d", np.asarray(values, dtype=np.float64).tobytes())


def values_from_msg(values: Sequence[float], shape: Sequence[int], name: str) -> Array:
    """Return a float64[] field as an array of `shape`, which it must fill."""
    if len(values) != math.prod(shape):
        raise InputError(f"{name}: {len(values)} values do not fill the shape {tuple(shape)}")
    try:
        return np.array(values, dtype=np.float64).reshape(tuple(shape))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def matrix_to_msg(rows: Array | Sequence[Array]) -> msg.Matrix:
    """Return rows of equal size, or none, as a message."""
    return fields_to_msg(msg.Matrix, matrix_fields(rows))


def matrix_from_msg(matrix: msg.Matrix, name: str) -> Array:
    """Return the array in a message; `name` is what to call it in an error."""
    return values_from_msg(matrix.values, (matrix.rows, matrix.columns), name)


def reading_to_msgs(reading: Reading, header: Header) -> tuple[PoseStamped, WrenchStamped]:
    """Return the pair of messages that a plant publishes for one reading."""
    pose, wrench = PoseStamped(header=header), WrenchStamped(header=header)
    position, orientation, force = pose.pose.position, pose.pose.orientation, wrench.wrench.force
    position.x, position.y, position.z = reading.position.tolist()
    orientation.x, orientation.y, orientation.z, orientation.w = reading.orientation.tolist()
    force.x, force.y, force.z = reading.force.tolist()
    return pose, wrench


def pose_from_msg(message: PoseStamped) -> PoseSample:
    """Return a sensor's pose."""
    header, position, turn = message.header, message.pose.position, message.pose.orientation
    return PoseSample(
        nanoseconds(header.stamp),
        header.frame_id,
        np.array([position.x, position.y, position.z]),
        np.array([turn.x, turn.y, turn.z, turn.w]),
    )


def force_from_msg(message: WrenchStamped) -> ForceSample:
    """Return the force in a sensor's wrench."""
    header, force = message.header, message.wrench.force
    values = np.array([force.x, force.y, force.z])
    return ForceSample(nanoseconds(header.stamp), header.frame_id, values)


def fields_to_msg(message_type: Any, fields: Mapping[str, Any], **others: Any) -> Any:
    """Return one of our messages from its `fields`."""
    for name, value in fields.items():
        inner = _inner_type(message_type, name)
        if isinstance(value, np.ndarray):
            value = values_to_msg(value)
        elif inner and isinstance(value, list):
            value = [fields_to_msg(inner, each) for each in value]
        elif inner:
            value = fields_to_msg(inner, value)
        others[name] = value
    return message_type(**others)


@functools.cache
def _inner_type(message_type: Any, field: str) -> Any:
    """Return the message of ours that a field holds one or many of, or None."""
    declared = message_type.get_fields_and_field_types()[field]
    return getattr(msg, declared.rstrip(">").rpartition("/")[2], None)


def joints_to_msg(names: Sequence[str], state: Array, header: Header) -> JointState:
    """Return an arm's state: its joints' positions, then the external torques as `effort`."""
    positions, torques = map(values_to_msg, np.split(state, 2))
    return JointState(header=header, name=list(names), position=positions, effort=torques)


def joints_from_msg(message: JointState, names: Sequence[str]) -> Array:
    """Return the state of the joints `names`, or raise a FaultError that says what it lacks."""
    given = list(message.name)
    if missing := [name for name in names if name not in given]:
        raise FaultError(f"the joints lack {', '.join(missing)}")
    if not len(message.position) == len(message.effort) == len(given):
        raise FaultError("the joints must have a position and an effort for each name")
    order = [given.index(name) for name in names]
    position, effort = np.array(message.position)[order], np.array(message.effort)[order]
    check_finite(position=position, effort=effort)
    return np.concatenate([position, effort])
