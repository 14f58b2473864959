"""Backing out of a trap: where to, and when to stop (paper, Algorithm 3)."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from tampc_controller.arrays import Array
from tampc_controller.online.bandit import Bandit
from tampc_controller.online.transition import Transition, distances, mean_speed
from tampc_controller.planning.costs import RecoveryCost
from tampc_controller.settings import Settings
from tampc_controller.system import System

NOMINAL_TARGETS = 5
FASTEST_TARGETS = 4
CONVERGED = 0.05  # times the trap tolerance, of the nominal speed


class Recovery:
    """One recovery. The bandit learns which mix of its two target sets gets the system moving."""

    def __init__(
        self,
        system: System,
        settings: Settings,
        bandit: Bandit,
        nominal_speed: float,
        nominal_states: Sequence[Array],
        non_nominal: Sequence[Transition],
    ) -> None:
        """Fix the targets, and pull the first arm.

        Args:
            system: For its distance.
            settings: The method's.
            bandit: Its belief outlasts this recovery.
            nominal_speed: v0.
            nominal_states: The latest stretch in nominal mode.
            non_nominal: The transitions since then; the last ends where recovery starts.
        """
        self._system, self._settings, self._bandit = system, settings, bandit
        self._nominal_speed = nominal_speed
        longest_first = sorted(non_nominal, key=lambda transition: -transition.moved)
        self._nominal = np.array(list(nominal_states)[-NOMINAL_TARGETS:])
        self._fastest = np.array([each.state for each in longest_first[:FASTEST_TARGETS]])
        self._start = non_nominal[-1].next_state
        self._latest = deque([self._start], maxlen=settings.traps.window + 1)
        self._steps = 0
        self._pull()

    @property
    def targets(self) -> tuple[Array, ...]:
        """The states that recovery heads for."""
        return (*self._nominal, *self._fastest)

    def cost(self) -> RecoveryCost:
        """Return the cost of the arm that is pulled."""
        weights = self._settings.recovery.weight * self._bandit.arms[self._arm]
        return RecoveryCost(self._nominal, self._fastest, weights)

    def advance(self, state: Array) -> None:
        """Take in the state after a step, and change arms when this one has had its turn."""
        self._steps += 1
        self._latest.append(state)
        self._turn.append(state)
        if len(self._turn) > self._settings.recovery.steps_per_pull:
            self.reward_arm()
            self._pull()

    def reward_arm(self) -> None:
        """Reward the arm with its mean speed over v0: in a trap, any movement is good."""
        if len(self._turn) > 1:
            speed = mean_speed(self._system, self._turn)
            self._bandit.reward(self._arm, speed / self._nominal_speed)

    def reason_to_end(self) -> str | None:
        """Return why recovery is over although dynamics are not nominal, or None if it is not."""
        traps, recovery = self._settings.traps, self._settings.recovery
        if recovery.policy != "random" and self._steps > recovery.max_steps:
            return f"recovery has used up its {recovery.max_steps} steps"
        if recovery.policy == "random" or self._steps <= traps.window:
            return None
        speed = mean_speed(self._system, self._latest)
        converged = speed < CONVERGED * traps.tolerance * self._nominal_speed
        away = distances(self._system, [self._start], self._latest[-1])[0] > self._nominal_speed
        return "recovery has come to rest away from the trap" if converged and away else None

    def _pull(self) -> None:
        self._arm = self._bandit.pull()
        self._turn = [self._latest[-1]]
