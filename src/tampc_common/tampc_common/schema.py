"""Validation of what users write, with messages that name the source, the key and the cause."""

import re
import reprlib
import typing
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from tampc_common.errors import InputError, suggest

_DECIMAL = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")


def _unquoted(value: Any) -> Any:
    """Return the number that a text such as "0.1" spells, and any other value as it is."""
    if isinstance(value, str) and _DECIMAL.fullmatch(value):
        return int(value) if value.strip().lstrip("+-").isdecimal() else float(value)
    return value


def _whole(value: Any) -> Any:
    """Return the integer that 500.0, 5e2 or "500" spells, and any other value as it is."""
    number = _unquoted(value)
    return int(number) if isinstance(number, float) and number.is_integer() else number


# Strict, so that `yes` is not taken for 1.
Number = Annotated[float, Strict(), BeforeValidator(_unquoted)]
Count = Annotated[int, Strict(), BeforeValidator(_whole)]


def format_version(newest: int) -> Any:
    """Return the validator of a `format` key that refuses files from a later release."""

    def check(found: int) -> int:
        if not 1 <= found <= newest:
            raise ValueError(f"is {found}, but this release reads up to {newest}; upgrade TAMPC")
        return found

    return AfterValidator(check)


def described(default: Any, description: str, **limits: Any) -> Any:
    """Declare a field with its default, its description and limits such as `ge` or `le`."""
    return Field(default=default, description=description, **limits)


class Schema(BaseModel):
    """An immutable record that has no unknown keys and only finite numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _choice(cls, value: Any, info: ValidationInfo) -> Any:
        """Return the choice that a text spells, in any case, if the field has a few choices."""
        kind = cls.model_fields[info.field_name or ""].annotation
        literals = typing.get_args(kind) if typing.get_origin(kind) is Literal else ()
        choices = {
            str(each).lower(): each for each in ((True, False) if kind is bool else literals)
        }
        return choices.get(value.strip().lower(), value) if isinstance(value, str) else value

    @classmethod
    def parse(cls, data: Mapping[str, Any], source: object) -> Self:
        """Validate `data`, or raise an InputError that begins with `source`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            # A misspelt key is also a missing one, and the misspelling is the cause.
            first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
            raise InputError(f"{source}: {_explain(cls, first)}") from None


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return values whose keys are dotted, as in `mppi.horizon`, as records within a record."""
    record: dict[str, Any] = {}
    for key, value in values.items():
        part, dot, name = key.partition(".")
        if not dot:
            record[key] = value
        elif isinstance(record.setdefault(part, {}), dict):
            record[part][name] = value
        else:
            record[key] = value  # left for the schema to refuse
    return record


def _explain(schema: type[BaseModel], error: Mapping[str, Any]) -> str:
    place = error["loc"]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
    key = key.removeprefix(".")
    if error["type"] == "extra_forbidden":
        return f"unknown key '{key}': {suggest(str(place[-1]), _keys_at(schema, place[:-1]))}"
    if error["type"] == "missing":
        return f"{key}: is missing"
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    else:
        cause = error["msg"].removeprefix("Input ").replace("Tuple should", "should")
        cause = cause.replace(" after validation", "").replace("a valid tuple", "a list")
        if error["type"] not in ("too_short", "too_long"):
            cause += f", not {reprlib.repr(error['input'])}"
    return f"{key}: {cause}" if key else cause


def _keys_at(schema: type[BaseModel], place: tuple[int | str, ...]) -> list[str]:
    """Return the keys of the record that `place` leads to inside `schema`."""
    for part in place:
        if isinstance(part, str) and part in schema.model_fields:
            schema = _record_in(schema.model_fields[part].annotation) or schema
    return list(schema.model_fields)


def _record_in(annotation: Any) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        return annotation if issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_record_in, typing.get_args(annotation))), None)
