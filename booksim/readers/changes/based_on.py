"""Read a scenario file, and the chain of files that it is based on."""

from pathlib import Path

from booksim.errors import InputError
from booksim.readers.bundled import bundled_scenarios, find_scenario
from booksim.readers.cells.text import read_text
from booksim.readers.changes.recipe import Change, Recipe
from booksim.readers.document import MAX_SCENARIO_BYTES, Document, read_document
from booksim.readers.topaloglu import is_benchmark, read_benchmark

BASED_ON = "based_on"

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")


def read_scenario_file(path: Path) -> Document:
    """One file's own keys. Raises InputError."""
    if path.suffix.lower() in _TABLE_SUFFIXES:
        raise InputError(f"{path}: this is a table. Give the scenario file that names it; see 'booksim init --tables'.")
    text = read_text(path, MAX_SCENARIO_BYTES)
    document = read_benchmark(path, text) if is_benchmark(path, text) else read_document(path, text)
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: expected a scenario with horizon, legs, products and segments. See 'booksim init'.")
    document.data.setdefault("name", path.stem)
    return document


def recipe_of(document: Document) -> Recipe:
    """Follow `based_on` to a scenario that has none. Raises InputError for a missing file or a circle."""
    changes: list[Change] = []
    chain = [Path(document.source)]
    while BASED_ON in document.data:
        path = _base_path(document)
        if path.resolve() in (earlier.resolve() for earlier in chain):
            circle = " -> ".join(file.name for file in (*chain, path))
            raise _fault(document, f"the files are based on each other in a circle: {circle}. Remove one {BASED_ON}.")
        del document.data[BASED_ON]
        changes.insert(0, Change(keys=document))
        chain.append(path)
        document = read_scenario_file(path)
    return Recipe(document, changes)


def _base_path(document: Document) -> Path:
    name = document.data[BASED_ON]
    if not isinstance(name, str | Path) or not str(name).strip():
        raise _fault(document, "expected the path of one scenario file, such as base.yaml.")
    path = document.folder / str(name).replace("\\", "/")
    if path.is_file():
        return path
    if name in bundled_scenarios():
        return find_scenario(Path(name))
    raise _fault(document, f"there is no file {path}. Give a path relative to this file, or a bundled scenario's name.")


def _fault(document: Document, problem: str) -> InputError:
    return InputError(f"{document.locate((BASED_ON,))}: {BASED_ON}: {problem}")
