"""The loop between a controller and a plant, in one process or through the graph."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from tampc_controller.arrays import Array
from tampc_controller.decision import Controller, Decision, Mode, Trap
from tampc_controller.errors import CanceledError, FaultError, InputError, WalledInError


class Outcome(StrEnum):
    """How an episode ended."""

    REACHED = "reached"
    OUT_OF_STEPS = "out_of_steps"
    NO_HOLE = "no_hole"
    WALLED_IN = "walled_in"
    CANCELED = "canceled"
    FAULT = "fault"


@dataclass(frozen=True)
class Goal:
    """Where to go, how near is near enough, and how many actions it may take."""

    position: Array  # the leading entries of the state, m
    tolerance: float  # m
    max_steps: int
    insert: bool = False  # end by searching for a hole there, and putting the peg in

    def __post_init__(self) -> None:
        if not 0 < self.tolerance < np.inf:
            raise InputError(f"tolerance must be positive and finite, not {self.tolerance}")

    def distance(self, state: Array) -> float:
        """Return the straight-line distance from `state`, m."""
        return float(np.linalg.norm(state[: len(self.position)] - self.position))


@dataclass(frozen=True)
class Step:
    """One completed step."""

    index: int  # from 0
    state: Array
    decision: Decision
    next_state: Array
    seconds: float  # all the controller's time, none of the plant's


@dataclass
class Episode:
    """What happened: `states` has one row more than the other lists."""

    states: list[Array]
    actions: list[Array] = field(default_factory=list)
    modes: list[Mode] = field(default_factory=list)
    step_seconds: list[float] = field(default_factory=list)
    traps: tuple[Trap, ...] = ()
    outcome: Outcome = Outcome.FAULT
    reason: str = "the episode has not ended"

    def add(self, step: Step) -> None:
        """Append a completed step."""
        self.states.append(step.next_state)
        self.actions.append(step.decision.action)
        self.modes.append(step.decision.mode)
        self.step_seconds.append(step.seconds)
        self.traps = step.decision.traps


def run_episode(
    controller: Controller,
    move: Callable[[Array], Array],
    start: Array,
    goal: Goal,
    on_step: Callable[[Step], None] = lambda step: None,
    insert: Callable[[Array], bool] | None = None,
) -> Episode:
    """Alternate `controller.step` and `move` until the goal is reached or the steps run out.

    If the goal asks for it, `insert` is then called with its position, and says if the peg is in.
    Any of the callables ends the episode by raising CanceledError, WalledInError or FaultError;
    the steps made until then are kept.
    """
    episode = Episode([start])
    state = start
    try:
        while goal.distance(state) > goal.tolerance and len(episode.actions) < goal.max_steps:
            began = time.perf_counter()
            decision = controller.step(state)
            seconds = time.perf_counter() - began
            step = Step(len(episode.actions), state, decision, move(decision.action), seconds)
            episode.add(step)
            on_step(step)
            state = step.next_state
        episode.outcome, episode.reason = _ending(goal, state, insert)
    except CanceledError as error:
        episode.outcome, episode.reason = Outcome.CANCELED, str(error)
    except WalledInError as error:
        episode.outcome, episode.reason = Outcome.WALLED_IN, str(error)
    except FaultError as error:
        episode.outcome, episode.reason = Outcome.FAULT, str(error)
    return episode


def _ending(
    goal: Goal, state: Array, insert: Callable[[Array], bool] | None
) -> tuple[Outcome, str]:
    distance = goal.distance(state)
    if distance > goal.tolerance:
        return Outcome.OUT_OF_STEPS, f"still {distance:.3f} m from the goal at the step limit"
    if not goal.insert:
        return Outcome.REACHED, f"{distance:.3f} m from the goal, within {goal.tolerance:g} m"
    if insert is None:
        raise FaultError("the goal asks for an insertion, which this plant cannot make")
    if insert(goal.position):
        return Outcome.REACHED, "the peg is in the hole"
    return Outcome.NO_HOLE, "the spiral search found no hole near the goal"
