"""Scenario data as YAML that a person can read."""

from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from booksim.activity import doing

Remarks = Mapping[tuple[object, ...], str]
"""Comments, each by the keys that lead to its value."""

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NEVER_WRAP = 10**6
"""A line width that no row reaches."""
_INDENT = "  "
_REMARK_COLUMN = 32


@doing("writing YAML")
def yaml_text(data: dict[str, Any], width: int = _NEVER_WRAP, remarks: Remarks | None = None) -> str:
    """YAML with one line for each row, class and customer type, unless that is wider than `width` or has remarks."""
    layout = _Layout(width, remarks or {})
    return "".join(f"{line}\n" for key, value in data.items() for line in layout.lines(f"{key}:", value, (key,)))


class _Layout:
    """Chooses, for each value, between one line, a few filled lines, and a block with a line for each of its parts."""

    def __init__(self, width: int, remarks: Remarks) -> None:
        self._width = width
        self._remarks = remarks
        self._holding_remarks = {place[:length] for place in remarks for length in range(len(place))}

    def lines(self, lead: str, value: Any, place: tuple[object, ...]) -> list[str]:
        """`lead` is a key with its colon, or a list's dash. The lines are not yet indented."""
        is_collection = isinstance(value, dict | list) and bool(value)
        if is_collection and (place in self._holding_remarks or (len(place) == 1 and _is_table(value))):
            return self._block(lead, value, place)
        line = f"{lead} {_one_line(value)}"
        room = self._width - len(_INDENT) * (len(place) - 1)
        if not is_collection or len(line) <= room:
            remark = self._remarks.get(place)
            column = _REMARK_COLUMN - len(_INDENT) * (len(place) - 1)
            return [f"{line:{column}}  # {remark}" if remark else line]
        if any(isinstance(part, dict | list) for part in _parts(value)):
            return self._block(lead, value, place)
        return list(_filled(lead, value, room))

    def _block(self, lead: str, value: Any, place: tuple[object, ...]) -> list[str]:
        inner = []
        if isinstance(value, dict):
            for key, part in value.items():
                inner += self.lines(f"{_one_line(key)}:", part, (*place, key))
        else:
            for position, part in enumerate(value):
                inner += self.lines("-", part, (*place, position))
        first = f"- {inner.pop(0)}" if lead == "-" else lead
        return [first, *(_INDENT + line for line in inner)]


def _parts(collection: Any) -> Any:
    return collection.values() if isinstance(collection, dict) else collection


def _is_table(collection: Any) -> bool:
    return all(isinstance(part, dict) for part in _parts(collection))


def _filled(lead: str, collection: Any, room: int) -> Iterator[str]:
    """A collection of scalars in brackets, with as many on each line as there is room for."""
    if isinstance(collection, dict):
        opening, closing = "{}"
        words = [f"{_one_line(key)}: {_one_line(part)}" for key, part in collection.items()]
    else:
        opening, closing = "[]"
        words = [_one_line(part) for part in collection]
    line = f"{lead} {opening}{words[0]}"
    for word in words[1:]:
        if len(f"{line}, {word},") > room:
            yield f"{line},"
            line = _INDENT + word
        else:
            line += f", {word}"
    yield line + closing


def _one_line(value: Any) -> str:
    """Dumped inside a list, since a lone scalar may get a line that ends the document."""
    in_list: str = yaml.dump(
        [value], Dumper=_DUMPER, default_flow_style=True, sort_keys=False, width=_NEVER_WRAP, allow_unicode=True
    )
    return in_list.strip().removeprefix("[").removesuffix("]")
