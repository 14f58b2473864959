"""What the tasks of all worlds share."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, ConfigDict, Field

from tampc_common.schema import Count, Number, Schema, format_version

MAX_WALLS = 1000
MAX_STEPS = 1_000_000


def _printable(name: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise ValueError(f"must be one line of printable text, not {name!r}")
    return name


class Flaws(Schema):
    """How the emulated arm and its table fall short of ideal ones. See docs/emulator.md."""

    joint_friction: Annotated[Number, Field(ge=0, le=10)] = 0.1  # Nm
    stiction: Annotated[Number, Field(ge=1, le=5)] = 1.0
    torque_noise: Annotated[Number, Field(ge=0, le=5)] = 0.1  # Nm
    torque_bias: Annotated[Number, Field(ge=0, le=10)] | None = None  # Nm
    force_drift: Annotated[Number, Field(ge=0, le=10)] = 0.0  # N/s
    command_delay: Annotated[Number, Field(ge=0, le=0.5)] = 0.005  # s
    tool_mass: Annotated[Number, Field(ge=0, le=5)] = 0.0  # kg
    table_offset: Annotated[Number, Field(ge=-0.05, le=0.05)] = 0.0  # m
    table_tilt: Annotated[Number, Field(ge=-0.2, le=0.2)] = 0.0  # rad


class TaskBase(Schema):
    """The keys of every task file."""

    model_config = ConfigDict(coerce_numbers_to_str=True)  # `name: 7` is a name

    format: Annotated[Count, format_version(1)] = 1
    name: Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
    tolerance: Annotated[Number, Field(gt=0, le=10)] | None = None
