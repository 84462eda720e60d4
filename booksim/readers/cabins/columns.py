"""A table with a column of seats for each cabin: which headers those are, and what a row of them comes to."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from booksim.model.schema.cabins import usual_rank
from booksim.readers.cabins.configuration import Configuration, all_seats, cabins_with_seats
from booksim.readers.cells.words import NO, plain_text

_WORD = re.compile(r"[A-Z](?![a-z]|[A-Z])|[A-Z]+(?![a-z])|\d*[^\W\d_][^\W_A-Z]*|\d+")
"""It also takes EconomySeats and SeatsJ apart."""
_FOR_SEATS = ("seats", "seat", "capacity", "cap")
_FILLERS = (*_FOR_SEATS, "class", "cabin", "no", "number", "of", "in", "total")
_BARE_LETTERS = ("F", "J", "C", "W", "Y")
"""A header of one of these alone counts only beside one for Y, since F and W may be days of the week."""
_COUNT = re.compile(r"\d*")


def cabin_in(header: str) -> str:
    """The cabin that a column of seats is about: J for seats_J, and First for First Class Seats."""
    return " ".join(word for word in _WORD.findall(header) if word.casefold() not in _FILLERS) or header


def cabin_headers(headers: Mapping[int, str]) -> dict[int, str]:
    """By position, the cabin of each header that is about one cabin's seats. Empty unless there are several."""
    found = {}
    has_bare_y = "Y" in map(str.upper, headers.values())
    for position, header in headers.items():
        name = cabin_in(header)
        says_seats = any(word in header.casefold() for word in _FOR_SEATS)
        if len(name) > 1:
            is_cabin = usual_rank(name) is not None
        else:
            is_cabin = (says_seats and name.isalpha()) or (has_bare_y and name.upper() in _BARE_LETTERS)
        if is_cabin:
            found[position] = name if len(name) > 1 else name.upper()
    return found if len(set(found.values())) == len(found) > 1 else {}


def are_counts(cells: Sequence[Any]) -> bool:
    """Whether each cell is a whole number, or says that there is none."""
    return all(_COUNT.fullmatch(text) or text.casefold() in NO for text in map(plain_text, set(cells)))


def capacity_of(by_cabin: dict[str, float], total: Any) -> Any:
    """A row's capacity, from its cells for the cabins and that for all its seats, which is None if it has none."""
    cabins = cabins_with_seats(by_cabin)
    if total is None:
        return cabins or 0
    if not cabins:
        return total
    configuration = Configuration(cabins)
    configuration.unassigned = (all_seats(total) if isinstance(total, dict) else total) - all_seats(cabins)
    return configuration
