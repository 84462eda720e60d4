"""Load a scenario from a file, a bundled name or plain data."""

import contextlib
import copy
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from booksim.activity import doing
from booksim.errors import InputError, InputWarning
from booksim.model.schema.fields import ScenarioError
from booksim.model.schema.scenario import Scenario
from booksim.readers.airline.builder import build_airline, is_airline
from booksim.readers.bundled import find_scenario
from booksim.readers.cells.text import read_text
from booksim.readers.document import MAX_SCENARIO_BYTES, Document, read_document
from booksim.readers.messages import explain
from booksim.readers.overrides import Override, Overrides, apply_override, parse_overrides, steps_of
from booksim.readers.tables import TABLE_KEYS, load_tables
from booksim.readers.topaloglu import is_benchmark, read_benchmark

ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]
"""A Scenario, a dict in the scenario format, a path, or a bundled scenario's name."""

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")


@doing("loading the scenario")
def load_scenario(
    source: ScenarioSource, *, capacity: float = 1.0, demand: float = 1.0, overrides: Overrides = ()
) -> Scenario:
    """Read and validate a scenario.

    Input that is valid but looks like a mistake gives an `InputWarning`.

    Args:
        source: A path, a bundled scenario's name, a dict in the scenario format, or a `Scenario`. It is left unchanged.
        capacity: The factor on every leg's seats.
        demand: The factor on every segment's demand.
        overrides: Changes as by `--set`: values by path, such as `{"legs.L1.capacity": 40}`, or texts of the form
            `PATH=VALUE`. They are applied before the two factors.

    Returns:
        The scenario, with its tables read and its products and segments built.

    Raises:
        InputError: The scenario cannot be read or is not valid. The message names the file, the line and the mend.
    """
    changes = parse_overrides(overrides)
    unchanged = not changes and capacity == 1 and demand == 1
    if isinstance(source, Scenario) and unchanged:
        return source
    document = _document_of(source)
    try:
        scenario = _build_scenario(document, changes).scaled(capacity, demand)
    except (ValidationError, ScenarioError) as error:
        raise explain(document, error) from None
    for warning in document.warnings:
        warnings.warn(warning, InputWarning, stacklevel=2)
    return scenario


@contextlib.contextmanager
def located(source: ScenarioSource) -> Iterator[None]:
    """Give the file and line to a fault in `source` that shows only after loading, such as an unknown controller."""
    try:
        yield
    except ScenarioError as error:
        raise explain(_document_of(source), error) from None


def _build_scenario(document: Document, overrides: list[Override]) -> Scenario:
    """Read the tables and build the airline, applying each override as soon as what it points at exists."""
    on_settings = [override for override in overrides if not _points_into_rows(override)]
    on_rows = [override for override in overrides if _points_into_rows(override)]
    _apply_all(document, on_settings)

    load_tables(document)
    on_given_rows = [override for override in on_rows if _top_key(override) in document.data]
    on_built_rows = [override for override in on_rows if _top_key(override) not in document.data]
    _apply_all(document, on_given_rows)

    if is_airline(document.data):
        build_airline(document)
    _apply_all(document, on_built_rows)

    data = dict(document.data)
    if document.warnings:
        data["warnings"] = document.warnings
    return Scenario.model_validate(data)


def _points_into_rows(override: Override) -> bool:
    """Whether an override changes a part of a list that may yet have to be read from a table, or built."""
    top_key, *deeper = steps_of(override.path)
    return bool(deeper) and top_key in (*TABLE_KEYS, "segments")


def _top_key(override: Override) -> str:
    return steps_of(override.path)[0]


def _apply_all(document: Document, overrides: list[Override]) -> None:
    for override in overrides:
        apply_override(document, override)


def _document_of(source: ScenarioSource) -> Document:
    if isinstance(source, Scenario):
        return Document(source.to_dict(), source.name)
    if isinstance(source, Mapping):
        name = str(source.get("name", "scenario"))
        return Document(copy.deepcopy(dict(source)), name)
    return _read_file(find_scenario(Path(source)))


def _read_file(path: Path) -> Document:
    if path.suffix.lower() in _TABLE_SUFFIXES:
        raise InputError(f"{path}: this is a table. Give the scenario file that names it; see 'booksim init --tables'.")
    text = read_text(path, MAX_SCENARIO_BYTES)
    document = read_benchmark(path, text) if is_benchmark(path, text) else read_document(path, text)
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: expected a scenario with horizon, legs, products and segments. See 'booksim init'.")
    document.data.setdefault("name", path.stem)
    return document
