"""Make the environment known to Gymnasium, without importing it.

Gymnasium loads no plug-ins, so booksim must register itself. That waits for Gymnasium's import, if need be.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

ENVIRONMENT_ID = "booksim/Booking-v0"
_GYMNASIUM = "gymnasium"


def register_with_gymnasium() -> None:
    """Register the environment at once, or else as soon as anybody imports Gymnasium."""
    gymnasium = sys.modules.get(_GYMNASIUM)
    if hasattr(gymnasium, "registry"):
        _register(gymnasium)
    else:
        sys.meta_path.insert(0, _Watcher())


def _register(gymnasium: Any) -> None:
    if ENVIRONMENT_ID not in gymnasium.registry:
        gymnasium.register(ENVIRONMENT_ID, entry_point="booksim.gym:BookingEnv")


class _Watcher:
    """An import finder that lets the others find Gymnasium, and has it loaded by a `_RegisteringLoader`."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name != _GYMNASIUM:
            return None
        later_finders = sys.meta_path[sys.meta_path.index(self) + 1 :]
        for finder in later_finders:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None and spec.loader is not None:
                spec.loader = _RegisteringLoader(spec)  # type: ignore[assignment]
                return spec
        return None


class _RegisteringLoader:
    """Stands in for Gymnasium's own loader until the module is run, and registers the environment afterwards."""

    def __init__(self, spec: ModuleSpec) -> None:
        self._spec = spec
        self._loader: Any = spec.loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._loader.exec_module(module)
        if hasattr(module, "registry"):  # which a user's own gymnasium.py lacks
            _register(module)
