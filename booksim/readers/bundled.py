"""The scenarios that come with booksim."""

import importlib.resources
from pathlib import Path

from booksim.errors import InputError, suggest


def bundled_folder() -> Path:
    """The folder of bundled data."""
    return Path(str(importlib.resources.files("booksim_scenarios")))


def bundled_scenarios() -> dict[str, Path]:
    """The file of each bundled scenario, by name."""
    return {path.stem: path for path in sorted(bundled_folder().glob("*.yaml"), key=lambda path: path.stem)}


def find_scenario(name: str | Path) -> Path:
    """The file that `name` means: a path if there is such a file, or else a bundled scenario."""
    path, bundled = Path(name).expanduser(), bundled_scenarios()
    if str(name) in bundled and not path.is_file():
        return bundled[str(name)]
    if path.exists() or path.suffix or len(path.parts) > 1:
        return path
    raise InputError(f"{name}: no such file or bundled scenario. {suggest(str(name), bundled)}")
