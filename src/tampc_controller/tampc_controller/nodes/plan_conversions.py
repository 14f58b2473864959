"""Planning problems on the wire, field by field, so that a new cost term needs no new message."""

import dataclasses
import functools
import typing
from collections.abc import Mapping
from typing import Any

import numpy as np

from tampc_common.errors import InputError, suggest
from tampc_common.nodes.conversions import (
    fields_to_msg,
    matrix_from_msg,
    matrix_to_msg,
    values_from_msg,
    values_to_msg,
)
from tampc_controller.methods.records import cost_fields
from tampc_controller.planning.costs import COST_TERMS
from tampc_controller.planning.posterior import Posterior
from tampc_controller.planning.request import CONSTRAINTS, PlanRequest, Sampling
from tampc_controller.problem.decision import Plan
from tampc_msgs import action, msg

_SCALARS = (bool, int, float, str)  # any other field is an array
_DTYPES = ("float32", "float64", "int32", "int64")

_RESIDUAL = "residual"  # the kind of one of a request's extras; the other is its constraint


def request_to_msg(request: PlanRequest) -> Any:
    """Return the goal of a plan call."""
    extras = [_record_to_msg(_RESIDUAL, request.residual)] if request.residual else []
    if request.constraint:
        extras.append(_record_to_msg(request.constraint.kind, request.constraint))
    return action.Plan.Goal(
        model_id=request.model_id,
        state=values_to_msg(request.state),
        actions=matrix_to_msg(request.actions),
        sampling=_record_to_msg("sampling", request.sampling),
        costs=[_record_to_msg(term.kind, term) for term in request.costs],
        extras=extras,
    )


def request_from_msg(goal: Any) -> PlanRequest:
    """Return the request in a plan call, or raise an InputError that names the bad part."""
    classes: dict[str, type] = {_RESIDUAL: Posterior, **CONSTRAINTS}
    extras = {record.kind: _record_from_msg(record, classes) for record in goal.extras}
    return PlanRequest(
        model_id=goal.model_id,
        state=np.array(goal.state),
        actions=matrix_from_msg(goal.actions, "actions"),
        sampling=_record_from_msg(goal.sampling, {"sampling": Sampling}),
        costs=tuple(_record_from_msg(record, COST_TERMS) for record in goal.costs),
        residual=extras.pop(_RESIDUAL, None),
        constraint=next(iter(extras.values()), None),
    )


def plan_to_msg(plan: Plan) -> Any:
    """Return the result of a plan call."""
    return action.Plan.Result(
        actions=matrix_to_msg(plan.actions),
        path=matrix_to_msg(plan.path),
        costs=[fields_to_msg(msg.Cost, each) for each in cost_fields(plan)],
        rollouts=matrix_to_msg(plan.rollouts),
        rollout_costs=values_to_msg(plan.rollout_costs),
    )


def plan_from_msg(result: Any) -> Plan:
    """Return the plan in the result of a plan call."""
    rollouts, horizon = result.rollouts, result.path.rows
    shape = (rollouts.rows, horizon, rollouts.columns // max(horizon, 1))
    return Plan(
        actions=matrix_from_msg(result.actions, "actions"),
        path=matrix_from_msg(result.path, "path"),
        costs={cost.name: cost.value for cost in result.costs},
        rollouts=values_from_msg(rollouts.values, shape, "rollouts"),
        rollout_costs=np.array(result.rollout_costs),
    )


def _record_to_msg(kind: str, record: Any) -> msg.Record:
    fields = [
        _field_to_msg(name, declared, getattr(record, name))
        for name, declared in _field_types(record.__class__).items()
    ]
    return msg.Record(kind=kind, fields=fields)


def _record_from_msg(record: msg.Record, classes: Mapping[str, type]) -> Any:
    if record.kind not in classes:
        raise InputError(f"unknown record '{record.kind}': {suggest(record.kind, classes)}")
    types = _field_types(classes[record.kind])
    names = [field.name for field in record.fields]
    if sorted(names) != sorted(types):
        raise InputError(f"{record.kind}: must have the fields {list(types)}, not {names}")
    values = {
        field.name: _field_from_msg(field, types[field.name], f"{record.kind}.{field.name}")
        for field in record.fields
    }
    return classes[record.kind](**values)


@functools.cache
def _field_types(record: type) -> dict[str, Any]:
    hints = typing.get_type_hints(record)
    return {field.name: hints[field.name] for field in dataclasses.fields(record)}


def _field_to_msg(name: str, declared: Any, value: Any) -> msg.Field:
    if declared is str:
        return msg.Field(name=name, type="str", text=value)
    kind = declared.__name__ if declared in _SCALARS else value.dtype.name
    return msg.Field(name=name, type=kind, shape=np.shape(value), values=values_to_msg(value))


def _field_from_msg(field: msg.Field, declared: Any, name: str) -> Any:
    allowed = (declared.__name__,) if declared in _SCALARS else _DTYPES
    if field.type not in allowed:
        raise InputError(f"{name}: must be of type {' or '.join(allowed)}, not '{field.type}'")
    if declared is str:
        return field.text
    if declared not in _SCALARS:
        return values_from_msg(field.values, field.shape, name).astype(field.type, copy=False)
    number = values_from_msg(field.values, (), name).item()
    if declared is int and not number.is_integer():
        raise InputError(f"{name}: must be a whole number, not {number}")
    return declared(number)
