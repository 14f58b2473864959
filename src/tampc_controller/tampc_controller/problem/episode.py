"""The loop between a controller and a plant, in one process or through the graph."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Self

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import CanceledError, ExitStatus, FaultError, InputError, WalledInError
from tampc_common.goal import Goal
from tampc_controller.problem.decision import Controller, Decision, Mode, Trap


class Outcome(StrEnum):
    """How an episode ended."""

    REACHED = "reached"
    OUT_OF_STEPS = "out_of_steps"
    NO_HOLE = "no_hole"
    WALLED_IN = "walled_in"
    CANCELED = "canceled"
    FAULT = "fault"

    @property
    def exit_status(self) -> ExitStatus:
        """The status of a command whose episode ended so."""
        statuses = {Outcome.REACHED: ExitStatus.DONE, Outcome.FAULT: ExitStatus.FAULT}
        return statuses.get(self, ExitStatus.NOT_REACHED)


@dataclass(frozen=True)
class Step:
    """One completed step."""

    index: int  # from 0
    state: Array
    decision: Decision
    next_state: Array
    seconds: float  # all the controller's time, none of the plant's


@dataclass(frozen=True)
class Progress:
    """An episode, just after a step."""

    step: int  # steps made, so 1 after the first
    mode: Mode
    distance: float  # m from the goal, in a straight line
    traps: int

    @classmethod
    def after(cls, step: Step, goal: Goal) -> Self:
        """Return the progress that `step` leaves."""
        decision = step.decision
        return cls(
            step.index + 1, decision.mode, goal.distance(step.next_state), len(decision.traps)
        )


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
    truth: dict[str, float] = field(default_factory=dict)  # a simulator's figures, added afterwards
    unsaved: list[str] = field(default_factory=list)  # why its memory or its bag is not whole

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Note a failure to write a file of this episode, which must not cost the episode."""
        try:
            yield
        except (InputError, FaultError) as error:
            self.unsaved.append(str(error))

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
        while not goal.is_reached(state) and len(episode.actions) < goal.max_steps:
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
    distance, unit = goal.distance(state), goal.unit
    if not goal.is_reached(state):
        return Outcome.OUT_OF_STEPS, f"still {distance:.3f} {unit} from the goal at the step limit"
    if not goal.insert:
        return (
            Outcome.REACHED,
            f"{distance:.3f} {unit} from the goal, within {np.max(goal.tolerance):g} {unit}",
        )
    if insert is None:
        raise FaultError("the goal asks for an insertion, which this plant cannot make")
    if insert(goal.position):
        return Outcome.REACHED, "the peg is in the hole"
    return Outcome.NO_HOLE, "the search found no hole near the goal"
