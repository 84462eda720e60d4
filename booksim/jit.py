"""Numba decorators, and where compiled kernels are kept on disk."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from booksim.jit_helpers import helper_options

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime a kernel cannot allocate, and so pays nothing to count references to its arrays.
LEAN = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
INLINE = {**LEAN, "no_cpython_wrapper": True, "forceinline": True, **helper_options()}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It may not allocate arrays."""
    return _cached(function, LEAN)


def vector_kernel(function: F) -> F:
    """Like `kernel`, but assume finite numbers and let sums be reordered, so that loops use vector instructions."""
    return _cached(function, {**LEAN, "fastmath": {"nnan", "ninf", "nsz", "contract", "reassoc"}})


def inline(function: F) -> F:
    """Compile a small function into each kernel that calls it. Python cannot call it."""
    return cast(F, numba.njit(**INLINE)(function))


def routine(function: F) -> F:
    """Compile a larger function that kernels call. Python cannot call it."""
    return cast(F, numba.njit(**LEAN, no_cpython_wrapper=True, **helper_options())(function))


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
        if type(item) is np.ndarray:
            parts += item.dtype, item.strides
        elif isinstance(item, tuple):
            # A re-solve replaces one part of a rule, so the others are recognised. Holding a part keeps its id unique.
            last = _last_parts.get(type(item))
            if last is None or last[0] is not item:
                last = _last_parts[type(item)] = item, _layout(item)
            parts.append(last[1])
        else:
            parts.append(type(item))
    return tuple(parts)


def _cached(function: F, options: dict[str, Any]) -> F:
    root = cache_folder()
    if root is None:
        return cast(F, numba.njit(**options)(function))
    # Numba notices a change to a kernel's own file but not to the files it calls into, so those name the folder.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / _stamp(function.__module__))
    try:
        compiled = numba.njit(cache=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous
    compiled._cache.save_overload = _guarded(compiled._cache.save_overload, root)
    return cast(F, compiled)


def _guarded(save: Callable[..., None], root: Path) -> Callable[..., None]:
    """Save one process at a time, since Numba's index has no lock. A full disk only costs a later compilation."""

    def attempt(*arguments: Any) -> None:
        with contextlib.suppress(OSError), (root / "lock").open("w") as lock:
            if sys.platform != "win32":
                import fcntl

                fcntl.lockf(lock, fcntl.LOCK_EX)
            save(*arguments)

    return attempt


@functools.cache
def cache_folder() -> Path | None:
    """The first folder that this user owns and can write kernels to, or None if there is none."""
    for folder in _candidates():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if hasattr(os, "getuid") and folder.stat().st_uid != os.getuid():
                continue
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "booksim"
    yield Path(__file__).parent / "__pycache__" / "kernels"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    yield Path(home) / "booksim"
    yield Path(tempfile.gettempdir()) / f"booksim-{os.getuid() if hasattr(os, 'getuid') else 'kernels'}"


@functools.cache
def _stamp(module: str) -> str:
    """A digest of a module's source and of every module that it takes kernels or tuples of arrays from."""
    found, waiting = {module, __name__}, [module]
    while waiting:
        for value in list(vars(sys.modules[waiting.pop()]).values()):
            if hasattr(value, "py_func") or hasattr(value, "_fields") or hasattr(value, "rule_method"):
                origin = value.__module__
                if origin.startswith("booksim") and origin not in found:
                    found.add(origin)
                    waiting.append(origin)
    digest = hashlib.sha256()
    for name in sorted(found):
        digest.update(Path(str(sys.modules[name].__file__)).read_bytes())
    return digest.hexdigest()[:16]
