"""Backing out of a trap: where to, and when to stop (paper, Algorithm 3)."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from tampc_common.arrays import Array
from tampc_common.registry import Registry
from tampc_controller.learning.model import NominalModel
from tampc_controller.planning.costs import CostTerm, RecoveryCost
from tampc_controller.problem.decision import Plan
from tampc_controller.settings.schema import Settings
from tampc_controller.traps.bandit import Bandit
from tampc_controller.traps.guide import Guide
from tampc_controller.traps.transition import Transition, distances, mean_speed

NOMINAL_TARGETS = 5
FASTEST_TARGETS = 4
CONVERGED = 0.05  # times the trap tolerance, of the nominal speed

Choice = tuple[Array, Plan | None]  # an action, and the plan that it begins
PlanWith = Callable[[tuple[CostTerm, ...], int], Choice]  # MPPI, given costs and a horizon


class Recovery:
    """The paper's policy, and the base of the others: plan back to earlier states.

    A bandit learns, from one trap to the next, which mix of two target sets gets the system moving.
    """

    def __init__(
        self, model: NominalModel, settings: Settings, guide: Guide, rng: np.random.Generator
    ) -> None:
        self._model, self._system, self._settings = model, model.system, settings
        self._guide, self._rng = guide, rng
        self.bandit = Bandit(settings.recovery.arms, rng)

    def begin(
        self,
        nominal_speed: float,
        nominal_states: Sequence[Array],
        non_nominal: Sequence[Transition],
    ) -> None:
        """Fix the targets, and pull the first arm.

        Args:
            nominal_speed: v0.
            nominal_states: The latest stretch in nominal mode.
            non_nominal: The transitions since then; the last ends where recovery starts.
        """
        self._nominal_speed = nominal_speed
        longest_first = sorted(non_nominal, key=lambda transition: -transition.moved)
        self._nominal = np.array(list(nominal_states)[-NOMINAL_TARGETS:])
        self._fastest = np.array([each.state for each in longest_first[:FASTEST_TARGETS]])
        self._start = non_nominal[-1].next_state
        self._latest = deque([self._start], maxlen=self._settings.traps.window + 1)
        self._steps = 0
        self._pull()

    @property
    def targets(self) -> tuple[Array, ...]:
        """The states that recovery heads for."""
        return (*self._nominal, *self._fastest)

    def act(self, last: Transition, plan: PlanWith) -> Choice:
        """Return the action to take after the step `last`."""
        return plan((self.cost(),), self._settings.recovery.horizon)

    def cost(self) -> RecoveryCost:
        """Return the cost of the arm that is pulled."""
        weights = self._settings.recovery.weight * self.bandit.arms[self._arm]
        return RecoveryCost(self._nominal, self._fastest, weights)

    def advance(self, state: Array) -> None:
        """Take in the state after a step, and change arms when this one has had its turn."""
        self._steps += 1
        self._latest.append(state)
        self._turn.append(state)
        if len(self._turn) > self._settings.recovery.steps_per_pull:
            self._reward_arm()
            self._pull()

    def end(self) -> None:
        """Take in that this recovery is over."""
        self._reward_arm()

    def reason_to_end(self) -> str | None:
        """Return why recovery is over although dynamics are not nominal, or None if it is not."""
        traps, recovery = self._settings.traps, self._settings.recovery
        if self._steps > recovery.max_steps:
            return f"recovery has used up its {recovery.max_steps} steps"
        if self._steps <= traps.window:
            return None
        speed = mean_speed(self._system, self._latest)
        converged = speed < CONVERGED * traps.tolerance * self._nominal_speed
        away = distances(self._system, [self._start], self._latest[-1])[0] > self._nominal_speed
        return "recovery has come to rest away from the trap" if converged and away else None

    def _reward_arm(self) -> None:
        """Reward the arm with its mean speed over v0: in a trap, any movement is good."""
        if len(self._turn) > 1:
            speed = mean_speed(self._system, self._turn)
            self.bandit.reward(self._arm, speed / self._nominal_speed)

    def _pull(self) -> None:
        self._arm = self.bandit.pull()
        self._turn = [self._latest[-1]]


class RandomRecovery(Recovery):
    """The paper's ablation: uniform actions, for as long as dynamics are not nominal."""

    def act(self, last: Transition, plan: PlanWith) -> Choice:
        """Return any action."""
        return self._rng.uniform(self._system.action_low, self._system.action_high), None

    def reason_to_end(self) -> None:
        """There is none."""


RECOVERY_POLICIES = Registry[type[Recovery]](
    "recovery policy", bandit=Recovery, random=RandomRecovery
)
