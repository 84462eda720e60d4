"""Put each leg's and aircraft's cabins in one mapping, where --set can reach them. The data is not yet validated."""

from collections.abc import Callable, Iterator
from typing import Any

from booksim.model.schema.cabins import best_first
from booksim.readers.cabins.configuration import Configuration, read_configuration
from booksim.readers.cells.words import NOT_GIVEN
from booksim.readers.document import Document

SEATED = ("legs", "aircraft")
"""The scenario's keys whose entries have a capacity."""


def gather_cabins(document: Document) -> None:
    """Read configurations that stand as text, and join the rows of a leg that has one for each cabin."""
    change_capacities(document, _as_configuration)
    for key in SEATED:
        rows = document.data.get(key)
        if isinstance(rows, list) and any(isinstance(row, dict) and "cabin" in row for row in rows):
            joined = _joined(rows)
            if len(joined) < len(rows):
                document.renumber(key, joined.keys())
            document.data[key] = list(joined.values())


def capacities(document: Document) -> Iterator[tuple[str, Any]]:
    """The name and the capacity of each leg and aircraft."""
    for key in SEATED:
        entries = document.data.get(key)
        if isinstance(entries, dict) and key == "aircraft":
            yield from ((str(name), seats) for name, seats in entries.items())
        elif isinstance(entries, list):
            yield from ((str(row.get("id")), row.get("capacity")) for row in entries if isinstance(row, dict))


def change_capacities(document: Document, change: Callable[[Any], Any]) -> None:
    """Pass each capacity through `change`. What changes is copied, since other documents may share it."""

    def changed(row: Any) -> Any:
        if not isinstance(row, dict) or "capacity" not in row:
            return row
        capacity = change(row["capacity"])
        return row if capacity is row["capacity"] else row | {"capacity": capacity}

    for key in SEATED:
        entries = document.data.get(key)
        if isinstance(entries, dict) and key == "aircraft":
            document.data[key] = {name: change(seats) for name, seats in entries.items()}
        elif isinstance(entries, list):
            document.data[key] = [changed(row) for row in entries]


def cabin_of(row: Any) -> str | None:
    """The cabin that a row names, if any."""
    cabin = row.get("cabin") if isinstance(row, dict) else None
    name = "" if cabin is None else str(cabin).strip()
    return None if name.casefold() in ("", *NOT_GIVEN) else name


def _as_configuration(capacity: Any) -> Any:
    configuration = read_configuration(capacity) if isinstance(capacity, str) else None
    return capacity if configuration is None else configuration


def _joined(rows: list[Any]) -> dict[int, Any]:
    """By the position of its first row, each leg. Rows are one leg's if they differ only in cabin and capacity."""
    joined: dict[int, Any] = {}
    cabins_by_position: dict[int, dict[str, Any]] = {}
    first_positions: dict[str, int] = {}
    for position, row in enumerate(rows):
        cabin = cabin_of(row)
        leg = {key: value for key, value in row.items() if key != "cabin"} if isinstance(row, dict) else row
        if cabin is None or isinstance(leg.get("capacity"), dict | None):
            joined[position] = leg
            continue
        seats = leg.pop("capacity")
        first = first_positions.setdefault(repr(sorted(leg.items(), key=str)), position)
        if first == position or cabin in cabins_by_position[first]:  # a repeat is refused later, as any repeated id is
            joined[position] = leg
            cabins_by_position[position] = {cabin: seats}
        else:
            cabins_by_position[first][cabin] = seats
    for position, cabins in cabins_by_position.items():
        joined[position]["capacity"] = _capacity_of_rows(cabins)
    return joined


def _capacity_of_rows(cabins: dict[str, Any]) -> dict[str, Any]:
    if len(cabins) == 1:
        return Configuration(cabins)
    *better, last = best_first(cabins)
    return {name: cabins[name] for name in better if cabins[name]} | {last: cabins[last]}
