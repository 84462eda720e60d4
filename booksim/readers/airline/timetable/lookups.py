"""Time zones by airport, and seats by aircraft. Only the rows that a flight needs are checked."""

import datetime as dt
import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from booksim.errors import InputError, suggest
from booksim.model.schema.fields import Place, ScenarioError
from booksim.readers.airline.timetable.rows import ANY, Aircraft, Airport, Listed, SeatsOrCabins, TimetableRow
from booksim.readers.cells.times import parse_zone
from booksim.readers.tables.loader import LOOK_UP_BY_CODE

Entry = TypeVar("Entry", bound=Listed)

_WINTER_DAY = dt.datetime(2025, 1, 15)
_SUMMER_DAY = dt.datetime(2025, 7, 15)
_ICAO_LETTERS = 4


class _List(Generic[Entry]):
    """The rows under a scenario's key, by any of their codes. Letter case counts only where it tells two apart."""

    def __init__(self, key: str, entries: Sequence[Entry], value_of: Callable[[Entry], object]) -> None:
        self.key = key
        self.entries = entries
        self.value_of = value_of
        self.rows = defaultdict[str, list[tuple[int, int, str]]](list)
        for row, entry in enumerate(entries):
            for choice, code in enumerate(entry.codes()):
                if code:
                    self.rows[code.casefold()].append((choice, row, code))

    def find(self, code: str | None) -> int | None:
        """The row for a code, or that for any. Raises InputError or ScenarioError if it is faulty or contradicted."""
        matches = self.rows.get((code or ANY).casefold()) or self.rows.get(ANY, [])
        matches = [match for match in matches if match[2] == code] or matches
        if not matches:
            return None
        first, *others = [row for choice, row, _ in matches if choice == min(matches)[0]]
        for row in (first, *others):
            if fault := self.entries[row].fault:
                raise InputError(fault)
            if self.value_of(self.entries[row]) != self.value_of(self.entries[first]):
                raise ScenarioError((self.key, row, "id"), f"the id '{code}' is repeated. Keep one row for it.")
        return first


class Zones:
    """The airports' time zones. If none is given one, all share a clock."""

    def __init__(self, airports: Sequence[Airport], is_dated: bool) -> None:
        self.airports = _List("airports", airports, lambda airport: airport.time_zone)
        self.is_dated = is_dated
        self.are_known = bool(airports)
        self._found: dict[str, dt.tzinfo] = {}

    def of(self, code: str, place: Place) -> dt.tzinfo:
        """Raises InputError or ScenarioError. `place` is where the timetable names the airport."""
        if not self.are_known:
            return dt.UTC
        if code not in self._found:
            self._found[code] = self._find(code, place)
        return self._found[code]

    def _find(self, code: str, place: Place) -> dt.tzinfo:
        row = self.airports.find(code)
        if row is None:
            raise ScenarioError(place, f"the airport '{code}' has no time zone. Add it to 'airports'.")
        name = self.airports.entries[row].time_zone
        zone_place: Place = ("airports", row, "time_zone")
        if name is None:
            raise ScenarioError(zone_place, f"the airport '{code}' has no time zone. Add one, such as Europe/Zurich.")
        if name.casefold() == LOOK_UP_BY_CODE:
            name = _zone_of_real_airport(code, place)
            zone_place = place
        try:
            zone = parse_zone(name)
        except ValueError as error:
            raise ScenarioError(zone_place, str(error)) from None
        if not self.is_dated and zone.utcoffset(_WINTER_DAY) != zone.utcoffset(_SUMMER_DAY):
            problem = f"{name} has summer time. Add the flights' date to the scenario, as date: 2027-06-15."
            raise ScenarioError(zone_place, problem)
        return zone


def _zone_of_real_airport(code: str, place: Place) -> str:
    name = _real_zones(is_icao=len(code) == _ICAO_LETTERS).get(code.upper())
    if not name:
        mend = f"Correct it, or give its zone, as airports: {{{code}: Europe/Zurich, '{ANY}': {LOOK_UP_BY_CODE}}}."
        raise ScenarioError(place, f"no known airport has the code '{code}'. {mend}")
    return name


@functools.cache
def _real_zones(is_icao: bool) -> dict[str, str]:
    import airportsdata

    return {code: airport["tz"] for code, airport in airportsdata.load("ICAO" if is_icao else "IATA").items()}


class Fleet:
    """The seats of the legs that state none."""

    def __init__(self, aircraft: Sequence[Aircraft]) -> None:
        self.aircraft = _List("aircraft", aircraft, lambda entry: entry.capacity)
        self._read_seats = TypeAdapter[int](SeatsOrCabins).validate_python

    def seats(self, leg: TimetableRow, row: int) -> int | dict[str, int]:
        """Raises InputError or ScenarioError."""
        if leg.capacity is not None:
            return leg.capacity
        found = self.aircraft.find(leg.aircraft)
        if found is None and leg.aircraft is None:
            problem = (
                f"the key 'capacity' is missing. Add it, or give all such legs seats, as aircraft: {{'{ANY}': 150}}."
            )
            raise ScenarioError(("legs", row), problem)
        if found is None:
            known = [entry.id for entry in self.aircraft.entries if entry.id]
            hint = suggest(str(leg.aircraft), known)
            problem = f"the leg has no seats. Give them for its aircraft, as aircraft: {{{leg.aircraft}: 150}}."
            raise ScenarioError(("legs", row, "aircraft"), f"{problem} {hint}" if hint.startswith("Did") else problem)
        seats = self.aircraft.entries[found].capacity
        try:
            return self._read_seats(seats)
        except ValidationError:
            problem = f"expected a whole number of seats, or cabins such as J12Y150, but found '{seats}'."
            raise ScenarioError(("aircraft", found, "capacity"), problem) from None
