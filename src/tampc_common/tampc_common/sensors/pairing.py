"""Two streams with their own stamps, rates and delays, made into one stream of readings."""

import bisect
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import FaultError
from tampc_common.readings import Reading, check_finite
from tampc_common.sensors.frames import ForceSample, Frames, PoseSample

SECOND = 1_000_000_000  # ns

_OTHER_CLOCK = 86_400  # s; no unsynchronised wall clock is out by as much
# A stream whose last samples came at over 250 Hz is averaged in blocks, to spare its listeners.
_DENSE_SAMPLES, _DENSE_SPAN, _BLOCK = 20, SECOND * 76 // 1000, SECOND // 100
_MOST_KEPT = 4000  # samples of a stream
_TARE_SPAN = SECOND // 2


class Stamped(NamedTuple):
    """A reading of which no part was measured before `stamp`, ns."""

    stamp: int
    frame: str
    reading: Reading


class Pairing:
    """Gives each force the first pose that is stamped no earlier. Times are in ns.

    So a pose and a wrench of equal stamp make a reading as soon as both have come, with no digit
    changed. Without `forces`, each pose is a reading, and its force is zero.
    """

    names = "pose and wrench"

    def __init__(self, frames: Frames, max_age: float, *, forces: bool = True) -> None:
        self._frames, self._max_age = frames, max_age
        self._heard: dict[str, int | None] = dict.fromkeys(["pose", "wrench"][: 1 + forces])
        self._stamps = {name: deque[int](maxlen=_DENSE_SAMPLES) for name in self._heard}
        self._poses: deque[PoseSample] = deque(maxlen=_MOST_KEPT)
        self._forces: deque[ForceSample] = deque(maxlen=_MOST_KEPT)  # not yet in a reading
        self._recent: deque[ForceSample] = deque(maxlen=_MOST_KEPT)
        self._lead = "wrench" if forces else "pose"

    @property
    def started(self) -> bool:
        """Whether any message has come."""
        return any(heard is not None for heard in self._heard.values())

    def silent(self, now: int) -> list[str]:
        """Return the streams of which nothing has come for `max_age`."""
        overdue = now - self._max_age * SECOND
        return [name for name, heard in self._heard.items() if heard is None or heard < overdue]

    def take_pose(self, pose: PoseSample, now: int) -> None:
        """Take in a pose, or raise a FaultError that says why it cannot be used."""
        if self._is_new("pose", pose.stamp, now):
            check_finite(position=pose.position, orientation=pose.orientation)
            self._frames.check_pose(pose)
            self._poses.append(pose)
            if self._lead == "pose":
                self._forces.append(ForceSample(pose.stamp, "", np.zeros(3)))

    def take_force(self, force: ForceSample, now: int) -> None:
        """Take in a force, likewise."""
        if self._is_new("wrench", force.stamp, now):
            check_finite(force=force.force)
            self._forces.append(force)
            self._recent.append(force)

    def readings(self, now: int) -> Iterator[Stamped]:
        """Yield those that have become complete, or raise a FaultError if frames do not fit."""
        forces, poses, stamps = self._forces, self._poses, self._stamps[self._lead]
        dense = len(stamps) == _DENSE_SAMPLES and stamps[-1] - stamps[0] < _DENSE_SPAN
        while forces and now - forces[0].stamp > self._max_age * SECOND:
            forces.popleft()
        while forces and poses and (stamp := forces[0].stamp) <= poses[-1].stamp:
            if dense and forces[-1].stamp < stamp + _BLOCK:
                return
            block = [forces.popleft()]
            while dense and forces[0].stamp < stamp + _BLOCK:
                block.append(forces.popleft())
            for _ in range(bisect.bisect_left(poses, stamp, key=lambda pose: pose.stamp)):
                poses.popleft()
            pose, force = poses[0], mean([each.force for each in block])
            if self._lead == "wrench":
                force = self._frames.force(block[0]._replace(force=force), pose)
            yield Stamped(stamp, pose.frame, Reading(pose.position, pose.orientation, force))

    def resting_force(self, now: int) -> Array:
        """Return the mean of what the sensor read in its last half second, (3,) N."""
        if "wrench" not in self._heard:
            raise FaultError("the system has no force among its entries")
        if "wrench" in self.silent(now) or not self._recent:
            raise FaultError("no wrench is arriving")
        since = self._recent[-1].stamp - _TARE_SPAN
        return mean([each.force for each in self._recent if each.stamp >= since])

    def _forget(self) -> None:
        kept: list[deque[Any]] = [self._poses, self._forces, self._recent, *self._stamps.values()]
        for each in kept:
            each.clear()
        self._heard = dict.fromkeys(self._heard)

    def _is_new(self, stream: str, stamp: int, now: int) -> bool:
        """Return whether a message is neither a repeat nor overtaken; refuse a bad stamp."""
        if any(heard and now < heard - self._max_age * SECOND for heard in self._heard.values()):
            self._forget()  # the clock was set back, as when a simulator restarts
        self._heard[stream], stamps = now, self._stamps[stream]
        check_age(stream, stamp, now, self._max_age)
        if new := not stamps or stamp > stamps[-1]:
            stamps.append(stamp)
        return new


def mean(rows: Sequence[Array]) -> Array:
    """Return the mean of `rows`, which for equal ones is that row to the last digit."""
    if len(rows) == 1:
        return rows[0]
    return np.asarray(rows[0] + np.mean(np.subtract(rows, rows[0]), axis=0))


def check_age(stream: str, stamp: int, now: int, max_age: float, limit: str = "max_age") -> None:
    """Raise a FaultError with the likely cause, unless `stamp` is within `max_age`, s, of `now`."""
    age = (now - stamp) / SECOND
    if abs(age) <= max_age:
        return
    if not stamp:
        raise FaultError(f"the {stream} has no stamp")
    if age > _OTHER_CLOCK:
        raise FaultError(
            f"the {stream} is stamped {stamp / SECOND:.1f} s, which is not the time of day; "
            "if it is that of /clock, set use_sim_time on every node"
        )
    if age < -_OTHER_CLOCK or not now:
        raise FaultError(
            f"the {stream} is stamped {stamp / SECOND:.1f} s, but the time is {now / SECOND:.1f} s;"
            " set use_sim_time on every node and publish /clock, or set it on none"
        )
    if age > 0:
        raise FaultError(f"the {stream} is {age:.2f} s old, and {limit} is {max_age:g} s")
    raise FaultError(f"the {stream} is stamped {-age:.2f} s ahead; synchronise the clocks")
