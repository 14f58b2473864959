"""Planning problems on the wire, field by field, so that a new cost term needs no new message."""

import dataclasses
import typing
from collections.abc import Mapping
from typing import Any

import numpy as np

from tampc_controller.decision import Plan
from tampc_controller.errors import InputError, suggest
from tampc_controller.nodes.conversions import (
    costs_to_msg,
    matrix_from_msg,
    matrix_to_msg,
    values_from_msg,
    values_to_msg,
)
from tampc_controller.planning.costs import COST_TERMS
from tampc_controller.planning.request import PlanRequest, Sampling
from tampc_msgs import action, msg

_NUMBERS: dict[str, type] = {"bool": bool, "int": int, "float": float}
_DTYPES = ("float32", "float64", "int32", "int64")

# The parts of a request that are declared as `SomeRecord | None = None`.
_EXTRAS: dict[str, type] = {
    field.name: typing.get_args(typing.get_type_hints(PlanRequest)[field.name])[0]
    for field in dataclasses.fields(PlanRequest)
    if field.default is None
}


def request_to_msg(request: PlanRequest) -> Any:
    """Return the goal of a plan call."""
    extras = {name: getattr(request, name) for name in _EXTRAS}
    return action.Plan.Goal(
        model_id=request.model_id,
        state=values_to_msg(request.state),
        actions=matrix_to_msg(request.actions),
        sampling=_record_to_msg("sampling", request.sampling),
        costs=[_record_to_msg(term.kind, term) for term in request.costs],
        extras=[_record_to_msg(name, part) for name, part in extras.items() if part is not None],
    )


def request_from_msg(goal: Any) -> PlanRequest:
    """Return the request in a plan call, or raise an InputError that names the bad part."""
    return PlanRequest(
        model_id=goal.model_id,
        state=np.array(goal.state),
        actions=matrix_from_msg(goal.actions, "actions"),
        sampling=_record_from_msg(goal.sampling, {"sampling": Sampling}),
        costs=tuple(_record_from_msg(record, COST_TERMS) for record in goal.costs),
        **{record.kind: _record_from_msg(record, _EXTRAS) for record in goal.extras},
    )


def plan_to_msg(plan: Plan) -> Any:
    """Return the result of a plan call."""
    return action.Plan.Result(
        actions=matrix_to_msg(plan.actions),
        path=matrix_to_msg(plan.path),
        costs=costs_to_msg(plan.costs),
    )


def plan_from_msg(result: Any) -> Plan:
    """Return the plan in the result of a plan call."""
    return Plan(
        actions=matrix_from_msg(result.actions, "actions"),
        path=matrix_from_msg(result.path, "path"),
        costs={cost.name: cost.value for cost in result.costs},
    )


def _record_to_msg(kind: str, record: Any) -> msg.Record:
    names = (field.name for field in dataclasses.fields(record))
    return msg.Record(kind=kind, fields=[_field_to_msg(n, getattr(record, n)) for n in names])


def _record_from_msg(record: msg.Record, classes: Mapping[str, type]) -> Any:
    if record.kind not in classes:
        raise InputError(f"unknown record '{record.kind}': {suggest(record.kind, classes)}")
    values = {field.name: _field_from_msg(field, record.kind) for field in record.fields}
    expected = [field.name for field in dataclasses.fields(classes[record.kind])]
    if set(values) != set(expected):
        raise InputError(f"{record.kind}: must have the fields {expected}, not {list(values)}")
    return classes[record.kind](**values)


def _field_to_msg(name: str, value: Any) -> msg.Field:
    if isinstance(value, str):
        return msg.Field(name=name, type="str", text=value)
    if isinstance(value, np.ndarray):
        dtype = value.dtype.name
        return msg.Field(name=name, type=dtype, shape=value.shape, values=values_to_msg(value))
    number = np.asarray(value).item()
    return msg.Field(name=name, type=type(number).__name__, values=values_to_msg(number))


def _field_from_msg(field: msg.Field, kind: str) -> Any:
    name = f"{kind}.{field.name}"
    if field.type == "str":
        return field.text
    if field.type in _DTYPES:
        return values_from_msg(field.values, field.shape, name).astype(field.type)
    if field.type not in _NUMBERS:
        choices = suggest(field.type, ["str", *_NUMBERS, *_DTYPES])
        raise InputError(f"{name}: unknown type '{field.type}': {choices}")
    number = values_from_msg(field.values, (), name).item()
    if field.type == "int" and not number.is_integer():
        raise InputError(f"{name}: must be a whole number, not {number}")
    return _NUMBERS[field.type](number)
