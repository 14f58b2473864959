"""ROS parameters made from a schema, which gives them their descriptions and their limits."""

import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from pydantic.fields import FieldInfo
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from tampc_common.errors import InputError, suggest
from tampc_common.schema import Schema, nested

SchemaT = TypeVar("SchemaT", bound=Schema)

_LARGEST_INTEGER = 2**63 - 1


class SchemaParameters:
    """A parameter for each value of a record; those of nested records have dotted names.

    Args:
        node: Where to declare them.
        build: Makes the record from the values that depart from its defaults, or raises
            InputError. It judges both the values given at start-up and those set later.
        read_only: Whether to refuse every change after start-up.
    """

    def __init__(
        self, node: Node, build: Callable[[Mapping[str, Any]], Schema], *, read_only: bool
    ) -> None:
        self._node = node
        self._build = build
        self._names = [name for name, _, _ in _leaves(build({}))]
        given = {name: value for name, value in _given(node).items() if name in self._names}
        for name, field, value in _leaves(build(given)):
            descriptor = _describe(field, value, read_only)
            node.declare_parameter(name, value, descriptor, ignore_override=True)
        node.add_on_set_parameters_callback(self._judge)

    def values(self) -> dict[str, Any]:
        """Return the present value of each parameter."""
        return {name: _plain(self._node.get_parameter(name).value) for name in self._names}

    def _judge(self, changes: list[Parameter]) -> SetParametersResult:
        ours = {each.name: _plain(each.value) for each in changes if each.name in self._names}
        try:
            if ours:
                self._build(self.values() | ours)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def declare_fixed(node: Node, schema: type[SchemaT], defaults: SchemaT | None = None) -> SchemaT:
    """Declare the fields of a schema as read-only parameters, and return their values."""

    def build(values: Mapping[str, Any]) -> SchemaT:
        values = {name: value for name, _, value in _leaves(defaults or Schema())} | dict(values)
        return schema.parse(nested(values), f"parameters of {node.get_name()}")

    return build(SchemaParameters(node, build, read_only=True).values())


def refuse_undeclared(node: Node) -> None:
    """Refuse a value given for a parameter that `node` lacks, which ROS would ignore."""
    for name in _given(node):
        if not node.has_parameter(name):
            near = suggest(name, node.get_parameters_by_prefix(""))
            raise InputError(f"parameters of {node.get_name()}: unknown key '{name}': {near}")


def _given(node: Node) -> dict[str, Any]:
    # rclpy has no public counterpart of rclcpp's get_parameter_overrides.
    return {name: _plain(each.value) for name, each in node._parameter_overrides.items()}


def _plain(value: Any) -> Any:
    """Return a sequence, which rclpy may hold as an array, as a list."""
    return value if isinstance(value, str | int | float | None) else list(value)


def _leaves(record: Schema, prefix: str = "") -> Iterator[tuple[str, FieldInfo, Any]]:
    for name, field in type(record).model_fields.items():
        value = getattr(record, name)
        if isinstance(value, Schema):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, field, _plain(value)


def _describe(field: FieldInfo, value: Any, read_only: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=field.description or "",
        read_only=read_only,
        dynamic_typing=value in (None, []),  # neither shows its type
    )
    # ROS ranges include their ends; the schema still refuses an end that it excludes.
    low, high = _limit(field, "ge", "gt"), _limit(field, "le", "lt")
    if low is None and high is None:
        return descriptor
    if type(value) is int:
        descriptor.integer_range = [
            IntegerRange(
                from_value=-_LARGEST_INTEGER if low is None else int(low),
                to_value=_LARGEST_INTEGER if high is None else int(high),
            )
        ]
    elif type(value) is float:
        descriptor.floating_point_range = [
            FloatingPointRange(
                from_value=-sys.float_info.max if low is None else float(low),
                to_value=sys.float_info.max if high is None else float(high),
            )
        ]
    return descriptor


def _limit(field: FieldInfo, *kinds: str) -> float | None:
    limits = (getattr(rule, kind, None) for rule in field.metadata for kind in kinds)
    return next((limit for limit in limits if limit is not None), None)
