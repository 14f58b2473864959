"""Examining a user's data before training: bad rows are left out, and a bad whole is refused.

Each test asks for gross evidence, since data that is only hard to fit must pass.
"""

from collections.abc import Callable

import numpy as np

from tampc_common.arrays import MAX_MAGNITUDE, Array
from tampc_common.errors import InputError
from tampc_controller.learning.logs import Log, Mask
from tampc_controller.learning.rough_fit import ROWS_PER_TERM, action_terms, fitted, state_terms
from tampc_controller.learning.transitions import Transitions
from tampc_controller.problem.system import System

Tell = Callable[[str], object]

_ROUNDING = 1e-3  # of an action's range, by which a logged one may pass its bounds
_STRAY_ACTIONS = 0.05  # the share beyond the bounds that is taken for glitches
_SHIFTS = (1, -1, 2, -2, 3, -3)  # rows by which the actions may be out of line
_SURPRISE = 12  # times the fit's upper quartile of errors: no noise comes near it
_WILD = 50  # times an entry's usual range


def examined(log: Log, system: System, tell: Tell) -> Transitions:
    """Return the transitions that can be right, and `tell` which were left out, and any doubt.

    Raises:
        InputError: The data as a whole cannot be right. The message names the likely cause.
    """
    data, kept = log.transitions, np.ones(len(log.transitions), bool)
    if not len(data):
        raise InputError("there is no transition: no episode has two states")

    def leave_out(among_kept: Mask, why: str) -> None:
        chosen = kept.copy()
        chosen[kept] = among_kept
        if chosen.all():
            raise InputError(f"in every transition {why}")
        if chosen.any():
            count = f"{chosen.sum()} of {len(data)} transitions"
            tell(f"left out {count}, from {log.where(chosen)}: {why}")
            kept[chosen] = False

    sound = [(np.abs(each) <= MAX_MAGNITUDE).all(axis=1) for each in _arrays(data)]
    leave_out(~np.all(sound, axis=0), "a value is missing, or is not a finite number")
    leave_out(_stray_actions(log, kept, system), "the action is outside its bounds")
    rest = data[kept]
    if len(rest) >= ROWS_PER_TERM * (
        1 + system.state_size + len(system.angles) + system.action_size
    ):
        _check_angles(rest, system)
        _check_next_states(rest, system)
        _check_coverage(rest, system, tell)
        _check_timing(rest, system, tell)
        jumps, stands = _surprises(rest, system)
        leave_out(jumps, "the state jumps, as at a reset or a sensor's dropout")
        leave_out(stands[~jumps], "the position stands still, as with a frozen sensor or at a wall")
    rest = data[kept]
    actions = np.clip(rest.actions, system.action_low, system.action_high)
    return Transitions(rest.states, actions, rest.next_states, rest.episode)


def _arrays(data: Transitions) -> tuple[Array, Array, Array]:
    return data.states, data.actions, data.next_states


def _motion(system: System) -> list[int]:
    """Return the entries of the state that are not forces."""
    return [entry for entry in range(system.state_size) if entry not in system.forces]


def _stray_actions(log: Log, kept: Mask, system: System) -> Mask:
    """Return which of the kept actions are outside the bounds; refuse them if they are many."""
    actions, low, high = log.transitions.actions[kept], system.action_low, system.action_high
    slack = _ROUNDING * (high - low)
    outside: Mask = np.any((actions < low - slack) | (actions > high + slack), axis=1)
    if outside.mean() > _STRAY_ACTIONS:
        first = outside.argmax()
        raise InputError(
            f"actions: {log.unit} {log.places[kept][first]} is {actions[first].tolist()}, outside "
            f"the bounds of the {system.name} world, {low.tolist()} to {high.tolist()}, "
            f"as are {outside.mean():.0%} of all; are they in other units?"
        )
    return outside


def _check_angles(data: Transitions, system: System) -> None:
    """Refuse degrees: their steps seem over half a turn, or wrap by 360."""
    for entry in system.angles:
        steps = np.abs(data.next_states - data.states)[:, entry]
        usual = np.percentile(np.abs(data.states[:, entry]), 99)
        wraps = (np.abs(steps - 360) < 10).any()
        if 4 * np.pi < usual <= 360 and (np.mean(steps > np.pi) > 0.25 or wraps):
            raise InputError(
                f"{system.state[entry]} reaches {usual:.0f}, so it seems to be in degrees; "
                "angles must be in radians"
            )


def _check_next_states(data: Transitions, system: System) -> None:
    """Refuse next states that are changes, or the states before."""
    entries = _motion(system)
    states, ends = data.states[:, entries], data.next_states[:, entries]

    def size(vectors: Array) -> float:
        return float(np.median(np.linalg.norm(vectors / system.resolution[entries], axis=1)))

    gap = size(states[1:] - ends[:-1])  # 0 where each transition starts as the last one ended
    if not gap:
        return
    if size(states[1:] - states[:-1] - ends[:-1]) < gap / 20 or size(ends) < size(states) / 5:
        raise InputError(
            "next_states seems to hold the change of state; it must hold the state that each "
            "action led to, so give states + next_states"
        )
    if size(states[:-1] - ends[1:]) < gap / 100:
        raise InputError(
            "each row of next_states is the state of the row before; states and next_states "
            "seem to be swapped, or the rows to run from the newest to the oldest"
        )


def _check_coverage(data: Transitions, system: System, tell: Tell) -> None:
    """Doubt actions that span little of their bounds, and refuse those that never vary."""
    low, high = data.actions.min(axis=0), data.actions.max(axis=0)
    if (low == high).all():
        raise InputError(f"every action is {low.tolist()}; they must vary within their bounds")
    for entry in np.flatnonzero(high - low < (system.action_high - system.action_low) / 4):
        tell(
            f"the action {system.action[entry]} spans only {low[entry]:.3g} to {high[entry]:.3g} "
            f"of its bounds, {system.action_low[entry]:g} to {system.action_high[entry]:g}; "
            "the model will be wrong beyond that"
        )


def _check_timing(data: Transitions, system: System, tell: Tell) -> None:
    """Refuse actions that explain the motion of another row far better than that of their own."""
    entries = _motion(system)
    changes, floor = data.changes(system)[:, entries], system.resolution[entries]
    spreads = np.abs(changes - np.median(changes, axis=0))
    driven = data.actions[:, system.drive_entries].any(axis=1)
    cap = 2 * np.percentile(spreads[driven if driven.any() else ~driven], 95, axis=0)  # on jumps
    of_state = state_terms(data.states, system)

    def error(actions: Array | None) -> Array:
        """Return each entry's mean error, when it is fitted to the state and to `actions`."""
        of_action = [] if actions is None else [action_terms(data.states, actions, system)]
        errors = np.abs(changes - fitted(np.hstack([of_state, *of_action]), changes))
        return np.asarray(np.maximum(np.minimum(errors, cap).mean(axis=0), floor))

    blind, own = error(None), error(data.actions)
    unexplained = own > 0.1 * np.minimum(spreads, cap).mean(axis=0)
    others = {shift: error(_shifted(data, shift)) for shift in _SHIFTS}
    gains = {
        shift: (other / own)[unexplained].min(initial=1)
        for shift, other in others.items()
        if (own > other / 2).all()  # no entry follows its own row's action much better
    }
    shift = min(gains, key=gains.__getitem__, default=0)
    rows = "1 row" if abs(shift) == 1 else f"{abs(shift)} rows"
    idle = (own > 0.8 * blind).all()  # the actions of a row say nothing of its motion
    if shift > 0 and gains[shift] < 0.5:
        raise InputError(
            f"the actions seem to be logged {rows} late: the motion follows those {rows} further "
            "down. A row must hold a state and the action taken from it, and the oldest come first"
        )
    if shift < 0 and gains[shift] < 0.5:
        cause = (
            f"the motion follows the actions {rows} further up: they are logged early, or the "
            "plant has a delay. For a delay, hold each action longer, or add the pending actions "
            "or the velocity to the state"
        )
        if idle:
            raise InputError(cause)
        tell(cause)
    elif (own > 0.95 * blind).all() and (own > floor).any():
        tell("the actions seem to explain nothing of the motion; are they the right columns?")


def _shifted(data: Transitions, shift: int) -> Array:
    """Return the actions `shift` rows further down; beyond its episode, a row keeps its own."""
    rows = np.arange(len(data))
    others = np.clip(rows + shift, 0, len(data) - 1)
    return np.asarray(data.actions[np.where(data.episode[others] == data.episode, others, rows)])


def _surprises(data: Transitions, system: System) -> tuple[Mask, Mask]:
    """Return the transitions whose state jumps, and those whose position fails to move at all."""
    entries = sorted({*system.position, *system.angles})
    all_changes = data.changes(system)
    changes = all_changes[:, entries]
    terms = [state_terms(data.states, system), action_terms(data.states, data.actions, system)]
    expected = fitted(np.hstack(terms), changes)
    errors = np.abs(changes - expected)
    still = ~all_changes[:, system.position].any(axis=1)
    if still.all():
        raise InputError("the position never changes")
    driven = ~still & data.actions[:, system.drive_entries].any(axis=1)
    usual = np.percentile(errors[driven if driven.any() else ~still], 75, axis=0)
    noise = _SURPRISE * np.maximum(usual, system.resolution[entries])
    reach = np.percentile(np.abs(expected), 99, axis=0)  # about the longest step

    jumps = np.any(errors > np.maximum(noise, reach), axis=1) | _wild(data, system)
    last_moved = np.maximum.accumulate(np.where(still, 0, np.arange(len(data))))
    due = np.any(errors > np.maximum(noise, reach / 3), axis=1)
    return jumps & ~still, still & (due | jumps | jumps[last_moved])


def _wild(data: Transitions, system: System) -> Mask:
    """Return the transitions in which an entry that varies is far beyond its range, as -9999 is."""
    low, middle, high = np.percentile(data.states, [1, 50, 99], axis=0)
    varies = high - low > 4 * system.resolution
    limit = np.where(varies, _WILD * (high - low), np.inf)
    farthest = np.maximum(np.abs(data.states - middle), np.abs(data.next_states - middle))
    return np.asarray(np.any(farthest > limit, axis=1))
