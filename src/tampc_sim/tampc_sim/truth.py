"""What only a simulator knows of an episode. No controller sees it."""

from collections import deque
from dataclasses import dataclass, field

FORCE_WINDOW = 0.02  # s


@dataclass
class Tally:
    """Counts as an episode goes on."""

    touches: int = 0  # steps with a contact against an obstacle
    simulated_seconds: float = 0.0
    peak_force: float = 0.0  # N, the largest mean over FORCE_WINDOW
    penetration: float = 0.0  # m, the deepest that a whole arm's link was in an obstacle
    touching: bool = False  # in the present step
    _forces: deque[float] = field(default_factory=deque)

    def add_cycle(self, seconds: float, force: float, depth: float = 0.0) -> None:
        """Take in a cycle of an arm, the size of the contact force on it, and its depth."""
        self.simulated_seconds += seconds
        self.penetration = max(self.penetration, depth)
        self._forces.append(force)
        if len(self._forces) > (cycles := round(FORCE_WINDOW / seconds)):
            self._forces.popleft()
        self.peak_force = max(self.peak_force, sum(self._forces) / cycles)

    def add_quiet(self, seconds: float) -> None:
        """Take in a time in which nothing was touched."""
        self.simulated_seconds += seconds
        if seconds >= FORCE_WINDOW:
            self._forces.clear()

    def end_step(self) -> None:
        """Take in that a control step is over."""
        self.touches, self.touching = self.touches + self.touching, False

    def figures(self) -> dict[str, float]:
        """Return the keys that a result gains."""
        timed = {"simulated_seconds": self.simulated_seconds, "peak_force": self.peak_force}
        deep = {"penetration": self.penetration} if self.penetration else {}
        return {"touches": self.touches} | (timed if self.simulated_seconds else {}) | deep
