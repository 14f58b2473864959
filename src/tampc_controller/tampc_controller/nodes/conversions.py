"""The goal and the result of `reach_goal`, to messages and back."""

from typing import Any

import numpy as np

from tampc_common.arrays import as_array
from tampc_common.goal import Goal
from tampc_common.nodes.conversions import (
    fields_to_msg,
    matrix_from_msg,
    matrix_to_msg,
    values_to_msg,
)
from tampc_controller.methods.records import trap_fields
from tampc_controller.problem.decision import Mode, Trap
from tampc_controller.problem.episode import Episode, Outcome
from tampc_msgs import msg
from tampc_msgs.action import ReachGoal

_UNSAVED = "; not saved: "  # in a result's reason, before each file that could not be written


def goal_to_msg(goal: Goal, seed: int) -> Any:
    """Return the goal of a reach_goal call."""
    return ReachGoal.Goal(
        position=values_to_msg(goal.position),
        tolerance=goal.radius,
        max_steps=goal.max_steps,
        seed=seed,
        insert=goal.insert,
        tool=goal.tool,
    )


def goal_from_msg(request: Any) -> Goal:
    """Return the goal of a reach_goal call, or raise an InputError that names the bad field."""
    position = as_array(request.position, "position", (None,))
    return Goal(position, request.tolerance, request.max_steps, request.insert, tool=request.tool)


def episode_to_msg(episode: Episode) -> Any:
    """Return the result of a reach_goal call."""
    return ReachGoal.Result(
        outcome=episode.outcome.value,
        reason=_UNSAVED.join([episode.reason, *episode.unsaved]),
        states=matrix_to_msg(episode.states),
        actions=matrix_to_msg(episode.actions),
        modes=[mode.value for mode in episode.modes],
        step_seconds=episode.step_seconds,
        traps=[fields_to_msg(msg.Trap, each) for each in trap_fields(episode.traps)],
    )


def episode_from_msg(result: Any) -> Episode:
    """Return the episode in the result of a reach_goal call."""
    reason, *unsaved = result.reason.split(_UNSAVED)
    return Episode(
        states=list(matrix_from_msg(result.states, "states")),
        actions=list(matrix_from_msg(result.actions, "actions")),
        modes=[Mode(mode) for mode in result.modes],
        step_seconds=list(result.step_seconds),
        traps=tuple(Trap(np.array(trap.state), np.array(trap.action)) for trap in result.traps),
        outcome=Outcome(result.outcome),
        reason=reason,
        unsaved=unsaved,
    )
