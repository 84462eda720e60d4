"""Find controllers by name: those installed as entry points, and those in plug-in files."""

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

import cloudpickle

from booksim.control.controller import Controller
from booksim.errors import InputError, suggest
from booksim.readers.cells.text import read_bytes

GROUP = "booksim.controllers"
Plugins = Iterable[str | os.PathLike[str]]


def name_of(kind: type[Controller]) -> str:
    """A controller class's name on the command line."""
    own: str = vars(kind).get("name", "")
    return own or re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", kind.__name__).lower()


class Registry:
    """The controllers that a study can name."""

    def __init__(self, plugins: Plugins = ()) -> None:
        self._installed = {point.name: point for point in importlib.metadata.entry_points(group=GROUP)}
        self._plugged: dict[str, type[Controller]] = {}
        self.digests: dict[str, str] = {}
        """A digest of each plug-in file, by its path as given."""
        for plugin in [plugins] if isinstance(plugins, str | os.PathLike) else dict.fromkeys(plugins):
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
        if not (inspect.isclass(kind) and issubclass(kind, Controller)):
            raise InputError(f"The entry point '{name}' ({point.value}) must be a subclass of booksim.Controller.")
        return kind

    def _load(self, path: Path) -> None:
        source = read_bytes(path)
        self.digests[str(path)] = digest = hashlib.sha256(source).hexdigest()[:16]
        module = sys.modules[f"plugin_{digest}"] = types.ModuleType(f"plugin_{digest}")
        module.__file__ = str(path)
        try:
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
        except Exception as error:
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
            line = lines[-1] if lines else getattr(error, "lineno", None)
            what = error.msg if isinstance(error, SyntaxError) else error
            raise InputError(
                f"{path}{f', line {line}' if line else ''}: {type(error).__name__}: {what}. Mend the plug-in."
            ) from error
        cloudpickle.register_pickle_by_value(module)  # so that workers elsewhere need no copy of the file
        found = [
            kind
            for kind in vars(module).values()
            if inspect.isclass(kind) and issubclass(kind, Controller) and kind.__module__ == module.__name__
        ]
        if not found:
            raise InputError(f"{path}: there is no controller here. Define a subclass of booksim.Controller.")
        for kind in dict.fromkeys(found):
            if name_of(kind) in self.names():
                raise InputError(f"{path}: the name '{name_of(kind)}' is taken. Give {kind.__name__} another `name`.")
            self._plugged[name_of(kind)] = kind
