"""The scenarios that come with booksim."""

import importlib.resources
from pathlib import Path

from booksim.errors import InputError, suggest


def bundled_folder() -> Path:
    """The folder of bundled data."""
    return Path(str(importlib.resources.files("booksim_scenarios")))


def bundled_scenarios() -> dict[str, Path]:
    """The file of each bundled scenario, by name."""
    files = {path.stem: path for path in bundled_folder().glob("*.yaml")}
    return dict(sorted(files.items()))


def find_scenario(name: str | Path) -> Path:
    """The file that `name` means: a path if there is such a file, or else a bundled scenario. Raises InputError."""
    path = Path(name).expanduser()
    bundled = bundled_scenarios()
    if str(name) in bundled and not path.is_file():
        return bundled[str(name)]
    looks_like_a_path = bool(path.suffix) or len(path.parts) > 1
    if path.exists() or looks_like_a_path:
        return path
    raise InputError(f"{name}: no such file or bundled scenario. {suggest(str(name), bundled)}")
