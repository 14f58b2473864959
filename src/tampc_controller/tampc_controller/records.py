"""What an episode tells the outside: the fields of its messages, for the graph and bags alike."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from tampc_controller.arrays import Array
from tampc_controller.decision import Trap
from tampc_controller.episode import Goal, Step
from tampc_controller.mapping.belief import Memory
from tampc_controller.method import Method
from tampc_controller.settings import flatten

RECORD_FORMAT = 1

Fields = dict[str, Any]  # by field name, without the header; a nested message is a dict again


def setup_fields(
    episode: str, method: Method, model: Path | None, goal: Goal, seed: int, memory: Memory
) -> Fields:
    """Return those of a Setup."""
    return {
        "format": RECORD_FORMAT,
        "episode": episode,
        "world": method.system.name,
        "settings": json.dumps(flatten(method.settings)),
        "model_id": method.identity,
        "model_file": str(model or ""),
        "seed": seed,
        "position": goal.position,
        "tolerance": float(goal.tolerance),
        "max_steps": goal.max_steps,
        "insert": goal.insert,
        "memory_contacts": _matrix(memory.contacts),
        "memory_track": _matrix(memory.track),
    }


def status_fields(step: Step) -> Fields:
    """Return those of a Status."""
    decision = step.decision
    costs = decision.plan.costs if decision.plan else {}
    return {
        "step": step.index,
        "mode": decision.mode.value,
        "reason": decision.reason,
        "prediction_error": float(decision.prediction_error),
        "threshold": float(decision.threshold),
        "trap_weight": float(decision.trap_weight),
        "costs": [{"name": name, "value": float(value)} for name, value in costs.items()],
    }


def transition_fields(episode: str, method: Method, step: Step) -> Fields:
    """Return those of a Transition."""
    model, size, action = method.model, method.system.position_size, step.decision.action
    residual = step.next_state - step.state - model.predict(step.state[None], action[None])[0]
    error = np.linalg.norm((residual / model.expected_error)[:size])
    return {
        "world": method.system.name,
        "episode": episode,
        "step": step.index,
        "state": step.state,
        "action": action,
        "next_state": step.next_state,
        "contact": bool(error > model.threshold),
    }


def trap_fields(traps: Iterable[Trap]) -> Fields:
    """Return those of a TrapSet."""
    return {"traps": [{"state": trap.state, "action": trap.action} for trap in traps]}


def _matrix(rows: Array) -> Fields:
    return {"rows": rows.shape[0], "columns": rows.shape[1], "values": rows.ravel()}
