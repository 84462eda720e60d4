"""Load a scenario from a file, a bundled name or plain data."""

import contextlib
import copy
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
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
from booksim.readers.overrides import Overrides, apply_override, as_pairs, steps_of
from booksim.readers.tables import TABLE_KEYS, load_tables
from booksim.readers.topaloglu import is_benchmark, read_benchmark

ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]


@doing("loading the scenario")
def load_scenario(
    source: ScenarioSource, *, capacity: float = 1.0, demand: float = 1.0, overrides: Overrides = ()
) -> Scenario:
    """Read and validate a scenario.

    `source` is a path, a bundled scenario's name, a dict in the scenario format, or a Scenario. `overrides` are
    applied first, as by --set; then `capacity` and `demand` multiply the seats and the demand.

    Raises InputError, whose message names the file, the line and the mend.
    """
    changes = as_pairs(overrides)
    if isinstance(source, Scenario) and not changes and capacity == demand == 1:
        return source
    document = _document(source)
    try:
        scenario = _resolve(document, changes).scaled(capacity, demand)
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
        raise explain(_document(source), error) from None


def _resolve(document: Document, changes: list[tuple[str, Any]]) -> Scenario:
    """Read the tables and build the airline, applying each override as soon as what it points at exists."""

    def apply(ready: Callable[[list[str]], bool]) -> None:
        for change in [change for change in changes if ready(steps_of(change[0]))]:
            apply_override(document, *change)
            changes.remove(change)

    apply(lambda steps: len(steps) == 1 or steps[0] not in (*TABLE_KEYS, "segments"))
    load_tables(document)
    apply(lambda steps: steps[0] in document.data)
    if is_airline(document.data):
        build_airline(document)
    apply(lambda steps: True)
    return Scenario.model_validate(document.data | ({"warnings": document.warnings} if document.warnings else {}))


def _document(source: ScenarioSource) -> Document:
    if isinstance(source, Scenario):
        return Document(source.to_dict(), source.name)
    if isinstance(source, Mapping):
        return Document(copy.deepcopy(dict(source)), str(source.get("name", "scenario")))
    path = find_scenario(Path(source))
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path}: this is a table. Give the scenario file that names it; see 'booksim init --tables'.")
    text = read_text(path, MAX_SCENARIO_BYTES)
    document = read_benchmark(path, text) if is_benchmark(path, text) else read_document(path, text)
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: expected a scenario with horizon, legs, products and segments. See 'booksim init'.")
    document.data.setdefault("name", path.stem)
    return document
