"""Method files: layers of settings, each of which may extend another."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from tampc_common.errors import InputError, warn
from tampc_common.files import find_yaml, read_yaml
from tampc_common.schema import Count, Schema, format_version, nested
from tampc_controller.problem.system import DATA
from tampc_controller.settings.schema import Settings

DEFAULT_METHOD = "tampc"


class _MethodFile(Schema):
    format: Annotated[Count, format_version(1)] = 1
    extends: str | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    worlds: dict[str, dict[str, Any]] = Field(default_factory=dict)


def built_in_methods() -> list[str]:
    """Return the names of the methods that come with TAMPC."""
    return sorted(path.stem for path in (DATA / "methods").glob("*.yaml"))


def load_settings(
    method: str | Path, world: str, overrides: Mapping[str, Any] | None = None
) -> Settings:
    """Return a method's settings for a world.

    Later layers win: the defaults, the method that it extends, its `settings`, its section for
    the world, and `overrides`, whose keys are dotted as in `mppi.horizon`.
    """
    path = find_yaml(method, DATA / "methods", "method")
    values = _layers(path, world, ())
    Settings.parse(nested(values), path)
    return Settings.parse(nested(values | _dotted(overrides or {})), "settings")


def flatten(settings: Settings) -> dict[str, Any]:
    """Return every setting under its dotted key, with lists for tuples."""
    return _dotted(settings.model_dump(mode="json"))


def _layers(path: Path, world: str, extended_by: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in extended_by:
        raise InputError(f"{path}: extends: the method extends itself")
    file = _MethodFile.parse(read_yaml(path), path)
    values: dict[str, Any] = {}
    if file.extends is not None:
        beside = path.parent / file.extends
        base = beside if beside.is_file() else find_yaml(file.extends, DATA / "methods", "method")
        values = _layers(base, world, (*extended_by, path.resolve()))
    elif "extends" not in file.model_fields_set:
        warn(
            f"{path}: extends nothing, so it lacks all that the default method sets, such as "
            f"contacts.enabled; add 'extends: {DEFAULT_METHOD}', or 'extends: null' to mean it"
        )
    return values | _dotted(file.settings) | _dotted(file.worlds.get(world, {}))


def _dotted(values: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat |= {f"{key}.{inner}": each for inner, each in value.items()}
        else:
            flat[str(key)] = value
    return flat
