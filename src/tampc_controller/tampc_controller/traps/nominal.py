"""Whether dynamics are nominal, and what the system is capable of while they are."""

from collections import deque

from tampc_common.arrays import Array
from tampc_controller.learning.model import NominalModel
from tampc_controller.settings.schema import Settings
from tampc_controller.traps.transition import Transition, mean_speed

_LATEST_STATES = 6


class NominalMonitor:
    """The non-nominal test, the nominal speed v0, and the states last visited in nominal mode."""

    def __init__(self, model: NominalModel, settings: Settings) -> None:
        """Start with nothing seen."""
        self._system, self._settings = model.system, settings
        self._transitions = 0
        self._nominal_in_a_row = 0
        self._fastest_seen = 0.0
        self._fastest_expected = 0.0
        self.threshold = model.threshold * settings.nominal.threshold_scale
        self.error = 0.0  # of the last transition
        self.stretch: deque[Array] = deque(maxlen=max(settings.traps.window, _LATEST_STATES))
        self.latest_states: deque[Array] = deque(maxlen=_LATEST_STATES)  # across stretches

    @property
    def is_back(self) -> bool:
        """Whether enough steps in a row were nominal to trust the nominal model again."""
        return self._nominal_in_a_row >= self._settings.nominal.window

    @property
    def speed(self) -> float:
        """v0: the highest mean speed seen in nominal mode.

        A system that starts against a wall has shown none, so its longest predicted step stands in.
        """
        started_free = self._fastest_seen > 0.1 * self._fastest_expected
        return self._fastest_seen if started_free else self._fastest_expected

    def test(self, transition: Transition) -> bool:
        """Return whether |(dx - predicted dx) / E| is above the threshold.

        An idle step says nothing either way. Nor does the first, as the force before it is unknown.
        """
        self._transitions += 1
        self.error = transition.error
        self._fastest_expected = max(self._fastest_expected, transition.expected)
        if transition.idle or self._transitions == 1:
            return False
        surprised = transition.error > self.threshold
        self._nominal_in_a_row = 0 if surprised else self._nominal_in_a_row + 1
        return surprised

    def begin_stretch(self, state: Array) -> None:
        """Note that nominal mode begins at `state`."""
        self.stretch.clear()
        self.stretch.append(state)
        self.latest_states.append(state)

    def extend_stretch(self, transition: Transition) -> None:
        """Take in a step made in nominal mode."""
        self.stretch.append(transition.next_state)
        self.latest_states.append(transition.next_state)
        window = list(self.stretch)[-self._settings.traps.window :]
        self._fastest_seen = max(self._fastest_seen, mean_speed(self._system, window))
