"""A memory on disk."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from tampc_common.arrays import as_array
from tampc_common.errors import InputError
from tampc_controller.learning.tensor_files import load_tensors, save_tensors
from tampc_controller.problem.system import System
from tampc_controller.touch.belief import MAX_CONTACTS, MAX_TRACK, Evidence

_FORMAT = 1


def save_memory(memory: Evidence, path: Path, system: System) -> None:
    """Write a memory whole, in place of any that is there."""
    save_tensors(path, "memory", _FORMAT, system, asdict(memory), {})


def load_memory(path: Path, system: System) -> Evidence:
    """Read a memory that was made by `system`; an empty one if the file does not exist."""
    if not path.exists():
        return Evidence()
    tensors, _ = load_tensors(path, "memory", _FORMAT, system)
    try:
        contacts = as_array(tensors.get("contacts"), "contacts", (None, 4))
        track = as_array(tensors.get("track"), "track", (None, 2))
        if len(contacts) > MAX_CONTACTS or len(track) > MAX_TRACK:
            raise InputError(f"it has over {MAX_CONTACTS} contacts or {MAX_TRACK} track points")
        if not np.allclose(np.linalg.norm(contacts[:, 2:], axis=1), 1):
            raise InputError("contacts must have unit directions")
    except InputError as error:
        raise InputError(f"{path}: is damaged: {error}") from None
    return Evidence(contacts, track)
