"""Numba's decorators as this package uses them, keeping the signatures for the type checker."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Any = numba.njit


def compiled(function: Function) -> Function:
    """Compile at the first call, and keep the machine code on disk for later processes."""
    result: Function = _njit(cache=True, nogil=True, error_model="numpy")(function)
    return result


def helper(function: Function) -> Function:
    """Compile a part of a compiled function. It must not allocate: no references are counted."""
    result: Function = _njit(_nrt=False, error_model="numpy")(function)
    return result


def inlined(function: Function) -> Function:
    """Compile a small helper into each of its callers."""
    result: Function = _njit(_nrt=False, error_model="numpy", forceinline=True)(function)
    return result


def summing(function: Function) -> Function:
    """Compile a helper as `inlined` does, and let it add up in any order, as vectors need."""
    options = {"forceinline": True, "fastmath": {"reassoc", "contract"}}
    result: Function = _njit(_nrt=False, error_model="numpy", **options)(function)
    return result
