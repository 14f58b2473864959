"""A memory on disk."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from tampc_common.arrays import Array, as_array
from tampc_common.errors import InputError
from tampc_controller.learning.tensor_files import load_tensors, save_tensors
from tampc_controller.problem.decision import Memory
from tampc_controller.problem.system import System
from tampc_controller.touch.belief import MAX_CONTACTS, MAX_TRACK, Evidence
from tampc_controller.touch.space import Space

_FORMAT = 2  # 1 was of planes alone, and had less in it


def save_memory(evidence: Evidence, path: Path, system: System) -> None:
    """Write a memory whole, in place of any that is there."""
    save_tensors(path, "memory", _FORMAT, system, asdict(evidence), {})


def load_memory(path: Path, system: System) -> Evidence:
    """Read a memory that was made by `system`, in its units."""
    tensors, _ = load_tensors(path, "memory", _FORMAT, system)
    try:
        track = as_array(tensors.get("track"), "track", (None, None))
        contacts = as_array(tensors.get("contacts"), "contacts", (None, 2 * track.shape[1]))
        if len(contacts) > MAX_CONTACTS or len(track) > MAX_TRACK:
            raise InputError(f"it has over {MAX_CONTACTS} contacts or {MAX_TRACK} track points")
        if not np.allclose(np.linalg.norm(contacts[:, track.shape[1] :], axis=1), 1):
            raise InputError("contacts must have unit directions")
    except InputError as error:
        raise InputError(f"{path}: is damaged: {error}") from None
    return Evidence(contacts, track)


def in_steps(memory: Memory, space: Space) -> Evidence:
    """Return a memory as places of `space`. An entry that it does not have is 0."""
    contacts, track = (memory.get(key, np.empty((0, 0))) for key in ("contacts", "track"))
    places, directions, track = (
        np.pad(each, ((0, 0), (0, space.places)))[:, : space.places] / space.scale[: space.places]
        for each in (*np.hsplit(contacts, 2), track)
    )
    return _joined(places, directions, track)


def in_units(evidence: Evidence, space: Space) -> Evidence:
    """Return evidence of `space` in the system's own units."""
    parts = (*np.hsplit(evidence.contacts, 2), evidence.track)
    return _joined(*(each * space.scale[: space.places] for each in parts))


def _joined(places: Array, directions: Array, track: Array) -> Evidence:
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    return Evidence(
        np.hstack([places, directions / lengths.clip(1e-300)])[lengths[:, 0] > 0], track
    )
