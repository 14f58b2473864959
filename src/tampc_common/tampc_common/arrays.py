"""Array types, and the checks on arrays and seeds that come from users."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tampc_common.errors import InputError

Array = NDArray[np.float64]
Floats = NDArray[np.float32]  # what compiled code works in
Shapes = dict[str, tuple[str, ...]]  # the axes of a record's arrays, each by name

MAX_MAGNITUDE = 1e15  # its square still fits in the float32 of the rollouts


def as_floats(value: Any, name: str) -> Array:
    """Copy a list, array or tensor into a float64 array of any shape, finite or not."""
    if hasattr(value, "detach"):
        value = value.detach().cpu().numpy()
    try:
        return np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers only ({error})") from None


def check_shape(array: NDArray[Any], name: str, shape: tuple[int | None, ...]) -> None:
    """Refuse an array of another shape; None allows any length on that axis."""
    if array.ndim != len(shape) or any(
        wanted not in (None, found) for wanted, found in zip(shape, array.shape, strict=True)
    ):
        expected = str(shape).replace("None", "any")
        raise InputError(f"{name} must have shape {expected}, not {array.shape}")


def as_array(value: Any, name: str, shape: tuple[int | None, ...]) -> Array:
    """Copy a list, array or tensor into a finite float64 array.

    Args:
        value: What the user passed.
        name: What to call it in an error.
        shape: The shape that it must have; None allows any length on that axis.
    """
    array = as_floats(value, name)
    check_shape(array, name, shape)
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0]
        raise InputError(
            f"{name} must be finite, but has {array[tuple(where)]} at {where.tolist()}"
        )
    if (largest := np.abs(array).max(initial=0)) > MAX_MAGNITUDE:
        raise InputError(f"{name} reaches {largest:g} in size; the limit is {MAX_MAGNITUDE:g}")
    return array


def seeded(seed: object) -> np.random.Generator:
    """Return the random generator of a user's seed."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number from 0, not {seed!r}")
    return np.random.default_rng(seed)
