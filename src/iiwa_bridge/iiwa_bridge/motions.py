"""What the setpoint does during a move and an insertion.

A motion is a generator. It is resumed each control cycle and yields where it wants the setpoint,
which follows within the limits. It ends by returning whether it succeeded.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from iiwa_bridge.settings import MotionSettings
from tampc_common.arrays import Array

_AT_REST = 0.0002  # m that the tip may creep in this long:
_REST_SECONDS = 0.12
_LEAST_WAIT = 0.2  # s: an arm that has only just been told to move is at rest too
_IN_THE_HOLE = 0.75  # share of the insertion that must be made

Motion = Generator[Array, None, bool]


@dataclass
class Cycle:
    """What a motion may look at; the bridge keeps it up to date."""

    time: float  # s
    position: Array  # (3,) of the tip, m
    arrived: bool = True  # the setpoint is as near to where it was wanted as it may get


def go_to(cycle: Cycle, target: Array, settings: MotionSettings) -> Motion:
    """Take the setpoint to `target`, and wait until the tip has stopped, wherever that is."""
    yield target
    while not cycle.arrived:
        yield target
    began, place, since = cycle.time, cycle.position, cycle.time
    while cycle.time - began < settings.settling:
        if np.linalg.norm(cycle.position - place) > _AT_REST:
            place, since = cycle.position, cycle.time
        if cycle.time - since >= _REST_SECONDS and cycle.time - began >= _LEAST_WAIT:
            break
        yield target
    return True


def insert(cycle: Cycle, centre: Array, surface: float, settings: MotionSettings) -> Motion:
    """Spiral out from `centre` and back, pressing down, until the tip drops; then push it in.

    Args:
        cycle: The bridge's.
        centre: (3,) the setpoint that presses on the place where the hole is said to be.
        surface: The tip's height on the table, m.
        settings: The spiral's sizes.
    """
    yield from go_to(cycle, centre, settings)
    pitch, radius = settings.search_pitch, settings.search_radius
    length, began = math.pi * radius**2 / pitch, cycle.time
    while cycle.position[2] > surface - settings.drop:
        covered = settings.search_speed * (cycle.time - began)
        if covered > 2 * length:
            yield from go_to(cycle, centre, settings)
            return False
        out = math.sqrt(min(covered, 2 * length - covered) * pitch / math.pi)
        turned = math.tau * (out if covered < length else 2 * radius - out) / pitch
        yield centre + out * np.array([math.cos(turned), math.sin(turned), 0])
    down = np.array([*cycle.position[:2], centre[2] - settings.insertion])
    yield from go_to(cycle, down, settings)
    return bool(surface - cycle.position[2] >= _IN_THE_HOLE * settings.insertion)
