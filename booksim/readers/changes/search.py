"""The places in scenario data that a path of `--set` or `--drop` picks."""

import copy
import re
from collections import defaultdict
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from booksim.errors import InputError, suggest
from booksim.model.schema.cabins import usual_rank
from booksim.model.schema.fields import Place
from booksim.readers.cabins.gathering import SEATED
from booksim.readers.changes.by_carrier import (
    LISTS_WITH_CARRIERS,
    carriers_in,
    give_own_fares,
    is_same,
    own_rows,
    shared_fares,
)
from booksim.readers.document import Document

SET, DROP = "--set", "--drop"

_ALL = "*"
_ROW_NAMES = ("class", "type")
"""A row of fares or of demand goes by its trip and one of these, as in LHR-ZRH:Y."""
_BRACKETED_STEP = re.compile(r"\[([^\]]*)\]")


def steps_of(path: str, flag: str = SET) -> list[str]:
    """Split a path. A step is a key, an entry's name, a position from 0, or a name in which * stands for anything."""
    dotted = _BRACKETED_STEP.sub(r".\1", path)  # legs[0] is legs.0
    steps = [step for step in dotted.split(".") if step]
    if not steps:
        example = "legs.L1.capacity" if flag == SET else "legs.L1"
        raise InputError(f"{flag} {path}: expected a path, such as {example}.")
    return steps


def leads_to_a_cabin(steps: list[str]) -> bool:
    """Whether a path leads to one cabin's seats, as legs.L1.capacity.J does."""
    return steps[0] in SEATED and steps[2:][-2:-1] == ["capacity"]


class Search(NamedTuple):
    """A path, the flag that it was given with, and the scenario data that it leads into."""

    flag: str
    path: str
    data: dict[str, Any]
    takes_positions: bool = True

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.flag} {self.path}: {problem}")


def places_picked(data: Any, search: Search) -> list[tuple[Any, Place]]:
    """The `_targets` of a whole path. One that names a cabin passes over the legs without it, and adds it to none."""
    steps = steps_of(search.path, search.flag)
    if not leads_to_a_cabin(steps):
        return list(_targets(data, steps, (), search))
    *to_capacity, cabin = steps
    picked: list[tuple[Any, Place]] = []
    known: dict[str, None] = {}
    for leg, place in list(_targets(data, to_capacity, (), search)):
        if isinstance(leg, dict) and isinstance(leg.get("capacity"), dict):
            cabins = leg["capacity"] = copy.copy(leg["capacity"])
            known.update(dict.fromkeys(map(str, cabins)))
            picked += [(cabins, (*place, name)) for name in _cabins_called(cabin, cabins)]
    if not picked:
        hint = f"{suggest(cabin, known)} " if known else ""
        whole = f"{'.'.join(to_capacity)}={{{cabin}: 12, Y: 108}}"
        raise search.fault(f"unknown cabin '{cabin}'. {hint}To give a leg other cabins, set them all, as '{whole}'.")
    return picked


def _cabins_called(step: str, cabins: dict[Any, Any]) -> list[Any]:
    """Failing its own name, a cabin goes by its other usual ones, since one table may write both J12 and C12."""
    named = [name for name in cabins if fnmatchcase(str(name), step)]
    rank = usual_rank(step)
    return named or [name for name in cabins if rank is not None and usual_rank(str(name)) == rank][:1]


def _targets(node: Any, steps: list[str], place: Place, search: Search) -> Iterator[tuple[Any, Place]]:
    """Each place that `steps` lead to from `node`, with the dict or list that holds it.

    What lies on the way is copied, since other documents may share it. For --set, missing dicts are made.
    """
    if len(place) == 1 and place[0] in LISTS_WITH_CARRIERS and isinstance(node, list):
        keys, later_steps = _follow_into_rows(str(place[0]), steps, search)
    else:
        keys, later_steps = _follow_step(node, steps, search)
    for key in keys:
        if not later_steps:
            yield node, (*place, key)
            continue
        is_missing = isinstance(node, dict) and node.get(key) is None
        child = {} if is_missing else node[key]
        node[key] = list(child) if isinstance(child, tuple) else copy.copy(child)
        yield from _targets(node[key], later_steps, (*place, key), search)


def _follow_into_rows(key: str, steps: list[str], search: Search) -> tuple[list[Any], list[str]]:
    """`_follow_step` in the list under a top key. A step that names no entry may be about one carrier's, as AL2:*."""
    try:
        return _follow_step(search.data[key], steps, search)
    except InputError:
        carrier = _carrier_before(steps[0], search.data)
        if carrier is None:
            raise
    positions = own_rows(search.data, key, carrier)
    if not positions:
        raise search.fault(f"{carrier} has no {key} of its own.")
    return _follow_among(search.data[key], positions, steps, search)


def _carrier_before(step: str, data: dict[str, Any]) -> str | None:
    """The carrier that a step starts with, before a colon."""
    name, colon, _ = step.partition(":")
    return next((carrier for carrier in carriers_in(data) if is_same(carrier, name)), None) if colon else None


def _follow_among(
    rows: list[Any], positions: list[int], steps: list[str], search: Search
) -> tuple[list[int], list[str]]:
    """`_follow_step` among some of the rows, with the carrier taken off the step."""
    _, _, name = steps[0].partition(":")
    by_name = search._replace(takes_positions=False)  # AL2:1 is flight 1, or nothing
    picked, later_steps = _follow_step([rows[position] for position in positions], [name, *steps[1:]], by_name)
    return [positions[number] for number in picked], later_steps


def part_shared_fares(document: Document, search: Search) -> None:
    """Before a path changes one carrier's fares, give that carrier its own rows for those that hold for all."""
    top_key, *steps = steps_of(search.path, search.flag)
    carrier = _carrier_before(steps[0], document.data) if top_key == "fares" and steps else None
    if carrier is not None and (shared := shared_fares(document.data, carrier)):
        try:
            picked, _ = _follow_among(document.data["fares"], shared, steps, search)
        except InputError:
            if own_rows(document.data, "fares", carrier):  # which the path may yet pick
                return
            raise
        give_own_fares(document, carrier, picked)


def _follow_step(node: Any, steps: list[str], search: Search) -> tuple[list[Any], list[str]]:
    """The keys or positions in `node` that the path's next step picks, and the steps after it."""
    step, *later_steps = steps
    if not isinstance(node, dict | list):
        raise search.fault(f"there is nothing called '{step}' inside the value '{node}'. Shorten the path.")
    if step == _ALL and node:
        every_key = list(node) if isinstance(node, dict) else list(range(len(node)))
        return every_key, later_steps

    keys_of_name = _keys_by_name(node, search.flag)
    for length in range(1, len(steps) + 1):  # an id may hold dots, and so span several steps
        name = ".".join(steps[:length])
        if keys := keys_of_name.get(name) or _keys_by_other_name(node, name):
            return keys, steps[length:]

    if _ALL in step:
        matching = {key: None for name, keys in keys_of_name.items() if fnmatchcase(name, step) for key in keys}
        if matching:
            return list(matching), later_steps
    elif isinstance(node, dict) and search.flag == SET:  # a new key
        return [step], later_steps
    elif isinstance(node, list) and search.takes_positions and step.isdecimal() and int(step) < len(node):
        return [int(step)], later_steps
    one_name_each = {tuple(keys): name for name, keys in reversed(keys_of_name.items())}
    known = list(reversed(one_name_each.values())) or [str(position) for position in range(len(node))]
    is_new_row = isinstance(node, list) and search.flag == SET and not later_steps
    to_add = " To add one, put the whole list in a file that is based_on this scenario." if is_new_row else ""
    raise search.fault(f"no entry '{step}'. {suggest(step, known)}{to_add}")


def _keys_by_name(node: dict[Any, Any] | list[Any], flag: str) -> dict[str, list[Any]]:
    """A dict's keys by their text, or a list's positions by the names of its entries. Rows may share a name."""
    if isinstance(node, dict):
        return {str(key): [key] for key in node}
    positions = defaultdict[str, list[Any]](list)
    for position, entry in enumerate(node):
        if (name := name_of(entry, flag)) is not None:
            positions[name].append(position)
    return dict(positions) if any(isinstance(entry, dict) and "id" in entry for entry in node) else _any_case(positions)


def _any_case(positions: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Let rows go by their name in capitals too, unless two names differ only in that."""
    if len({name.upper() for name in positions}) < len(positions):
        return positions
    return {spelling: own for name, own in positions.items() for spelling in (name, name.upper())}


def name_of(entry: Any, flag: str = SET) -> str | None:
    """What a path calls an entry of a list, if it has a name."""
    if isinstance(entry, str) and flag == DROP:  # such as one of a class's restrictions
        return entry
    if not isinstance(entry, dict):
        return None
    if "id" in entry:
        return str(entry["id"])
    for key in _ROW_NAMES:
        if {"from", "to", key} <= entry.keys():
            return f"{entry['from']}-{entry['to']}:{entry[key]}"
    return None


def _keys_by_other_name(node: dict[Any, Any] | list[Any], name: str) -> list[int]:
    """The legs that go by a name other than their id: the flight number, perhaps with the carrier and the origin."""
    positions = []
    for position, entry in enumerate(node if isinstance(node, list) else ()):
        if isinstance(entry, dict) and {"id", "from"} <= entry.keys():
            number = entry.get("flight") or entry["id"]
            flights = (str(number), f"{entry.get('carrier') or ''}{number}")
            if name in (*flights, *(f"{flight}/{entry['from']}" for flight in flights)):
                positions.append(position)
    return positions
