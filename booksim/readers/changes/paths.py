"""`--set PATH=VALUE` and `--drop PATH`: change scenario data before it is validated."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from booksim.errors import InputError
from booksim.model.arrays import round_half_up
from booksim.model.schema.fields import Place
from booksim.readers.cabins.configuration import all_seats
from booksim.readers.changes.reach import reach_warnings
from booksim.readers.changes.search import DROP, SET, Search, part_shared_fares, places_picked, steps_of
from booksim.readers.document import Document, parse
from booksim.readers.tables import TABLE_KEYS
from booksim.readers.tables.source import FILE_KEY, TableSource

Overrides = Mapping[str, Any] | Iterable[str]
"""Values by path, or texts of the form PATH=VALUE."""

_ADDS, _SUBTRACTS = "+", "-"
"""At the end of a path, as in PATH+=VALUE."""
_USUAL_FIELDS = ("capacity", "fare", "demand", "rate")
"""What a path to a whole row most likely means."""
_REPLACED_KEYS: dict[Place, str] = {
    ("segments", "rate"): "demand",
    ("segments", "demand"): "rate",
    ("legs", "aircraft"): "capacity",
}
"""By list and key: another key that says the same, and so is removed when this one is set."""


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


def is_about_reading(steps: list[str]) -> bool:
    """Whether a path leads to how a table's file is read, as legs.columns.id does."""
    return len(steps) > 1 and steps[0] in TABLE_KEYS and steps[1] in TableSource.model_fields


def moves_a_number(path: str) -> bool:
    """Whether a path is that of += or -=."""
    return path.endswith((_ADDS, _SUBTRACTS))


def apply_override(document: Document, override: Override) -> None:
    """Set the value at every place that the path picks. Raises InputError if it picks none."""
    is_relative = moves_a_number(override.path)
    path = override.path[:-1] if is_relative else override.path
    top_key = steps_of(path)[0]
    if is_about_reading(steps_of(path)) and isinstance(document.data.get(top_key), str):
        document.data[top_key] = {FILE_KEY: document.data[top_key]}
    search = Search(SET, path, document.data)
    part_shared_fares(document, search)
    picked = places_picked(document.data, search)
    document.warnings += reach_warnings(search, (place for _, place in picked))
    for container, place in picked:
        key = place[-1]
        if isinstance(key, int) and isinstance(container, list) and not isinstance(override.value, dict):
            _refuse_a_row(container[key], search)
        if is_relative:
            container[key] = _moved(container, place, override)
        else:
            container[key] = copy.deepcopy(override.value)
        if len(place) == 1 or isinstance(override.value, dict | list):
            document.forget(place)
        document.origins[place] = f"{document.source}, {SET} {path}"
        if len(place) == 3 and (place[0], key) in _REPLACED_KEYS:
            container.pop(_REPLACED_KEYS[place[0], key], None)
    if (
        isinstance(override.value, str)
        and override.value.startswith(_ADDS)
        and not is_relative
        and top_key != "airports"
    ):
        document.warnings.append(
            f"{SET} {path}={override.value} sets the value to {override.value[1:]}. "
            f"To add to it, write {path}+={override.value[1:]}."
        )


def _refuse_a_row(entry: Any, search: Search) -> None:
    if isinstance(entry, dict) and entry:
        field = next((name for name in _USUAL_FIELDS if name in entry), next(iter(entry)))
        raise search.fault(f"that is a whole row. Name its field too, as in {search.path}.{field}.")


def _moved(container: Any, place: Place, override: Override) -> Any:
    """The value at `place` with an amount or a percentage added. Seats stay whole."""
    amount = str(override.value).strip()
    try:
        value = container[place[-1]]
        has_cabins = place[-1] == "capacity" and isinstance(value, dict) and bool(value)
        before = all_seats(value) if has_cabins else float(value)
        step = before * float(amount[:-1]) / 100 if amount.endswith("%") else float(amount)
    except (LookupError, TypeError, ValueError):
        mend = "Both must be numbers, as in fares.*:Q.fare+=10 or +=-5%."
        raise InputError(
            f"{SET} {override.path}={amount}: cannot add this to the value that is there. {mend}"
        ) from None
    if override.path.endswith(_SUBTRACTS):
        step = -step
    if has_cabins:
        return _with_all_seats(value, before + step, in_proportion=amount.endswith("%"))
    return float(round_half_up(before + step)) if "capacity" in place[-2:] else before + step


def _with_all_seats(cabins: dict[str, Any], seats: float, in_proportion: bool) -> dict[str, Any]:
    """A copy that has `seats` in all. The last cabin takes the whole change, or what rounding leaves of it."""
    moved = copy.copy(cabins)
    *better, last = cabins
    if in_proportion and (before := all_seats(cabins)):
        moved.update({name: float(round_half_up(float(cabins[name]) * seats / before)) for name in better})
    moved[last] = float(cabins[last]) + float(round_half_up(seats)) - all_seats(moved)
    return moved


def apply_drops(document: Document, paths: Iterable[str]) -> None:
    """Remove all that the paths pick, at once, so that no position shifts. Raises InputError if one picks nothing."""
    doomed = defaultdict[Place, set[Any]](set)
    for path in paths:
        search = Search(DROP, path, document.data)
        part_shared_fares(document, search)
        places = [place for _, place in places_picked(document.data, search)]
        document.warnings += reach_warnings(search, places)
        for place in places:
            doomed[place[:-1]].add(place[-1])
    for place in sorted(doomed, key=len, reverse=True):
        container = document.data
        for key in place:
            container = container[key]
        if isinstance(container, dict):
            for key in doomed[place]:
                del container[key]
            continue
        kept = [position for position in range(len(container)) if position not in doomed[place]]
        container[:] = [container[position] for position in kept]
        if len(place) == 1:
            document.renumber(str(place[0]), kept)
