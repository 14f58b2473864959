"""Finding a hole by touch, and putting the peg in.

An upright peg drops only within its clearance of the hole's centre. A tilted one dips its low edge
anywhere over the hole, and the rim then steers it to the centre as it is slid on.
"""

import math
from collections.abc import Iterator

import numpy as np

from iiwa_bridge.motions import NEAR, UP, Cycle, Motion, go_to, land, rise
from iiwa_bridge.setpoint import Aim
from tampc_common.arrays import Array
from tampc_common.errors import FaultError

WRONG_SIGN = "the force that is felt pulls the tool into what stops it: arm.torque_sign is wrong"

_IN_THE_HOLE = 0.75  # share of the insertion that must be made
_LEAD = 0.6  # of the search's force: the most with which it pushes along a lane
_SEATING = 0.3  # and with which it keeps to the hole's far side while it stands up
_PRESSING_RATE = 0.01  # m/s
_WIGGLE, _WIGGLE_RATE, _WIGGLE_SECONDS = 0.03, 6.0, 1.5  # rad, rad/s, s


def insert(cycle: Cycle, centre: Array, lowest: float) -> Motion[float | None]:
    """Try lane after lane over `centre`, (3,) m, which is at the height of travel.

    Returns:
        The table's height, m, with the peg in the hole; or None, with the peg lifted again.
    """
    motion = cycle.settings.motion
    for start, ahead in _lanes(cycle, centre):
        above = Aim(start, motion.search_tilt * np.cross(UP, ahead))
        yield from go_to(cycle, above, lambda: cycle.setpoint.arrived and not cycle.stalled)
        if not (yield from land(cycle, above, lowest)):
            yield from rise(cycle, centre[2])
            raise FaultError(f"no table is felt down to z = {lowest:.3f} m; see motion.press")
        if cycle.force[2] < 0:
            raise FaultError(WRONG_SIGN)
        table = cycle.position[2] - _dip(cycle)
        if (yield from _slide(cycle, above, ahead, centre)) and (
            yield from _stand_up(cycle, ahead, table)
        ):
            return float(table)
        yield from rise(cycle, centre[2])
    yield from go_to(cycle, Aim(centre))
    return None


def _lanes(cycle: Cycle, centre: Array) -> Iterator[tuple[Array, Array]]:
    """Yield each lane's start and direction: the way that the peg came, and then across that."""
    motion, way = cycle.settings.motion, (centre - cycle.position) * [1, 1, 0]
    first = way / math.hypot(*way) if math.hypot(*way) > NEAR else np.array([1.0, 0, 0])
    count = int(motion.search_radius / motion.search_pitch)
    for lane in range(count + 1):
        for ahead in (first, np.cross(UP, first)):
            for side in {lane, -lane}:
                aside = side * motion.search_pitch * np.cross(UP, ahead)
                yield centre - motion.search_radius * ahead + aside, ahead


def _slide(cycle: Cycle, above: Aim, ahead: Array, centre: Array) -> Motion[bool]:
    """Slide along a lane, free to stray from it. Return whether the edge dipped and was stopped."""
    settings, motion = cycle.settings, cycle.settings.motion
    press = motion.search_force / settings.stiffness.translation
    level, began = cycle.position[2], cycle.time
    along = float(cycle.position @ ahead)
    farthest, since, last = along, began, began
    while (cycle.position - centre) @ ahead < motion.search_radius:
        if level - cycle.position[2] > _dip(cycle) + motion.drop / 2:
            return True
        here = float(cycle.position @ ahead)
        along = min(along + motion.search_speed * (cycle.time - last), here + _LEAD * press)
        last = cycle.time
        if here > farthest + NEAR / 2 or cycle.stalled:
            farthest, since = here, cycle.time
        elif along - here > 0.9 * _LEAD * press and cycle.time - since > 0.3:
            return bool(level - cycle.position[2] > _dip(cycle) / 4)
        target = cycle.position + (along - here) * ahead
        yield Aim(np.array([*target[:2], level - press]), above.turn, soft=True)
    return False


def _dip(cycle: Cycle) -> float:
    """Return how far the tilted peg's edge is below the centre of its end, m."""
    motion = cycle.settings.motion
    return motion.peg_radius * math.sin(motion.search_tilt)


def _stand_up(cycle: Cycle, ahead: Array, table: float) -> Motion[bool]:
    """Turn upright, pressing down, and wiggle until the peg is in or it is plain that it is not."""
    settings, motion = cycle.settings, cycle.settings.motion
    press, bottom = motion.search_force / settings.stiffness.translation, table - motion.insertion
    upright: float | None = None
    while cycle.position[2] > bottom or upright is None:
        if upright is None and math.hypot(*cycle.setpoint.turn) < _WIGGLE:
            upright = cycle.time
        waited = 0.0 if upright is None else cycle.time - upright
        caught = table - cycle.position[2] > motion.drop
        if waited > _WIGGLE_SECONDS * (1 + caught):
            break
        target = cycle.position + (0 if caught else _SEATING * press) * ahead
        # A peg that is in may fall freely, so it is pressed only as hard as it turns out to need.
        target[2] = bottom - 3 * NEAR - _PRESSING_RATE * waited if caught else table - press
        target[2] = max(target[2], cycle.position[2] - 1.5 * press)
        phase = _WIGGLE_RATE * waited
        wiggle = _WIGGLE * min(waited / _WIGGLE_SECONDS, 1.0)
        yield Aim(target, wiggle * np.array([math.cos(phase), math.sin(phase), 0]), soft=True)
    if table - cycle.position[2] < _IN_THE_HOLE * motion.insertion:
        return False
    rest = Aim(np.array([*cycle.position[:2], bottom - 3 * NEAR]))
    yield from go_to(cycle, rest, lambda: cycle.setpoint.arrived)
    return bool(table - cycle.position[2] >= _IN_THE_HOLE * motion.insertion)
