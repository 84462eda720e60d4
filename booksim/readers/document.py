"""A scenario's data as read from YAML or JSON, and where each part of it came from.

Every scalar stays text, and the scenario's fields decide what is a number. So `0012`, `NO` and `08:00` survive.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from booksim.errors import InputError
from booksim.model.schema.fields import Place
from booksim.readers.plain_yaml import lines_of_values, parse_yaml

MAX_SCENARIO_BYTES = 50_000_000


@dataclass
class Document:
    """Scenario data, and where each part of it came from."""

    data: Any
    source: str
    text: str = ""
    folder: Path = field(default_factory=Path)
    origins: dict[Place, str] = field(default_factory=dict)
    """Places whose values came from elsewhere than `text`, such as a table's cell or a --set option."""
    aliases: dict[Place, Place] = field(default_factory=dict)
    """Places that were derived from others."""
    warnings: list[str] = field(default_factory=list)

    def locate(self, place: Place) -> str:
        """Name the file and the line of the value at `place`, or of the nearest thing around it."""
        prefixes = [place[:length] for length in range(len(place), 0, -1)]
        for prefix in prefixes:
            if prefix in self.origins:
                return self.origins[prefix]
            if prefix in self.aliases:
                return self.locate(self.aliases[prefix])
        lines = lines_of_values(_without_tabs(self.text))
        for prefix in prefixes:
            if prefix in lines:
                return f"{self.source}, line {lines[prefix]}"
        return self.source


def read_document(path: Path, text: str) -> Document:
    """Read a YAML or JSON file. Raises InputError for bad syntax, a repeated key, or input past the limits."""
    data = parse(text, str(path), as_json=path.suffix.lower() == ".json")
    return Document(data, str(path), text, path.parent)


def parse(text: str, source: str, as_json: bool = False) -> Any:
    """`text` as dicts, lists, texts and None. Raises InputError, naming it `source`."""
    if not as_json:
        return parse_yaml(text, source)
    try:
        return json.loads(text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}. Mend the syntax.") from None
    except (_RepeatedKeyError, RecursionError):
        pass  # the YAML reader meets the same fault, and can name its line
    return parse_yaml(_without_tabs(text), source)


class _RepeatedKeyError(Exception):
    pass


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _RepeatedKeyError
    return mapping


def _without_tabs(text: str) -> str:
    """JSON is YAML too, once it is indented with spaces."""
    return text.replace("\t", " ")
