"""A name for a kernel's machine code that changes whenever the code would.

It covers the kernel, every function and constant that it reaches, the methods of the named tuples that it is given,
and the compiler. Code from outside booksim, such as a plug-in's own rule, gets no name and so is never kept.
"""

import functools
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

_NAME_DIGITS = 32


class _ForeignCode(Exception):
    pass


def fingerprint(dispatcher: Any, tuple_classes: Iterable[type], variant: str) -> str | None:
    """The file name for a kernel that is given these named tuples. `variant` tells its signature and processor."""
    walk = _Walk()
    try:
        for value in (dispatcher, *tuple_classes):
            walk.add(value)
    except _ForeignCode:
        return None
    digest = hashlib.sha256(repr([_compiler(), variant, walk.facts]).encode()).hexdigest()
    return f"{dispatcher.__module__}.{dispatcher.__name__}-{digest[:_NAME_DIGITS]}.kernel"


@functools.cache
def _compiler() -> list[Any]:
    versions = [sys.version, numba.__version__, llvmlite.__version__, np.__version__]
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_") and "CACHE" not in item[0])
    decorators = [_file_digest(str(path)) for path in sorted(Path(__file__).parent.glob("*.py"))]
    return [versions, settings, decorators]


@functools.cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _is_ours(module_name: str) -> bool:
    return module_name.startswith("booksim.")


class _Walk:
    """Gathers the facts that decide what a kernel compiles to."""

    def __init__(self) -> None:
        self.facts: list[Any] = []
        self._seen: set[Any] = set()

    def add(self, value: Any) -> None:
        value = getattr(value, "dispatcher", value)
        if hasattr(value, "py_func"):
            self.facts.append(_plain(sorted(value.targetoptions.items())))
            self._add_function(value.py_func)
        elif isinstance(value, type) and hasattr(value, "_fields"):
            self._add_named_tuple(value)
        elif isinstance(value, FunctionType) and _is_ours(value.__module__):
            # A kernel can call a plain function only through an overload, which is defined beside it.
            self.facts.append(_file_digest(str(sys.modules[value.__module__].__file__)))
        else:
            self.facts.append(_plain(value))

    def _is_new(self, definition: Any) -> bool:
        if not _is_ours(definition.__module__):
            raise _ForeignCode
        self.facts.append((definition.__module__, definition.__qualname__))
        is_new = definition not in self._seen
        self._seen.add(definition)
        return is_new

    def _add_named_tuple(self, kind: Any) -> None:
        if not self._is_new(kind):
            return
        self.facts.append(kind._fields)
        for name in dir(kind):
            method = getattr(kind, name)
            if isinstance(method, FunctionType) and not name.startswith("_"):
                self._add_function(method)

    def _add_function(self, function: FunctionType) -> None:
        if not self._is_new(function):
            return
        self.facts.append(_plain([function.__code__, function.__defaults__]))
        names = list(dict.fromkeys(_names_in(function.__code__)))
        for value in (function.__globals__[name] for name in names if name in function.__globals__):
            if isinstance(value, ModuleType) and _is_ours(value.__name__):
                for name in names:
                    self.add(vars(value).get(name))
            else:
                self.add(value)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _plain(value: Any) -> Any:
    """A constant as data that prints alike in every process. What no kernel can hold counts by its name alone."""
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_argcount, _plain(value.co_consts)]
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray):
        return [str(value.dtype), value.tolist()]
    if isinstance(value, int | float | str | bytes | np.generic | None):
        return value
    return getattr(value, "__name__", type(value).__name__)
