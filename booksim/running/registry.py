"""Find controllers and forecasters by name: those installed as entry points, and those in plug-in files."""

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
from typing import Any, Generic, TypeGuard, TypeVar

import cloudpickle

from booksim.control.controller import Controller
from booksim.errors import InputError, suggest
from booksim.learning.forecasting.forecaster import Forecaster
from booksim.readers.cells.text import read_bytes

ENTRY_POINT_GROUP = "booksim.controllers"
FORECASTER_GROUP = "booksim.forecasters"
BUILT_IN_FORECASTERS = {
    name: f"booksim.learning.forecasting.{name}:{name.title()}" for name in ("pickup", "em", "q", "choice")
}
_DIGEST_DIGITS = 16
_BETWEEN_WORDS = re.compile(r"(?<=[a-z0-9])(?=[A-Z])")
"""The places in a class's name where a new word begins."""

Kind = TypeVar("Kind", Controller, Forecaster)

Plugins = Iterable[str | os.PathLike[str]]
"""The paths of Python files that define controllers or forecasters."""


def is_controller_class(candidate: object) -> TypeGuard[type[Controller]]:
    """Whether it is Controller or a subclass."""
    return inspect.isclass(candidate) and issubclass(candidate, Controller)


def name_of(kind: type[Controller] | type[Forecaster]) -> str:
    """A class's name on the command line."""
    own: str = vars(kind).get("name", "")
    return own or _BETWEEN_WORDS.sub("-", kind.__name__).lower()


def _state_of_path() -> tuple[tuple[str, float], ...]:
    """The folders of `sys.path` with the time of their last change, which installing a package moves."""
    folders = map(os.path.abspath, sys.path)
    return tuple((folder, os.path.getmtime(folder)) for folder in folders if os.path.exists(folder))


@functools.lru_cache(maxsize=2)
def _entry_points(group: str, _state: object) -> importlib.metadata.EntryPoints:
    """The search reads a file of every installed package, so it is repeated only when `_state` has changed."""
    return importlib.metadata.entry_points(group=group)


class _Classes(Generic[Kind]):
    """The subclasses of `base` that can be named."""

    def __init__(self, base: type[Kind], group: str, built_in: dict[str, str]) -> None:
        self._base: type[Kind] = base
        self._noun = base.__name__.lower()
        self._group = group
        self._built_in = [importlib.metadata.EntryPoint(name, value, group) for name, value in built_in.items()]
        self._plugged: dict[str, type[Kind]] = {}

    @functools.cached_property
    def _installed(self) -> dict[str, importlib.metadata.EntryPoint]:
        return {point.name: point for point in (*_entry_points(self._group, _state_of_path()), *self._built_in)}

    def names(self) -> list[str]:
        """Every name, in order."""
        return sorted({*self._installed, *self._plugged})

    def find(self, name: str) -> type[Kind]:
        """The class for a name. Raises InputError if there is none."""
        if name in self._plugged:
            return self._plugged[name]
        if name not in self._installed:
            raise InputError(
                f"Unknown {self._noun} '{name}'. {suggest(name, self.names())} Load your own with --plugin FILE.py."
            )
        point = self._installed[name]
        try:
            kind: type[Kind] = point.load()
        except Exception as error:
            raise InputError(
                f"The {self._noun} '{name}' ({point.value}) cannot be loaded: {error}. Reinstall it."
            ) from error
        if not self._holds(kind):
            raise InputError(
                f"The entry point '{name}' ({point.value}) must be a subclass of booksim.{self._base.__name__}."
            )
        return kind

    def _holds(self, candidate: Any) -> bool:
        return inspect.isclass(candidate) and issubclass(candidate, self._base)

    def take_from(self, path: Path, module: types.ModuleType) -> int:
        """Add the classes that a plug-in defines, and count them. Raises InputError if a name is taken."""
        defined_here = [
            kind for kind in filter(self._holds, vars(module).values()) if kind.__module__ == module.__name__
        ]
        for kind in dict.fromkeys(defined_here):
            name = name_of(kind)
            if name in self.names():
                raise InputError(f"{path}: the name '{name}' is taken. Give {kind.__name__} another `name`.")
            self._plugged[name] = kind
        return len(defined_here)


class Registry(_Classes[Controller]):
    """The controllers that a study can name, and the `forecasters` that they can learn with."""

    def __init__(self, plugins: Plugins = ()) -> None:
        super().__init__(Controller, ENTRY_POINT_GROUP, {})
        self.forecasters = _Classes(Forecaster, FORECASTER_GROUP, BUILT_IN_FORECASTERS)
        self.digests: dict[str, str] = {}
        """A digest of each plug-in file, by its path as given."""
        if isinstance(plugins, str | os.PathLike):
            plugins = [plugins]
        for plugin in dict.fromkeys(plugins):
            self._load(Path(plugin))

    def _load(self, path: Path) -> None:
        source = read_bytes(path)
        digest = hashlib.sha256(source).hexdigest()[:_DIGEST_DIGITS]
        self.digests[str(path)] = digest
        module = _run_plugin(path, source, f"plugin_{digest}")
        if not self.take_from(path, module) + self.forecasters.take_from(path, module):
            raise InputError(
                f"{path}: there is no controller here. Define a subclass of booksim.Controller or booksim.Forecaster."
            )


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
