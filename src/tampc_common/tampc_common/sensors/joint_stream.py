"""The stamps of an arm's joint states, each of which is a whole reading."""

from tampc_common.sensors.pairing import SECOND, check_age


class JointStream:
    """Tells fresh states from repeats, and notices silence. Times are in ns."""

    names = "the joints"

    def __init__(self, max_age: float) -> None:
        self._max_age = max_age
        self._heard: int | None = None
        self._stamp = 0

    @property
    def started(self) -> bool:
        """Whether any message has come."""
        return self._heard is not None

    def silent(self, now: int) -> list[str]:
        """Return the stream's name if nothing has come of it for `max_age`."""
        overdue = self._heard is None or self._heard < now - self._max_age * SECOND
        return ["joint state"] * overdue

    def is_new(self, stamp: int, now: int) -> bool:
        """Return whether a message is neither a repeat nor overtaken; refuse a bad stamp."""
        if self._heard and now < self._heard - self._max_age * SECOND:
            self._stamp = 0  # the clock was set back, as when a simulator restarts
        self._heard = now
        check_age("joint state", stamp, now, self._max_age)
        new, self._stamp = stamp > self._stamp, max(stamp, self._stamp)
        return new
