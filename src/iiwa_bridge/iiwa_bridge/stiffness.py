"""Cartesian stiffness, rendered as a reference for the driver's joint springs."""

import numpy as np

from iiwa_bridge.kinematics import JOINT_RANGE, Tool, rotation_error
from iiwa_bridge.settings import BridgeSettings, LimitSettings
from tampc_common.arrays import Array

_DAMPING = 1e-4  # lambda^2 of the pseudo-inverse; 0.2% of a force is lost to it


def wrench_map(jacobian: Array) -> Array:
    """Return (J J' + lambda^2 I)^-1 J, which takes joint torques to the tool's wrench, (6, 7)."""
    return np.asarray(np.linalg.solve(jacobian @ jacobian.T + _DAMPING * np.eye(6), jacobian))


def spring_force(settings: BridgeSettings, setpoint: Array, position: Array) -> Array:
    """Return k (setpoint - position), shortened to the force limit, N."""
    force = settings.stiffness.translation * (setpoint - position)
    return force / max(1.0, float(np.linalg.norm(force)) / settings.limits.force)


def wanted_reference(
    settings: BridgeSettings,
    angles: Array,
    tool: Tool,
    force: Array,
    upright: Array,
    posture: Array,
) -> Array:
    """Return q + tau / K, where tau = J' (force, k_r e_r) + N k_n (posture - q).

    The driver's torque is K (reference - q), so it then applies tau. N keeps the posture's pull
    from being felt at the tool.
    """
    gains, jacobian = settings.stiffness, tool.jacobian
    moment = gains.rotation * rotation_error(upright, tool.rotation)
    pull = gains.posture * (posture - angles)
    torques = jacobian.T @ (np.concatenate([force, moment]) - wrench_map(jacobian) @ pull) + pull
    reference: Array = angles + torques / settings.arm.joint_stiffness
    return reference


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
