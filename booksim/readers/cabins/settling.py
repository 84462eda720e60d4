"""Decide whether a scenario sells by cabin, and give each cabin one name. The data is not yet validated."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from booksim.errors import some_of, suggest
from booksim.model.schema.cabins import ECONOMY, best_first, lowest_cabins, usual_rank
from booksim.model.schema.fields import Place, ScenarioError
from booksim.readers.cabins.configuration import Configuration, all_seats
from booksim.readers.cabins.gathering import cabin_of, capacities, change_capacities
from booksim.readers.cells.words import folded
from booksim.readers.document import Document

_PRICED = ("fares", "products")
"""The scenario's keys whose rows may name a cabin."""


@dataclass
class KnownCabins:
    """What the builds so far have had. A what-if that takes a cabin away thus does not make its name a mistake."""

    names: list[str] = field(default_factory=list)
    lowest: str | None = None
    """What the seats of a leg without cabins count as: the commonest last cabin."""
    are_sold_apart: bool = False
    are_from_tables: bool = False
    """Whether a cabin may go by several names. A scenario that is written out must keep to one."""


def fares_name_cabins(document: Document) -> bool:
    """Whether cabins are to be sold apart. A table that puts all its fares in one cabin does not ask for that."""
    if any(map(cabin_of, _entries(document, "classes").values())):
        return True
    for key in _PRICED:
        named = {cabin and folded(cabin) for cabin in map(cabin_of, _rows(document, key))}
        if len(named) > 1 or (any(named) and key not in document.readings):
            return True
    return False


def settle_cabins(document: Document, known: KnownCabins) -> None:
    """Leave cabins only where they are used, and add to what is `known`. Raises ScenarioError for an unknown one."""
    known.are_sold_apart |= fares_name_cabins(document)
    if not known.are_sold_apart:
        _add_up_configurations(document)
    if known.lowest is None and not lowest_cabins(_layouts(document)):
        _ignore_cabin_columns(document)
    document.warnings += _warnings_about_seats(document)

    speller = _Speller(known, _layouts(document))
    known.are_from_tables |= "fares" in document.data or not document.readings.keys().isdisjoint(("legs", "products"))
    if known.are_from_tables:
        change_capacities(document, speller.of_capacity)
        _respell_mentions(document, speller)
    if lowest := Counter(lowest_cabins(_layouts(document))):
        known.lowest = known.lowest or max(lowest, key=lowest.__getitem__)
    if speller.respelt:
        pairs = [f"'{written}' as '{read}'" for written, read in speller.respelt.items()]
        document.notes.append(f"Cabins are matched by their usual names: {some_of(pairs)}.")


def _rows(document: Document, key: str) -> list[Any]:
    rows = document.data.get(key)
    return rows if isinstance(rows, list) else []


def _entries(document: Document, key: str) -> dict[Any, Any]:
    entries = document.data.get(key)
    return entries if isinstance(entries, dict) else {}


def _names_in(capacity: dict[Any, Any]) -> list[str]:
    return [str(name).strip() for name in capacity]


def _layouts(document: Document) -> list[list[str]]:
    return [_names_in(capacity) for _, capacity in capacities(document) if isinstance(capacity, dict)]


def _add_up_configurations(document: Document) -> None:
    def added_up(capacity: Any) -> Any:
        with contextlib.suppress(TypeError, ValueError):  # what is no number is refused later, with its place
            return all_seats(capacity) if isinstance(capacity, Configuration) else capacity
        return capacity

    if any(isinstance(capacity, Configuration) and len(capacity) > 1 for _, capacity in capacities(document)):
        document.notes.append("The fares are not split between cabins, so each leg's cabins are sold as one.")
    change_capacities(document, added_up)


def _ignore_cabin_columns(document: Document) -> None:
    for key in _PRICED:
        rows = _rows(document, key)
        if key in document.readings and any(map(cabin_of, rows)):
            reading = document.readings[key]
            header = next((header for header, meaning in reading.meanings.items() if meaning == "cabin"), "cabin")
            document.data[key] = [_with_cabin(row, None) for row in rows]
            document.warnings.append(
                f"{reading.path.name}: the column '{header}' is ignored, since each leg is sold as one cabin. Give "
                f"the legs seats, and the {key} prices, in several cabins, or list {header} in the table's 'ignore'."
            )


def _warnings_about_seats(document: Document) -> Iterator[str]:
    by_cabin = [(name, capacity) for name, capacity in capacities(document) if isinstance(capacity, dict)]
    if uneven := [name for name, capacity in by_cabin if isinstance(capacity, Configuration) and capacity.unassigned]:
        yield f"The cabins of {some_of(uneven)} don't add up to the column of all seats. The cabins are used."
    if unusual := [name for name, capacity in by_cabin if best_first(_names_in(capacity)) != _names_in(capacity)]:
        yield (
            f"The cabins of {some_of(unusual)} are in an unusual order. The first counts as the best, and the last is "
            "the default. Write them as {J: 12, Y: 108}."
        )


class _Speller:
    """Gives a cabin the first name that it came by. Two names stay apart if one leg has both."""

    def __init__(self, known: KnownCabins, layouts: list[list[str]]) -> None:
        self.names = known.names
        self.respelt: dict[str, str] = {}
        different = list(dict.fromkeys(map(tuple, layouts)))
        for layout in sorted(different, key=len, reverse=True):
            for name in layout:
                namesake = self._namesake(name)
                is_apart = namesake != name and any(name in other and namesake in other for other in different)
                if namesake is None or is_apart:
                    self.names.append(name)

    def _namesake(self, name: str) -> str | None:
        tests: list[Callable[[str], object]] = [str, folded, usual_rank]
        for test in tests:
            for other in self.names:
                if test(name) is not None and test(name) == test(other):
                    return other
        return None

    def spelling(self, name: str) -> str:
        """The name itself, if it is unknown."""
        namesake = self._namesake(name) or name
        if namesake != name:
            self.respelt[name] = namesake
        return namesake

    def of_capacity(self, capacity: Any) -> Any:
        """A capacity with its cabins respelt."""
        if not isinstance(capacity, dict):
            return capacity
        names = [self.spelling(name) for name in _names_in(capacity)]
        return dict(zip(names, capacity.values(), strict=True)) if len(set(names)) == len(names) else capacity

    def of_mention(self, name: str | None, place: Place) -> str | None:
        """Raises ScenarioError if no leg or aircraft has the cabin."""
        if name is None or name in self.names:
            return name
        if self._namesake(name) is None and usual_rank(name) != ECONOMY:
            hint = suggest(name, self.names) if self.names else "Remove it."
            mend = f"Or give the legs that cabin, as a column '{name} seats' or as capacity: {{{name}: 12, Y: 108}}."
            raise ScenarioError(place, f"unknown cabin '{name}'. {hint} {mend}")
        return self.spelling(name)


def _with_cabin(row: Any, cabin: str | None) -> Any:
    return row | {"cabin": cabin} if isinstance(row, dict) and row.get("cabin") != cabin else row


def _respell_mentions(document: Document, speller: _Speller) -> None:
    def respelt(row: Any, *place: str | int) -> Any:
        return _with_cabin(row, speller.of_mention(cabin_of(row), (*place, "cabin")))

    def with_dislikes_respelt(tastes: Any, name: str) -> Any:
        if not (isinstance(tastes, dict) and isinstance(tastes.get("cabins"), dict)):
            return tastes
        place = ("customer_types", name, "cabins")
        dislikes = {speller.of_mention(str(cabin), (*place, cabin)): value for cabin, value in tastes["cabins"].items()}
        return tastes | {"cabins": dislikes}

    data = document.data
    for key in _PRICED:
        if rows := _rows(document, key):
            data[key] = [respelt(row, key, number) for number, row in enumerate(rows)]
    if classes := _entries(document, "classes"):
        data["classes"] = {name: respelt(rules, "classes", name) for name, rules in classes.items()}
    if types := _entries(document, "customer_types"):
        data["customer_types"] = {name: with_dislikes_respelt(tastes, name) for name, tastes in types.items()}
