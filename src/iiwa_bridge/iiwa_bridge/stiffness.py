"""Cartesian stiffness, rendered as a reference for the driver's joint springs."""

import numpy as np

from iiwa_bridge.kinematics import JOINT_RANGE, Tool
from iiwa_bridge.settings import BridgeSettings, LimitSettings
from tampc_common.arrays import Array


def spring_force(settings: BridgeSettings, setpoint: Array, position: Array) -> Array:
    """Return k (setpoint - position), shortened to the force limit, N."""
    force = settings.stiffness.translation * (setpoint - position)
    return force / max(1.0, float(np.linalg.norm(force)) / settings.limits.force)


def spring_torques(
    settings: BridgeSettings, tool: Tool, force: Array, turn: Array, from_posture: Array
) -> Array:
    """Return J' (force, k_r turn) + N k_n from_posture, Nm. N keeps that from the tool."""
    gains = settings.stiffness
    pull = gains.posture * from_posture
    wrench = np.append(force, gains.rotation * turn) - tool.wrench_map @ pull
    return np.asarray(wrench @ tool.jacobian + pull)


def limited_reference(
    limits: LimitSettings, wanted: Array, last: Array, angles: Array, seconds: float
) -> Array:
    """Return the nearest reference within the limits of speed, range and offset, in rising rank.

    So an arm that is pushed away is followed, not fought, and one beyond its range is led back.
    """
    most, ends = limits.joint_speed * seconds, JOINT_RANGE - limits.joint_margin
    reference = np.clip(np.clip(wanted, last - most, last + most), -ends, ends)
    return np.asarray(
        np.clip(reference, angles - limits.joint_offset, angles + limits.joint_offset)
    )
