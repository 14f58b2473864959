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

_NO_BASE = "nothing"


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
    files = _lineage(path, ())
    values: dict[str, Any] = {}
    for file in files.values():
        values |= _dotted(file.settings) | _dotted(file.worlds.get(world, {}))
    Settings.parse(nested(values), path)
    settings = Settings.parse(nested(values | _dotted(overrides or {})), "settings")
    first = next(iter(files))
    if files[first].extends is None:
        warn(
            f"{first}: extends nothing, so it lacks what the default method sets, such as "
            f"contacts; add 'extends: {DEFAULT_METHOD}', or 'extends: {_NO_BASE}' if that is meant"
        )
    return settings


def flatten(settings: Settings) -> dict[str, Any]:
    """Return every setting under its dotted key, with lists for tuples."""
    return _dotted(settings.model_dump(mode="json"))


def _lineage(path: Path, extended_by: tuple[Path, ...]) -> dict[Path, _MethodFile]:
    """Return the file at `path`, after those that it extends."""
    if path.resolve() in extended_by:
        raise InputError(f"{path}: extends: the method extends itself")
    file = _MethodFile.parse(read_yaml(path), path)
    if file.extends is None or file.extends == _NO_BASE:
        return {path: file}
    return _lineage(_base(path, file.extends), (*extended_by, path.resolve())) | {path: file}


def _base(path: Path, name: str) -> Path:
    """Return the file that the one at `path` extends: beside it, built in, or anywhere."""
    beside = path.parent / name
    try:
        return beside if beside.is_file() else find_yaml(name, DATA / "methods", "method")
    except InputError as error:
        raise InputError(f"{path}: extends: {error}") from None


def _dotted(values: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat |= {f"{key}.{inner}": each for inner, each in value.items()}
        else:
            flat[str(key)] = value
    return flat
