"""An aircraft's seats by cabin, as a timetable states them whether or not they are sold apart."""

import re
from collections import Counter
from typing import Any

from booksim.model.schema.cabins import best_first

_CABIN = re.compile(r"(?P<code>LL|PP|[A-Z])\s*(?P<seats>\d{1,3})")
_CABINS = re.compile(rf"(?:{_CABIN.pattern}[\s/,+]*)+")
_FREIGHT = ("LL", "PP")
"""In a configuration, containers and pallets."""


class Configuration(dict[str, Any]):
    """Seats by cabin, best first. They count as one cabin unless the fares name cabins."""

    unassigned: float = 0
    """What the table's column of all seats has beyond its cabins."""


def all_seats(by_cabin: dict[str, Any]) -> float:
    """The seats as one cabin. Raises TypeError or ValueError if some are no number."""
    unassigned = by_cabin.unassigned if isinstance(by_cabin, Configuration) else 0
    return sum(map(float, by_cabin.values())) + unassigned


def cabins_with_seats(by_cabin: dict[str, Any]) -> dict[str, Any]:
    """Best first. A table writes 0 for a cabin that the aircraft lacks."""
    return {name: by_cabin[name] for name in best_first(by_cabin) if by_cabin[name]}


def read_configuration(text: str, is_surely_one: bool = False) -> Configuration | int | None:
    """The cabins of a configuration such as J12Y150VV320. It is 0 if they have no seats, and None if it states none.

    Unless it `is_surely_one`, a single cabin must be Y, since A320 and E190 are aircraft.
    """
    cabins, has_version, _ = text.strip().upper().partition("VV")
    may_be_aircraft = _CABIN.fullmatch(cabins) and not (cabins.startswith("Y") or has_version or is_surely_one)
    if may_be_aircraft or not _CABINS.fullmatch(cabins):
        return None
    seats = Counter[str]()
    for cabin in _CABIN.finditer(cabins):
        if cabin["code"] not in _FREIGHT:
            seats[cabin["code"]] += int(cabin["seats"])
    return Configuration(cabins_with_seats(seats)) or 0
