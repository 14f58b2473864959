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
    touching: bool = False  # in the present step
    _forces: deque[float] = field(default_factory=deque)

    def add_cycle(self, seconds: float, force: float) -> None:
        """Take in a cycle of an arm, and the size of the contact force on it."""
        self.simulated_seconds += seconds
        self._forces.append(force)
        if len(self._forces) > (cycles := round(FORCE_WINDOW / seconds)):
            self._forces.popleft()
        self.peak_force = max(self.peak_force, sum(self._forces) / cycles)

    def end_step(self) -> None:
        """Take in that a control step is over."""
        self.touches, self.touching = self.touches + self.touching, False

    def figures(self) -> dict[str, float]:
        """Return the keys that a result gains."""
        timed = {"simulated_seconds": self.simulated_seconds, "peak_force": self.peak_force}
        return {"touches": self.touches} | (timed if self.simulated_seconds else {})
