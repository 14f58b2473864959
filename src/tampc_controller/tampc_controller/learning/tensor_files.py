"""The container of models and memories: safetensors, with a versioned header."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy
from numpy.typing import NDArray

from tampc_common.errors import InputError
from tampc_common.files import read_bytes, written_whole
from tampc_controller.problem.system import System

MAX_BYTES = 200_000_000

Tensors = dict[str, NDArray[Any]]


def save_tensors(
    path: Path, kind: str, version: int, system: System, tensors: Tensors, header: Mapping[str, str]
) -> None:
    """Write a file of some `kind`, such as "model", that says which system it was made for."""
    metadata = {"kind": kind, "format": str(version), **_made_for(system), **header}
    contiguous = {name: np.array(value, order="C") for name, value in tensors.items()}
    with written_whole(path) as scratch:
        scratch.write_bytes(safetensors.numpy.save(contiguous, metadata))


def load_tensors(
    path: Path, kind: str, version: int, system: System
) -> tuple[Tensors, dict[str, str]]:
    """Return a file's tensors and header, if it is a whole `kind` for `system` that we can read."""
    content = read_bytes(path, MAX_BYTES)
    try:
        tensors = safetensors.numpy.load(content)
    except (safetensors.SafetensorError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is damaged, or is not a TAMPC {kind} ({error})") from None
    header_size = int.from_bytes(content[:8], "little")
    header = json.loads(content[8 : 8 + header_size]).get("__metadata__") or {}
    if header.get("kind") != kind or not header.get("format", "").isdecimal():
        raise InputError(f"{path}: is not a TAMPC {kind}")
    if int(header["format"]) > version:
        raise InputError(
            f"{path}: format: is {header['format']}, but this release reads up to {version}; "
            "upgrade TAMPC"
        )
    for key, expected in _made_for(system).items():
        if header.get(key) != expected:
            raise InputError(
                f"{path}: {key}: the {kind} was made for '{header.get(key)}', not '{expected}'"
            )
    for name, value in tensors.items():
        if not np.isfinite(value).all():
            raise InputError(f"{path}: {name}: is damaged; it holds values that are not finite")
    return tensors, header


def _made_for(system: System) -> dict[str, str]:
    return {
        "world": system.name,
        "state": ",".join(system.state),
        "action_size": str(system.action_size),
    }
