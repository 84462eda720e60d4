"""`--set PATH=VALUE`: change scenario data before it is validated."""

import copy
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from booksim.errors import InputError, suggest
from booksim.model.schema.fields import Place
from booksim.readers.document import Document, parse

Overrides = Mapping[str, Any] | Iterable[str]
"""Values by path, or texts of the form PATH=VALUE."""

_ALL = "*"
_BRACKETED_STEP = re.compile(r"\[([^\]]*)\]")
_OTHER_SIZE_KEY: dict[str | int, str] = {"rate": "demand", "demand": "rate"}
"""A segment's size is given by one of two keys, so setting either removes the other."""


class Override(NamedTuple):
    """A value, and the path to put it at."""

    path: str
    value: Any


def parse_overrides(overrides: Overrides) -> list[Override]:
    """Overrides in any of their forms, as a list."""
    if isinstance(overrides, Mapping):
        return [Override(path, value) for path, value in overrides.items()]
    if isinstance(overrides, str):
        return [_parse_override(overrides)]
    return [_parse_override(text) for text in overrides]


def _parse_override(text: str) -> Override:
    """Read PATH=VALUE. The value is YAML."""
    path, equals, value = text.partition("=")
    if not (equals and path.strip() and value.strip()):
        raise InputError(f"--set {text}: expected PATH=VALUE, such as legs.L1.capacity=40.")
    return Override(path.strip(), parse(value, f"--set {path}"))


def steps_of(path: str) -> list[str]:
    """Split a path. A step is a key, an entry's id, a position from 0, or * for all."""
    dotted = _BRACKETED_STEP.sub(r".\1", path)  # legs[0] is legs.0
    steps = [step for step in dotted.split(".") if step]
    if not steps:
        raise InputError(f"--set {path}: expected a path, such as legs.L1.capacity.")
    return steps


def apply_override(document: Document, override: Override) -> None:
    """Set the value at every place that the path picks."""
    path = override.path
    targets = list(_targets(document.data, steps_of(path), (), path))
    for container, place in targets:
        key = place[-1]
        container[key] = copy.deepcopy(override.value)
        _replace_origin(document, place, f"{document.source}, --set {path}")
        is_segment_key = place[0] == "segments" and len(place) == 3
        if is_segment_key and key in _OTHER_SIZE_KEY:
            container.pop(_OTHER_SIZE_KEY[key], None)


def _replace_origin(document: Document, place: Place, origin: str) -> None:
    """Note where the value at `place` came from, and forget the origins of all that it replaced."""
    depth = len(place)
    document.origins = {other: source for other, source in document.origins.items() if other[:depth] != place}
    document.origins[place] = origin


def _targets(node: Any, steps: list[str], place: Place, path: str) -> Iterator[tuple[Any, Place]]:
    """Each place that `steps` lead to from `node`, with the dict or list that holds it. Missing dicts are made."""
    keys, later_steps = _follow_step(node, steps, path)
    for key in keys:
        if not later_steps:
            yield node, (*place, key)
            continue
        if isinstance(node, dict) and node.get(key) is None:
            node[key] = {}
        yield from _targets(node[key], later_steps, (*place, key), path)


def _follow_step(node: Any, steps: list[str], path: str) -> tuple[list[Any], list[str]]:
    """The keys or positions in `node` that the path's next step picks, and the steps after it."""
    step, *later_steps = steps
    if not isinstance(node, dict | list):
        raise InputError(f"--set {path}: there is nothing called '{step}' inside the value '{node}'. Shorten the path.")
    if step == _ALL:
        every_key = list(node) if isinstance(node, dict) else list(range(len(node)))
        return every_key, later_steps

    key_of_name = _keys_by_name(node)
    for length in range(1, len(steps) + 1):  # an id may hold dots, and so span several steps
        name = ".".join(steps[:length])
        if name in key_of_name:
            return [key_of_name[name]], steps[length:]

    if isinstance(node, dict):  # a new key
        return [step], later_steps
    if step.isdecimal() and int(step) < len(node):
        return [int(step)], later_steps
    known = list(key_of_name) or [str(position) for position in range(len(node))]
    raise InputError(f"--set {path}: no entry '{step}'. {suggest(step, known)}")


def _keys_by_name(node: dict[Any, Any] | list[Any]) -> dict[str, Any]:
    """A dict's keys by their text, or a list's positions by the ids of its entries."""
    if isinstance(node, dict):
        return {str(key): key for key in node}
    return {str(item["id"]): position for position, item in enumerate(node) if isinstance(item, dict) and "id" in item}
