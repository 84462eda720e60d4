"""Load a scenario from a file, a bundled name or plain data."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from booksim.errors import InputError
from booksim.model.fields import ScenarioError
from booksim.model.scenario import Scenario
from booksim.readers.bundled import find_scenario
from booksim.readers.document import Document, read_document
from booksim.readers.messages import explain
from booksim.readers.overrides import Overrides, apply_override, as_pairs

ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]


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
    for path, value in changes:
        apply_override(document, path, value)
    try:
        return Scenario.model_validate(document.data).scaled(capacity, demand)
    except (ValidationError, ScenarioError) as error:
        raise explain(document, error) from None


def _document(source: ScenarioSource) -> Document:
    if isinstance(source, Scenario):
        return Document(source.to_dict(), source.name)
    if isinstance(source, Mapping):
        return Document(copy.deepcopy(dict(source)), str(source.get("name", "scenario")))
    path = find_scenario(Path(source))
    document = read_document(path)
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: expected a scenario with horizon, legs, products and segments. See 'booksim init'.")
    document.data.setdefault("name", path.stem)
    return document
