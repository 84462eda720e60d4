"""`--set PATH=VALUE`: change scenario data before it is validated."""

import copy
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from booksim.errors import InputError, suggest
from booksim.model.schema.fields import Place
from booksim.readers.document import Document, parse

Overrides = Mapping[str, Any] | Iterable[str]
"""Values by path, or texts of the form PATH=VALUE."""

_REPLACES = {"rate": "demand", "demand": "rate"}


def as_pairs(overrides: Overrides) -> list[tuple[str, Any]]:
    """Return (path, value) for each override. A value given as PATH=VALUE is read as YAML."""
    if isinstance(overrides, Mapping):
        return list(overrides.items())
    pairs = []
    for text in [overrides] if isinstance(overrides, str) else overrides:
        path, equals, value = text.partition("=")
        if not (equals and path.strip() and value.strip()):
            raise InputError(f"--set {text}: expected PATH=VALUE, such as legs.L1.capacity=40.")
        pairs.append((path.strip(), parse(value, f"--set {path}")))
    return pairs


def steps_of(path: str) -> list[str]:
    """Split a path. A step is a key, an entry's id, a position from 0, or * for all."""
    steps = [step for step in re.sub(r"\[([^\]]*)\]", r".\1", path).split(".") if step]
    if not steps:
        raise InputError(f"--set {path}: expected a path, such as legs.L1.capacity.")
    return steps


def apply_override(document: Document, path: str, value: Any) -> None:
    """Set the value at `path`."""
    steps = steps_of(path)
    for holder, place in list(_targets(document.data, steps, (), path)):
        holder[place[-1]] = copy.deepcopy(value)
        document.origins = {known: origin for known, origin in document.origins.items() if known[: len(place)] != place}
        document.origins[place] = f"{document.source}, --set {path}"
        if place[0] == "segments" and len(place) == 3 and place[-1] in _REPLACES:
            holder.pop(_REPLACES[str(place[-1])], None)


def _targets(node: Any, steps: list[str], place: Place, path: str) -> Iterator[tuple[Any, Place]]:
    keys, rest = _keys(node, steps, path)
    for key in keys:
        if not rest:
            yield node, (*place, key)
            continue
        if isinstance(node, dict) and node.get(key) is None:
            node[key] = {}
        yield from _targets(node[key], rest, (*place, key), path)


def _keys(node: Any, steps: list[str], path: str) -> tuple[list[Any], list[str]]:
    """The entries of `node` that the path's next step picks, and the steps after it."""
    if isinstance(node, dict):
        named: dict[str, Any] = {str(key): key for key in node}
    elif isinstance(node, list):
        named = {str(item["id"]): at for at, item in enumerate(node) if isinstance(item, dict) and "id" in item}
    else:
        raise InputError(
            f"--set {path}: there is nothing called '{steps[0]}' inside the value '{node}'. Shorten the path."
        )
    if steps[0] == "*":
        return list(node) if isinstance(node, dict) else list(range(len(node))), steps[1:]
    for length in range(1, len(steps) + 1):  # an id may hold dots
        if (name := ".".join(steps[:length])) in named:
            return [named[name]], steps[length:]
    if isinstance(node, dict):
        return [steps[0]], steps[1:]
    if steps[0].isdecimal() and int(steps[0]) < len(node):
        return [int(steps[0])], steps[1:]
    raise InputError(f"--set {path}: no entry '{steps[0]}'. {suggest(steps[0], named or map(str, range(len(node))))}")
