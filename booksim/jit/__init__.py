"""The decorators that compile kernels with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from booksim.jit.helper_pipeline import helper_options
from booksim.jit.internals import NO_PYTHON_WRAPPER, NO_RUNTIME, allow_interrupt, keep_on_disk, stretch

__all__ = ["INLINE", "allow_interrupt", "bind", "inline", "kernel", "routine", "stretch", "vector_kernel", "view"]

F = TypeVar("F", bound=Callable[..., Any])

LEAN = {**NO_RUNTIME, "error_model": "numpy"}
ROUTINE = {**LEAN, **NO_PYTHON_WRAPPER, **helper_options()}
INLINE = {**ROUTINE, "forceinline": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It may not allocate arrays."""
    return cast(F, keep_on_disk(numba.njit(**LEAN)(function)))


def vector_kernel(function: F) -> F:
    """Like `kernel`, but assume finite numbers and let sums be reordered, so that loops use vector instructions."""
    fastmath = {"nnan", "ninf", "nsz", "contract", "reassoc"}
    return cast(F, keep_on_disk(numba.njit(**LEAN, fastmath=fastmath)(function)))


def inline(function: F) -> F:
    """Compile a small function into each kernel that calls it. Python cannot call it."""
    return cast(F, numba.njit(**INLINE)(function))


def view(function: F) -> F:
    """Like `inline`, for a function that returns a slice of an array. Numba must copy its code into the caller's."""
    return cast(F, numba.njit(**LEAN, inline="always")(function))


def routine(function: F) -> F:
    """Compile a larger function that kernels call. Python cannot call it."""
    return cast(F, numba.njit(**ROUTINE)(function))


_bound: dict[tuple[Any, Any], Any] = {}
_last_parts: dict[type, tuple[Any, Any]] = {}


def bind(function: F, variable: Any, *arguments: Any) -> F:
    """A kernel's machine code for these arguments, to be called without the cost of typing a hundred arrays.

    Between calls to `bind` for one kernel, only the type of `variable`, which is one of the arguments, may differ.
    """
    key = function, _layout(variable)
    code: F | None = _bound.get(key)
    if code is None:
        code = _bound[key] = cast(Any, function).compile(tuple(numba.typeof(value) for value in arguments))
    return code


def _layout(value: tuple[Any, ...]) -> tuple[Any, ...]:
    parts: list[Any] = [type(value)]
    for item in value:
        if isinstance(item, np.ndarray):
            parts += item.dtype, item.strides, item.ndim > 1 and item.flags.forc
        elif isinstance(item, tuple):
            # A re-solve replaces one part of a rule, so the others are recognised. Holding a part keeps its id unique.
            last = _last_parts.get(type(item))
            if last is None or last[0] is not item:
                last = _last_parts[type(item)] = item, _layout(item)
            parts.append(last[1])
        else:
            parts.append(type(item))
    return tuple(parts)
