"""The decorators that compile kernels with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from booksim.jit.helper_pipeline import helper_options
from booksim.jit.internals import NO_PYTHON_WRAPPER, NO_RUNTIME, allow_interrupt, keep_on_disk, stretch
from booksim.jit.lowering import call_at, entry_of, whole
from booksim.jit.references import Reference

__all__ = [
    "INLINE",
    "Reference",
    "allow_interrupt",
    "bind",
    "call",
    "call_at",
    "entry_of",
    "inline",
    "kernel",
    "routine",
    "stretch",
    "vector_kernel",
    "view",
    "whole",
]

T = TypeVar("T")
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


_bound: dict[tuple[Any, ...], Any] = {}


def bind(function: Callable[..., T], *arguments: Any) -> Callable[..., T]:
    """A kernel's machine code for such arguments, to be called with each `Reference`'s address in its place.

    Its other arguments must have the same types at every call, or be None.
    """
    key = (
        function,
        *[value.type_number if type(value) is Reference else None if value is None else () for value in arguments],
    )
    code: Callable[..., T] | None = _bound.get(key)
    if code is None:
        kinds = tuple(value.numba_type if type(value) is Reference else numba.typeof(value) for value in arguments)
        code = _bound[key] = cast(Any, function).compile(kinds)
    return code


def call(function: Callable[..., T], *arguments: Any) -> T:
    """Call a kernel that takes references."""
    return bind(function, *arguments)(*[value.address if type(value) is Reference else value for value in arguments])
