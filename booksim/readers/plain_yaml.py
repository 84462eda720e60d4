"""YAML as plain data whose scalars are text, within limits on its depth and its aliases."""

import re
from collections.abc import Iterator
from typing import Any

import yaml
from yaml import MarkedYAMLError, YAMLError, events

from booksim.errors import InputError
from booksim.model.schema.fields import Place

MAX_DEPTH = 40
MAX_ALIASED_VALUES = 2_000_000
"""Aliases within aliases let a small file stand for more data than memory holds."""

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_PLAIN_TAG = re.compile(r"!|tag:yaml.org,2002:(str|int|float|map|seq)")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NULLS = ("", "~", "null")
_MERGE_KEY = "<<"


def parse_yaml(text: str, source: str) -> Any:
    """`text` as dicts, lists, texts and None. Raises InputError, naming `source` and the line."""
    try:
        return _Builder(text, source).build()
    except MarkedYAMLError as error:
        raise _syntax_error(text, source, error) from None
    except YAMLError:
        raise _character_error(text, source) from None


def lines_of_values(text: str) -> dict[Place, int]:
    """The line of every value, counted from 1. Empty if `text` cannot be read."""
    lines: dict[Place, int] = {}
    try:
        _Builder(text, source="", lines=lines).build()
    except (YAMLError, InputError):
        return {}
    return lines


def _syntax_error(text: str, source: str, error: MarkedYAMLError) -> InputError:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    first_line = error.context_mark.line + 1 if error.context_mark else line
    context = f" ({error.context} that starts on line {first_line})" if first_line != line else ""
    lines_with_tabs = [number for number, content in enumerate(text.split("\n"), start=1) if "\t" in content]
    if line in lines_with_tabs:
        mend = "Indent with spaces, not tabs."
    else:
        mend = "Check the indentation, brackets, commas and quotes."
    return InputError(f"{source}, line {line}: not valid YAML: {error.problem}{context}. {mend}")


def _character_error(text: str, source: str) -> InputError:
    place = source
    character = _CONTROL_CHARACTER.search(text)
    if character:
        line = text.count("\n", 0, character.start()) + 1
        place = f"{source}, line {line}"
    return InputError(f"{place}: there is a control character. Save the file as plain text.")


def _line_of(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Builder:
    """Builds data from the parser's events. Given `lines`, it notes there the line of each value."""

    def __init__(self, text: str, source: str, lines: dict[Place, int] | None = None) -> None:
        self.source = source
        self.lines = lines
        self.events: Iterator[Any] = yaml.parse(text, _LOADER)
        self.anchors: dict[str, Any] = {}
        self.aliased_values = 0

    def build(self) -> Any:
        """The one YAML document that is not empty."""
        data = None
        for event in self.events:
            if not isinstance(event, events.DocumentStartEvent):
                continue
            value = self._value(next(self.events), ())
            if data is None:
                data = value
            elif value is not None:
                raise self._fault(event, "a second document starts here. Keep one scenario in a file.")
        return data

    def _fault(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self.source}, line {_line_of(event)}: {problem}")

    def _value(self, event: Any, place: Place) -> Any:
        """The value that begins with `event`."""
        if len(place) > MAX_DEPTH:
            raise self._fault(event, f"nested deeper than the limit of {MAX_DEPTH} levels. Check the brackets.")
        if self.lines is not None:
            self.lines.setdefault(place, _line_of(event))
        if isinstance(event, events.AliasEvent):
            return self._alias(event, place)
        if event.tag is not None and not _PLAIN_TAG.fullmatch(event.tag):
            problem = f"the tag '{event.tag}' is not allowed, since a scenario is plain data. Remove it."
            raise self._fault(event, problem)

        value: Any
        if isinstance(event, events.ScalarEvent):
            is_null = event.value in _NULLS and not event.style  # a quoted scalar has a style
            value = None if is_null else event.value
        elif isinstance(event, events.SequenceStartEvent):
            value = self._sequence(place)
        else:
            value = self._mapping(place)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def _sequence(self, place: Place) -> list[Any]:
        items: list[Any] = []
        for event in self.events:
            if isinstance(event, events.SequenceEndEvent):
                break
            items.append(self._value(event, (*place, len(items))))
        return items

    def _mapping(self, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self.events:
            if isinstance(event, events.MappingEndEvent):
                break
            if not isinstance(event, events.ScalarEvent):
                raise self._fault(event, "a key must be plain text. Check the brackets and colons.")
            key = event.value.strip()
            if key in mapping:
                raise self._fault(event, f"the key '{key}' is repeated. Keep one of them.")
            if self.lines is not None:
                self.lines[(*place, key)] = _line_of(event)
            mapping[key] = self._value(next(self.events), (*place, key))
        return self._merged(mapping, event)

    def _merged(self, mapping: dict[str, Any], event: Any) -> dict[str, Any]:
        """A mapping with those under its merge key. Its own keys win, then those of earlier mappings."""
        merged = mapping.pop(_MERGE_KEY, [])
        bases = merged if isinstance(merged, list) else [merged]
        for base in bases:
            if not isinstance(base, dict):
                raise self._fault(event, "'<<' merges mappings only. Point it at an anchored mapping.")
            mapping = base | mapping
        return mapping

    def _alias(self, event: Any, place: Place) -> Any:
        if event.anchor not in self.anchors:
            raise self._fault(event, f"the alias *{event.anchor} has no finished anchor before it. Define it first.")
        return self._copy(self.anchors[event.anchor], event, depth=len(place))

    def _copy(self, value: Any, event: Any, depth: int) -> Any:
        """An alias gets a copy, so that an override of one leaves the other alone."""
        self.aliased_values += 1
        if self.aliased_values > MAX_ALIASED_VALUES or depth > MAX_DEPTH:
            limits = f"{MAX_ALIASED_VALUES:,} values or {MAX_DEPTH} levels"
            raise self._fault(event, f"aliases expand past the limit of {limits}. Use fewer aliases within aliases.")
        if isinstance(value, dict):
            return {key: self._copy(item, event, depth + 1) for key, item in value.items()}
        if isinstance(value, list):
            return [self._copy(item, event, depth + 1) for item in value]
        return value
