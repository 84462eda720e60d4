"""The decorators that compile kernels with Numba."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from booksim.jit.helper_pipeline import helper_options
from booksim.jit.internals import NO_PYTHON_WRAPPER, NO_RUNTIME, keep_on_disk, prefetch, stretch, was_compiled
from booksim.jit.linking import called_by_symbol
from booksim.jit.lowering import call_at, entry_of, whole
from booksim.jit.pauses import StopFlag, allow_interrupt
from booksim.jit.references import Reference

__all__ = [
    "INLINE",
    "Reference",
    "StopFlag",
    "allow_interrupt",
    "bind",
    "call_at",
    "entry_of",
    "inline",
    "kernel",
    "prefetch",
    "routine",
    "shared",
    "stretch",
    "threaded_kernel",
    "vector_kernel",
    "view",
    "was_compiled",
    "whole",
]

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

LEAN = {**NO_RUNTIME, "error_model": "numpy"}
ROUTINE = {**LEAN, **NO_PYTHON_WRAPPER, **helper_options()}
INLINE = {**ROUTINE, "forceinline": True}


class _Kernel:
    """A compiled function, to which Python passes named tuples by reference. Other kernels can call it too."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = keep_on_disk(dispatcher)
        self._numba_type_ = numba.typeof(dispatcher)
        functools.update_wrapper(self, dispatcher.py_func)

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*[Reference(value) if hasattr(value, "_fields") else value for value in arguments])

    def __reduce__(self) -> str:
        return str(self.dispatcher.__qualname__)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It may not allocate arrays, and reads named tuples only by their fields."""
    return cast(F, _Kernel(numba.njit(**LEAN)(function)))


def threaded_kernel(function: F) -> F:
    """Like `kernel`, but it lets go of the GIL, so that other threads run meanwhile."""
    return cast(F, _Kernel(numba.njit(**LEAN, nogil=True)(function)))


def vector_kernel(function: F) -> F:
    """Like `kernel`, but assume finite numbers and let sums be reordered, so that loops use vector instructions."""
    fastmath = {"nnan", "ninf", "nsz", "contract", "reassoc"}
    return cast(F, _Kernel(numba.njit(**LEAN, fastmath=fastmath)(function)))


def inline(function: F) -> F:
    """Compile a small function into each kernel that calls it. Python cannot call it."""
    return cast(F, numba.njit(**INLINE)(function))


def view(function: F) -> F:
    """Like `inline`, for a function that returns a slice of an array. Numba must copy its code into the caller's."""
    return cast(F, numba.njit(**LEAN, inline="always")(function))


def routine(function: F) -> F:
    """Compile a larger function that kernels call. Python cannot call it."""
    return cast(F, numba.njit(**ROUTINE)(function))


def shared(function: F) -> F:
    """Like `routine`, for a large one that several kernels reach. It is compiled once, and never inlined."""
    return cast(F, called_by_symbol(keep_on_disk(numba.njit(**LEAN, **NO_PYTHON_WRAPPER)(function))))


_bound: dict[tuple[Any, ...], Any] = {}


def bind(function: Callable[..., T], *arguments: Any) -> Callable[..., T]:
    """A kernel's machine code for such arguments, which is quicker to call. Each named tuple must be a `Reference`.

    Any array among its other arguments must be of the same kind at every call.
    """
    key = function, *[value.type_number if type(value) is Reference else type(value) for value in arguments]
    code: Callable[..., T] | None = _bound.get(key)
    if code is None:
        code = _bound[key] = cast(_Kernel, function).dispatcher.compile(tuple(map(numba.typeof, arguments)))
    return code
