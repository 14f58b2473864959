"""What an episode tells the outside: the fields of its messages, for the graph and bags alike."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tampc_common.fields import Fields, matrix_fields
from tampc_common.goal import Goal
from tampc_controller.problem.decision import Decision, Memory, Plan, Trap
from tampc_controller.problem.episode import Episode, Step
from tampc_controller.settings.method_files import flatten

if TYPE_CHECKING:  # those who only read or pass on records need no torch
    from tampc_controller.methods.method import Method

RECORD_FORMAT = 1
TOPICS = {  # and the type of each, in tampc_msgs
    "setup": "Setup",
    "status": "Status",
    "outlook": "Outlook",
    "traps": "TrapSet",
    "transitions": "Transition",
    "ending": "Ending",
}

_NO_PLAN = Plan(np.empty((0, 0)), np.empty((0, 0)), {})


class Narrator:
    """Tells the episode called `name` to `send`, as the topic and the fields of each message."""

    def __init__(self, name: str, method: Method, send: Callable[[str, Fields], None]) -> None:
        self._name, self._method, self._send = name, method, send
        self._newest_trap: Trap | None = None

    def begin(self, method: str, model: Path | None, goal: Goal, seed: int, memory: Memory) -> None:
        """Tell all that a replay needs, and that there are no traps yet."""
        robot = self._method.system.robot
        self._tell(
            "setup",
            format=RECORD_FORMAT,
            world=self._method.system.name,
            state=self._method.system.state,
            method=method,
            settings=json.dumps(flatten(self._method.settings)),
            model_id=self._method.identity,
            model_file=str(model or ""),
            seed=seed,
            position=goal.position,
            tolerance=goal.radius,
            max_steps=goal.max_steps,
            insert=goal.insert,
            memory_contacts=matrix_fields(memory.get("contacts", ())),
            memory_track=matrix_fields(memory.get("track", ())),
            position_entries=self._method.system.position,
            robot=robot.source if robot else "",
            tool=goal.tool,
        )
        self._tell("traps", step=0, traps=[], motions=matrix_fields([]))

    def step(self, step: Step) -> None:
        """Tell a completed step. Its transition comes last, so it finds the rest there."""
        decision = step.decision
        self._tell("status", step=step.index, **_status(decision))
        self._tell("outlook", step=step.index, **_outlook(decision))
        if decision.traps and decision.traps[-1] is not self._newest_trap:
            self._newest_trap = decision.traps[-1]
            self._tell("traps", step=step.index, **self._trap_set(decision.traps))
        self._tell("transitions", step=step.index, **self._transition(step))

    def end(self, episode: Episode) -> None:
        """Tell how the episode ended."""
        self._tell("ending", outcome=episode.outcome.value, reason=episode.reason)

    def _tell(self, topic: str, **fields: Any) -> None:
        self._send(topic, {"episode": self._name, **fields})

    def _trap_set(self, traps: Sequence[Trap]) -> Fields:
        model, states = self._method.model, np.array([trap.state for trap in traps])
        forces = list(model.system.forces)  # a contact's lie beyond what the model has seen
        states[:, forces] = model.examples.states[0, forces]
        changes = model.predict(states, np.array([trap.action for trap in traps]))
        motions = matrix_fields(changes[:, model.system.position])
        return {"traps": trap_fields(traps), "motions": motions}

    def _transition(self, step: Step) -> Fields:
        model, action = self._method.model, step.decision.action
        residual = step.next_state - step.state - model.predict(step.state[None], action[None])[0]
        return {
            "world": model.system.name,
            "state": step.state,
            "action": action,
            "next_state": step.next_state,
            "contact": model.position_error(residual) > model.threshold,
        }


def trap_fields(traps: Iterable[Trap]) -> list[Fields]:
    """Return those of each Trap."""
    return [{"state": trap.state, "action": trap.action} for trap in traps]


def cost_fields(plan: Plan) -> list[Fields]:
    """Return those of each Cost."""
    return [{"name": name, "value": float(value)} for name, value in plan.costs.items()]


def _status(decision: Decision) -> Fields:
    return {
        "mode": decision.mode.value,
        "reason": decision.reason,
        "prediction_error": float(decision.prediction_error),
        "threshold": float(decision.threshold),
        "trap_weight": float(decision.trap_weight),
        "costs": cost_fields(decision.plan or _NO_PLAN),
    }


def _outlook(decision: Decision) -> Fields:
    plan = decision.plan or _NO_PLAN
    return {
        "plan": matrix_fields(plan.path),
        "rollouts": matrix_fields(plan.rollouts),
        "rollout_costs": plan.rollout_costs,
        "recovery_targets": matrix_fields(decision.recovery_targets),
        "contacts": matrix_fields(decision.contacts),
        "route": matrix_fields(decision.route),
    }
