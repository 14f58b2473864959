"""Transitions in NumPy's .npz files."""

import zipfile
import zlib
from pathlib import Path
from typing import Any, cast

import numpy as np

from tampc_common.arrays import as_array
from tampc_common.errors import InputError
from tampc_controller.learning.logs import Log
from tampc_controller.problem.system import System

MAX_BYTES = 500_000_000  # of the arrays that are read, unpacked

_FORMAT = 1
_KEYS = ("states", "actions", "next_states", "episode")


def read_npz(path: Path, system: System) -> Log:
    """Read `states` and `actions`, with `next_states` and `episode` if they are there."""
    try:  # NumPy 1.26 annotates NpzFile as taking text, hence the cast
        with path.open("rb") as stream, np.lib.npyio.NpzFile(cast(Any, stream)) as file:
            keys = _keys(file.files)
            assert file.zip
            sizes = {
                each.filename.removesuffix(".npy"): each.file_size for each in file.zip.filelist
            }
            if sum(sizes[key] for key in keys.values()) > MAX_BYTES:
                raise InputError(f"its arrays are over the limit of {MAX_BYTES / 1e6:g} MB")
            arrays = {name: file[key] for name, key in keys.items()}
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        if "allow_pickle" in str(error):
            raise InputError(
                "holds Python objects, which are never loaded; save arrays of numbers, with "
                "episodes of unequal length joined and an `episode` array of numbers or of str"
            ) from None
        raise InputError(f"is damaged, or is not an .npz file ({error})") from None
    if (found := as_array(arrays.pop("format", _FORMAT), "format", ())) > _FORMAT:
        raise InputError(f"format: is {found:g}, but this release reads up to {_FORMAT}")
    return Log.of(system, **arrays)


def _keys(found: list[str]) -> dict[str, str]:
    """Return the file's own spelling of each key of ours that it has."""
    keys = {key.lower(): key for key in found if key.lower() in (*_KEYS, "format")}
    misnamed = [  # as they are optional, these would be passed over in silence
        key
        for wanted, stem in (("next_states", "next"), ("episode", "episodes"))
        for key in found
        if wanted not in keys and key.lower().startswith(stem)
    ]
    if misnamed or not {"states", "actions"} <= keys.keys():
        raise InputError(
            f"has the keys {', '.join(found) or 'of no array'}; wanted are states and actions, "
            "and optionally next_states and episode"
        )
    return keys
