"""YAML and JSON as plain data, with the line of every value.

Every scalar stays text, and the scenario's fields decide what is a number. So `0012`, `NO` and `08:00` survive.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from yaml import MarkedYAMLError, YAMLError, events

from booksim.errors import InputError
from booksim.model.schema.fields import Place

MAX_SCENARIO_BYTES = 50_000_000
MAX_DEPTH = 40
MAX_ALIASED_VALUES = 2_000_000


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
        lines: dict[Place, int] = {}
        try:
            _Builder(self.text.replace("\t", " "), self.source, lines).build()
        except InputError:
            return self.source
        return next((f"{self.source}, line {lines[prefix]}" for prefix in prefixes if prefix in lines), self.source)


def read_document(path: Path, text: str) -> Document:
    """Read a YAML or JSON file. Raises InputError for bad syntax, a repeated key, or input past the limits."""
    return Document(parse(text, str(path), as_json=path.suffix.lower() == ".json"), str(path), text, path.parent)


def parse(text: str, source: str, as_json: bool = False) -> Any:
    """Parse `text`, naming it `source` in errors."""
    if as_json:
        try:
            return json.loads(text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique)
        except json.JSONDecodeError as error:
            raise InputError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}. Mend the syntax.") from None
        except (KeyError, RecursionError):
            text = text.replace("\t", " ")  # JSON is YAML too, and the YAML reader can name the line
    return _Builder(text, source).build()


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise KeyError
    return mapping


class _Builder:
    """Builds data from the parser's events, within the limits on depth and aliases."""

    def __init__(self, text: str, source: str, lines: dict[Place, int] | None = None) -> None:
        self.text, self.source, self.lines = text, source, lines
        self.events: Iterator[Any] = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        self.anchors: dict[str, Any] = {}
        self.aliased = 0

    def build(self) -> Any:
        data, documents = None, 0
        try:
            for event in self.events:
                if isinstance(event, events.DocumentStartEvent):
                    value = self._value(next(self.events), ())
                    documents += value is not None
                    if documents > 1:
                        raise self._fault(event, "a second document starts here. Keep one scenario in a file.")
                    data = data if value is None else value
        except MarkedYAMLError as error:
            raise InputError(self._syntax(error)) from None
        except YAMLError:
            odd = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", self.text)
            line = f", line {self.text.count(chr(10), 0, odd.start()) + 1}" if odd else ""
            raise InputError(
                f"{self.source}{line}: there is a control character. Save the file as plain text."
            ) from None
        return data

    def _syntax(self, error: MarkedYAMLError) -> str:
        line = error.problem_mark.line if error.problem_mark else 0
        begun = error.context_mark.line if error.context_mark else line
        context = f" ({error.context} that starts on line {begun + 1})" if begun != line else ""
        tabbed = "\t" in "".join(self.text.split("\n")[line : line + 1])
        mend = "Indent with spaces, not tabs." if tabbed else "Check the indentation, brackets, commas and quotes."
        return f"{self.source}, line {line + 1}: not valid YAML: {error.problem}{context}. {mend}"

    def _fault(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self.source}, line {event.start_mark.line + 1}: {problem}")

    def _value(self, event: Any, place: Place) -> Any:
        if len(place) > MAX_DEPTH:
            raise self._fault(event, f"nested deeper than the limit of {MAX_DEPTH} levels. Check the brackets.")
        if self.lines is not None:
            self.lines.setdefault(place, event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._fault(
                    event, f"the alias *{event.anchor} has no finished anchor before it. Define it first."
                )
            return self._copy(self.anchors[event.anchor], event, len(place))
        if event.tag not in (None, "!") and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|map|seq)", event.tag):
            raise self._fault(
                event, f"the tag '{event.tag}' is not allowed, since a scenario is plain data. Remove it."
            )
        value: Any
        if isinstance(event, events.ScalarEvent):
            value = None if not event.style and event.value in ("", "~", "null") else event.value
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.events), events.SequenceEndEvent):
                value.append(self._value(item, (*place, len(value))))
        else:
            value = self._mapping(place)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def _mapping(self, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self._fault(event, "a key must be plain text. Check the brackets and colons.")
            key = event.value.strip()
            if key in own:
                raise self._fault(event, f"the key '{key}' is repeated. Keep one of them.")
            if self.lines is not None and event.start_mark:
                self.lines[(*place, key)] = event.start_mark.line + 1
            own[key] = self._value(next(self.events), (*place, key))
        merged = own.pop("<<", [])
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, dict):
                raise self._fault(event, "'<<' merges mappings only. Point it at an anchored mapping.")
            own = base | own
        return own

    def _copy(self, value: Any, event: Any, depth: int) -> Any:
        self.aliased += 1
        if self.aliased > MAX_ALIASED_VALUES or depth > MAX_DEPTH:
            limits = f"{MAX_ALIASED_VALUES:,} values or {MAX_DEPTH} levels"
            raise self._fault(event, f"aliases expand past the limit of {limits}. Use fewer aliases within aliases.")
        if isinstance(value, dict):
            return {key: self._copy(item, event, depth + 1) for key, item in value.items()}
        return [self._copy(item, event, depth + 1) for item in value] if isinstance(value, list) else value
