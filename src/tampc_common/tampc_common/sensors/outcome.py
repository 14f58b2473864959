"""Which of the states that keep coming is the outcome of a step."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tampc_common.arrays import Array
from tampc_common.sensors.pairing import mean


class Sensed(NamedTuple):
    """A state, of which no part was measured before `stamp`, ns."""

    stamp: int
    frame: str
    values: Array


def outcome(
    states: Iterable[Sensed], ended: int, forces: Sequence[int], window: int
) -> tuple[Sensed | None, bool]:
    """Return the state that a step led to, if one shows it yet, and whether it is final.

    That is the first stamped no earlier than `ended`. If it bears that very stamp, it is the
    plant's own account of the step. Otherwise its entries `forces` become their mean over the
    `window` that it begins. Times are in ns.
    """
    after = [state for state in states if state.stamp >= ended]
    if not after:
        return None, False
    first = after[0]
    if first.stamp == ended or not (forces and window):
        return first, True
    values, end = first.values.copy(), first.stamp + window
    values[forces] = mean([each.values[forces] for each in after if each.stamp <= end])
    return first._replace(values=values), after[-1].stamp >= end
