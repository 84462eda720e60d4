"""A scenario's data as read from YAML or JSON, and where each part of it came from.

Every scalar stays text, and the scenario's fields decide what is a number. So `0012`, `NO` and `08:00` survive.
"""

import json
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from booksim.errors import InputError
from booksim.model.schema.fields import Place
from booksim.readers.plain_yaml import lines_of_values, parse_yaml

if TYPE_CHECKING:
    from booksim.readers.tables.reading import Reading

MAX_SCENARIO_BYTES = 50_000_000


class Origin(Protocol):
    """Where a row came from."""

    def locate(self, within: Place) -> str:
        """Name the place of a value within the row."""


@dataclass
class Document:
    """Scenario data, and where each part of it came from."""

    data: Any
    source: str
    text: str = ""
    folder: Path = field(default_factory=Path)
    origins: dict[Place, str | Origin] = field(default_factory=dict)
    """Places whose values came from elsewhere than `text`, such as a table's cell or a --set option."""
    aliases: dict[Place, Place] = field(default_factory=dict)
    """Places that were derived from others."""
    moved: dict[Place, tuple["Document", Place]] = field(default_factory=dict)
    """Rows that have moved up as others were dropped: the document before that, and the row's place in it."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was done with the tables, for `check` to tell."""
    readings: dict[str, "Reading"] = field(default_factory=dict)
    """By top key: the table that its rows were read from."""
    lenders: dict[str, "Document"] = field(default_factory=dict)
    """By top key: the other file that its value was taken from."""
    tables: dict[Any, Any] = field(default_factory=dict)
    """Tables that have been read. Copies share them, so that each file is read once."""

    def copy(self) -> "Document":
        """A document whose top keys and notes can change without this one's. The values are shared."""
        return replace(
            self,
            data=dict(self.data),
            origins=dict(self.origins),
            aliases=dict(self.aliases),
            moved=dict(self.moved),
            warnings=list(self.warnings),
            notes=list(self.notes),
            readings=dict(self.readings),
            lenders=dict(self.lenders),
        )

    def take_keys(self, other: "Document") -> None:
        """Put another document's top keys in place of this one's. A key without a value is removed."""
        for key, value in other.data.items():
            self.forget((key,))
            self.lenders[key] = other.lenders.get(key, other)
            if value is None:
                self.data.pop(key, None)
            else:
                self.data[key] = value

    def folder_of(self, key: str) -> Path:
        """What a path under a top key is relative to."""
        return self.lenders[key].folder if key in self.lenders else self.folder

    def forget(self, place: Place) -> None:
        """Forget where the value at `place`, and all within it, came from."""
        self.origins = {other: origin for other, origin in self.origins.items() if other[: len(place)] != place}
        if len(place) == 1:
            self.lenders.pop(str(place[0]), None)
            self.readings.pop(str(place[0]), None)
            self.moved = {other: earlier for other, earlier in self.moved.items() if other[0] != place[0]}

    def renumber(self, key: str, kept: Collection[int]) -> None:
        """Note that only these positions are left in the list under a top key."""
        before = self.copy()
        self.origins = {place: origin for place, origin in self.origins.items() if place[0] != key}
        for now, earlier in enumerate(kept):
            self.moved[key, now] = (before, (key, earlier))

    def locate(self, place: Place) -> str:
        """Name the file and the line of the value at `place`, or of the nearest thing around it."""
        prefixes = [place[:length] for length in range(len(place), 0, -1)]
        for prefix in prefixes:
            if prefix in self.origins:
                origin = self.origins[prefix]
                return origin if isinstance(origin, str) else origin.locate(place[len(prefix) :])
            if prefix in self.moved:
                before, earlier_place = self.moved[prefix]
                return before.locate(earlier_place + place[len(prefix) :])
            if prefix in self.aliases:
                return self.locate(self.aliases[prefix])
        if place and place[0] in self.lenders:
            return self.lenders[str(place[0])].locate(place)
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
