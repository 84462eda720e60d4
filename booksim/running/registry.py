"""Find controllers by name: those installed as entry points, and those in plug-in files."""

import functools
import hashlib
import importlib.metadata
import inspect
import os
import re
import sys
import traceback
import types
from collections.abc import Iterable
from pathlib import Path
from typing import TypeGuard

import cloudpickle

from booksim.control.controller import Controller
from booksim.errors import InputError, suggest
from booksim.readers.cells.text import read_bytes

ENTRY_POINT_GROUP = "booksim.controllers"
_DIGEST_DIGITS = 16
_BETWEEN_WORDS = re.compile(r"(?<=[a-z0-9])(?=[A-Z])")
"""The places in a class's name where a new word begins."""

Plugins = Iterable[str | os.PathLike[str]]
"""The paths of Python files that define controllers."""


def is_controller_class(candidate: object) -> TypeGuard[type[Controller]]:
    """Whether it is Controller or a subclass."""
    return inspect.isclass(candidate) and issubclass(candidate, Controller)


def name_of(kind: type[Controller]) -> str:
    """A controller class's name on the command line."""
    own: str = vars(kind).get("name", "")
    return own or _BETWEEN_WORDS.sub("-", kind.__name__).lower()


def _state_of_path() -> tuple[tuple[str, float], ...]:
    """The folders of `sys.path` with the time of their last change, which installing a package moves."""
    folders = map(os.path.abspath, sys.path)
    return tuple((folder, os.path.getmtime(folder)) for folder in folders if os.path.exists(folder))


@functools.lru_cache(maxsize=1)
def _entry_points(_state: object) -> importlib.metadata.EntryPoints:
    """The search reads a file of every installed package, so it is repeated only when `_state` has changed."""
    return importlib.metadata.entry_points(group=ENTRY_POINT_GROUP)


class Registry:
    """The controllers that a study can name."""

    def __init__(self, plugins: Plugins = ()) -> None:
        self._installed = {point.name: point for point in _entry_points(_state_of_path())}
        self._plugged: dict[str, type[Controller]] = {}
        self.digests: dict[str, str] = {}
        """A digest of each plug-in file, by its path as given."""
        if isinstance(plugins, str | os.PathLike):
            plugins = [plugins]
        for plugin in dict.fromkeys(plugins):
            self._load(Path(plugin))

    def names(self) -> list[str]:
        """Every name, in order."""
        return sorted({*self._installed, *self._plugged})

    def find(self, name: str) -> type[Controller]:
        """The class for a name. Raises InputError if there is none."""
        if name in self._plugged:
            return self._plugged[name]
        if name not in self._installed:
            raise InputError(
                f"Unknown controller '{name}'. {suggest(name, self.names())} Load your own with --plugin FILE.py."
            )
        point = self._installed[name]
        try:
            kind = point.load()
        except Exception as error:
            raise InputError(
                f"The controller '{name}' ({point.value}) cannot be loaded: {error}. Reinstall it."
            ) from error
        if not is_controller_class(kind):
            raise InputError(f"The entry point '{name}' ({point.value}) must be a subclass of booksim.Controller.")
        return kind

    def _load(self, path: Path) -> None:
        source = read_bytes(path)
        digest = hashlib.sha256(source).hexdigest()[:_DIGEST_DIGITS]
        self.digests[str(path)] = digest
        module = _run_plugin(path, source, f"plugin_{digest}")
        classes = filter(is_controller_class, vars(module).values())
        defined_here = [kind for kind in classes if kind.__module__ == module.__name__]
        if not defined_here:
            raise InputError(f"{path}: there is no controller here. Define a subclass of booksim.Controller.")
        for kind in dict.fromkeys(defined_here):
            name = name_of(kind)
            if name in self.names():
                raise InputError(f"{path}: the name '{name}' is taken. Give {kind.__name__} another `name`.")
            self._plugged[name] = kind


def _run_plugin(path: Path, source: bytes, module_name: str) -> types.ModuleType:
    """Run a plug-in's source as a new module. Raises InputError, naming the line, if it fails."""
    module = types.ModuleType(module_name)
    module.__file__ = str(path)
    sys.modules[module_name] = module
    try:
        code = compile(source, str(path), "exec", dont_inherit=True)
        exec(code, vars(module))
    except Exception as error:
        line = _failing_line(path, error)
        place = f"{path}, line {line}" if line else str(path)
        what = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(f"{place}: {type(error).__name__}: {what}. Mend the plug-in.") from error
    cloudpickle.register_pickle_by_value(module)  # so that workers elsewhere need no copy of the file
    return module


def _failing_line(path: Path, error: Exception) -> int | None:
    """The last line of the plug-in that ran, or the line of a syntax error."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    return lines[-1] if lines else getattr(error, "lineno", None)
