"""Where a fitted scenario may be written."""

import os
from pathlib import Path

from booksim.errors import InputError
from booksim.readers.bundled import bundled_scenarios
from booksim.readers.changes.recipe import Recipe
from booksim.readers.history import HistorySource
from booksim.readers.scenario import ScenarioSource, recipe_for
from booksim.storage.files import refuse_to_replace, require_room

NO_SCENARIO = "A fitted scenario takes its legs and fares from yours. Name that with --scenario."
SUFFIXES = (".yaml", ".yml", ".json")
"""No table has one of these, so none can be replaced."""


def check_out(path: Path, overwrite: bool, history: HistorySource, scenario: ScenarioSource | None) -> None:
    """Raise InputError, before a fit, if its scenario could not be written at `path`."""
    if scenario is None:
        raise InputError(f"--out {path}: {NO_SCENARIO}")
    check_place(path, overwrite, files_read(history, recipe_for(scenario)))


def files_read(history: HistorySource, recipe: Recipe) -> list[Path]:
    """The history, the scenario's file and those that it is based on, as far as they are files."""
    documents = [recipe.root, *(change.keys for change in recipe.changes if change.keys)]
    names = [history, *(document.source for document in documents)]
    return [Path(name).resolve() for name in names if isinstance(name, str | os.PathLike) and os.path.isfile(name)]


def check_place(path: Path, overwrite: bool, sources: list[Path]) -> None:
    """Raise InputError unless `path` is free, or may be replaced and is none of `sources`."""
    require_room(path)
    target = Path(os.path.realpath(path))
    if path.suffix.lower() not in SUFFIXES or target.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a scenario is written as YAML or JSON. Give a name that ends in .yaml or .json.")
    if target.exists() and any(source.exists() and target.samefile(source) for source in sources):
        raise InputError(f"{path}: the fit is made from this file, so it is left alone. Choose another name.")
    refuse_to_replace(path, overwrite)


def reference(base: Path, written: Path) -> str:
    """How a file at `written` names another, whose path is resolved."""
    bundled = bundled_scenarios().get(base.stem)
    if bundled and bundled.resolve() == base:
        return base.stem
    try:
        return Path(os.path.relpath(base, written.parent.resolve())).as_posix()
    except ValueError:  # they are on different drives
        return base.as_posix()
