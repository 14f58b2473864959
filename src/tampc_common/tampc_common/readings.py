"""From what a plant measures to the state that the controller works with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import FaultError, InputError, suggest

STATE_ENTRIES = ("x", "y", "z", "yaw", "force_x", "force_y", "force_z")


@dataclass(frozen=True)
class Reading:
    """What a plant measures, in world axes."""

    position: Array  # (3,) m
    orientation: Array  # (4,) quaternion x, y, z, w
    force: Array  # (3,) N, of the environment on the tool


def check_layout(layout: Sequence[str], source: str) -> None:
    """Refuse the state layout in `source` if it has an entry that no reading gives."""
    for name in layout:
        if name not in STATE_ENTRIES:
            near = suggest(name, STATE_ENTRIES)
            raise InputError(f"{source}: state: '{name}' cannot be sensed: {near}")


def force_entries(layout: Sequence[str]) -> list[int]:
    """Return where `layout` has the entries that come from a wrench, or from joints' torques."""
    return [index for index, name in enumerate(layout) if name.startswith(("force_", "torque_"))]


def check_finite(**measured: Array) -> None:
    """Raise a FaultError that names the first of `measured` that is not finite."""
    for name, value in measured.items():
        if not all(map(math.isfinite, value.tolist())):
            raise FaultError(f"the measured {name} is not finite: {value.tolist()}")


def state_from(reading: Reading, layout: Sequence[str]) -> Array:
    """Return the entries that `layout` names, in its order; a non-finite reading is a fault."""
    check_finite(**vars(reading))
    x, y, z, w = reading.orientation
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    entries = dict(zip(STATE_ENTRIES, [*reading.position, yaw, *reading.force], strict=True))
    return np.array([entries[name] for name in layout])
