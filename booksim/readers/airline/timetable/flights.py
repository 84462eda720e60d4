"""The flights of the scenario's date and of the days around it, put on one clock.

The legs of the scenario are those that leave on its date. A passenger who flies on the next day takes a seat on the
same flight of the scenario's date, as if each day were like the last. If there is none, that flight becomes a leg too.
"""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

from booksim.errors import some_of
from booksim.model.schema.fields import ScenarioError
from booksim.model.schema.parts import Leg
from booksim.readers.airline.parts import Airline, Seller
from booksim.readers.airline.timetable.lookups import Fleet, Zones
from booksim.readers.airline.timetable.naming import leg_ids
from booksim.readers.airline.timetable.rows import TimetableRow
from booksim.readers.airline.timetable.selection import LONGEST_FLIGHT, Calendar, check_carriers, rows_on_sale
from booksim.readers.cells.dates import WEEKDAYS
from booksim.readers.cells.times import DAY, HOUR, Clock, parse_clock

_SECONDS_A_MINUTE = 60


class Flight(NamedTuple):
    """One departure of a leg. Times are in minutes."""

    leg: Leg
    """Whose seats it sells. The capacity is yet to be filled in."""
    departs: float
    """On the clock that all flights share."""
    local_departure: int
    """After midnight at its origin."""
    minutes: float
    """Its duration."""
    day: int
    """Its date, in days after the scenario's."""
    row: int
    """The leg's row of the timetable."""
    seller: Seller


@dataclass
class Timetable:
    """Every carrier's flights, in the order of their rows."""

    airline: Airline
    flights: list[Flight]
    notes: list[str]
    warnings: list[str]

    def legs(self, connected: Collection[str]) -> dict[int, dict[str, Any]]:
        """By row, in the scenario format: the legs of the scenario's date, and those `connected` of other days."""
        fleet = Fleet(self.airline.aircraft)
        legs = {flight.row: flight.leg for flight in self.flights if flight.day == 0 or flight.leg.id in connected}
        entries = {row: legs[row].model_dump(exclude_none=True) for row in sorted(legs)}
        return {row: entry | {"capacity": fleet.seats(self.airline.legs[row], row)} for row, entry in entries.items()}

    def seatless_rivals(self) -> set[Seller]:
        """Those that have no seat on any flight of the scenario's date."""
        fleet = Fleet(self.airline.aircraft)

        def has_seats(row: int) -> bool:
            seats = fleet.seats(self.airline.legs[row], row)
            return any(seats.values()) if isinstance(seats, dict) else seats > 0

        flights = [flight for flight in self.flights if flight.day == 0 and flight.seller != self.airline.airline]
        with_seats = {flight.seller for flight in flights if has_seats(flight.row)}
        return {flight.seller for flight in flights} - with_seats

    def warnings_about(self, connected: Collection[str]) -> list[str]:
        """All warnings, given the legs that itineraries use."""
        of_the_day = {flight.leg.id for flight in self.flights if flight.day == 0}
        borrowed = sorted(set(connected) - of_the_day)
        if not borrowed:
            return self.warnings
        return [
            *self.warnings,
            f"These flights don't operate on {self.airline.date}, but take its connecting passengers on another day. "
            "They are simulated without that day's own demand, so their seats are too easy to get: "
            f"{some_of(borrowed)}.",
        ]


class _Times(NamedTuple):
    departs: Clock
    arrives: Clock


class _Departure(NamedTuple):
    """A `Flight` before its leg is known."""

    departs: float
    local_departure: int
    minutes: float
    day: int


def read_timetable(airline: Airline) -> Timetable:
    """Raises InputError or ScenarioError for times that are missing, ambiguous or impossible."""
    rows, warnings = rows_on_sale(airline)
    warnings += check_carriers(airline, rows)
    times = {number: _times_of(row, number) for number, row in rows.items()}
    dates = {number: date for number, row in rows.items() if (date := times[number].departs.date or row.date)}
    calendar = Calendar(airline, rows, dates)
    zones = Zones(airline.airports, is_dated=airline.date is not None or bool(dates))
    warnings += calendar.warnings() + _check_clocks(airline, times, zones)

    departures = {number: _departures(row, number, times[number], calendar, zones) for number, row in rows.items()}
    of_the_day = {number: rows[number] for number, own in departures.items() if any(one.day == 0 for one in own)}
    if not of_the_day:
        raise _nothing_flies(airline, rows.values(), dates.values())
    flights = _flights(rows, departures, of_the_day, airline.airline)

    notes = []
    if len(of_the_day) < len(rows) and airline.date:
        weekday = WEEKDAYS[airline.date.weekday()].title()
        notes.append(f"{len(of_the_day):,} of the timetable's {len(rows):,} rows operate on {weekday} {airline.date}.")
    return Timetable(airline, flights, notes, warnings)


def _flights(
    rows: dict[int, TimetableRow],
    departures: dict[int, list[_Departure]],
    of_the_day: dict[int, TimetableRow],
    airline: str | None,
) -> list[Flight]:
    """Give each departure the leg whose seats it sells."""

    def flight_of(row: TimetableRow) -> tuple[str | None, ...]:
        return row.carrier, row.number, row.origin, row.destination

    row_of_flight: dict[tuple[str | None, ...], int] = {}
    for number in (*of_the_day, *(number for number, own in departures.items() if own)):
        row_of_flight.setdefault(flight_of(rows[number]), number)
    ids = leg_ids(of_the_day)
    ids |= leg_ids({number: rows[number] for number in row_of_flight.values() if number not in ids}, set(ids.values()))
    legs = {number: _leg(rows[number], name) for number, name in ids.items()}

    flights = []
    for number, own in departures.items():
        if own:
            row = number if number in of_the_day else row_of_flight[flight_of(rows[number])]
            seller = airline and (rows[row].carrier or airline)
            flights += [Flight(legs[row], *departure, row, seller) for departure in own]
    return flights


def _leg(row: TimetableRow, name: str) -> Leg:
    shared = row.model_dump(include={"origin", "destination", "distance", "departs", "arrives", "carrier"})
    return Leg.model_validate(
        shared | {"id": name, "capacity": 0, "flight": None if row.number == name else row.number}
    )


def _times_of(row: TimetableRow, number: int) -> _Times:
    times = _Times(_read_clock(row.departs, number, "departs"), _read_clock(row.arrives, number, "arrives"))
    if times.arrives.date and not (times.departs.date or row.date):
        raise ScenarioError(
            ("legs", number, "departs"), "some times have a date and some don't. Give all a date, or none."
        )
    return times


def _read_clock(text: str | None, row: int, key: str) -> Clock:
    place = ("legs", row, key)
    if text is None:
        raise ScenarioError(place, f"the leg has no '{key}' time, which itineraries are built from. Add it.")
    try:
        return parse_clock(text)
    except ValueError as error:
        raise ScenarioError(place, f"{error}.") from None


def _check_clocks(airline: Airline, times: dict[int, _Times], zones: Zones) -> list[str]:
    """Without the airports' zones, times with an offset from UTC cannot be set beside local ones."""
    offsets = {clock.utc_offset for own in times.values() for clock in own}
    if zones.are_known or offsets <= {None}:
        return []
    for number, own in times.items():
        for key, clock in own._asdict().items():
            if clock.utc_offset is None:
                problem = (
                    "this time is local, but others are given against UTC. Add the airports' zones, as airports: iata."
                )
                raise ScenarioError(("legs", number, key), problem)
    if offsets == {0} and any(tastes.time_of_day for tastes in airline.customer_types.values()):
        return [
            "The times are in UTC and no airport has a zone, so preferred_times count in UTC. Add 'airports: iata'."
        ]
    return []


def _departures(row: TimetableRow, number: int, times: _Times, calendar: Calendar, zones: Zones) -> list[_Departure]:
    days = calendar.days_of(number, row)
    if not days:
        return []
    origin_zone = zones.of(row.origin, ("legs", number, "from"))
    destination_zone = zones.of(row.destination, ("legs", number, "to"))
    departures = []
    for day in days:
        moment = _moment(times.departs, day, origin_zone)
        departs = moment.timestamp() / _SECONDS_A_MINUTE
        local_day = day
        local_departure = times.departs.minutes
        if times.departs.utc_offset is not None and zones.are_known:
            local = moment.astimezone(origin_zone)
            local_day = local.date()
            local_departure = local.hour * HOUR + local.minute
        days_after = 0 if calendar.is_one_network else (local_day - calendar.day).days
        minutes = _duration(departs, times.arrives, day, destination_zone)
        departures.append(_Departure(departs, local_departure, minutes, days_after))

    # Around a change of the clocks, a short flight's usual times may not fit. Only the scenario's own day must.
    possible = [departure for departure in departures if 0 < departure.minutes <= LONGEST_FLIGHT]
    for departure in departures:
        if departure not in possible and (departure.day == 0 or not possible):
            raise ScenarioError(
                ("legs", number, "arrives"),
                f"from {times.departs} to {times.arrives} makes a flight of {departure.minutes / HOUR:.1f} hours. "
                "Check the zones in 'airports', and that neither time has moved without the other.",
            )
    return possible


def _moment(clock: Clock, day: dt.date, zone: dt.tzinfo) -> dt.datetime:
    """`day` and `zone` serve if the time has none of its own."""
    midnight = dt.datetime.combine(clock.date or day, dt.time())
    if clock.utc_offset is not None:
        zone = dt.timezone(dt.timedelta(minutes=clock.utc_offset))
    return (midnight + dt.timedelta(days=clock.days or 0, minutes=clock.minutes)).replace(tzinfo=zone)


def _duration(departs: float, arrives: Clock, day: dt.date, zone: dt.tzinfo) -> float:
    """The minutes from a departure on the shared clock to an arrival on the local clock of `zone`."""
    minutes = _moment(arrives, day, zone).timestamp() / _SECONDS_A_MINUTE - departs
    if arrives.date is not None or arrives.days is not None or 0 <= minutes < DAY:
        return minutes
    # No day is stated, and the flight may run overnight or cross the date line: it lands within 24 hours.
    days_later = -int(minutes // DAY)
    return _moment(arrives._replace(days=days_later), day, zone).timestamp() / _SECONDS_A_MINUTE - departs


def _nothing_flies(airline: Airline, rows: Collection[TimetableRow], dates: Collection[dt.date]) -> ScenarioError:
    if airline.date is None or not rows:
        return ScenarioError(("legs",), "no row is a passenger flight with seats of its own. Add one.")
    known = [*dates, *(day for row in rows for day in (row.valid_from, row.valid_to) if day)]
    span = f" The timetable runs from {min(known)} to {max(known)}." if known else ""
    weekday = WEEKDAYS[airline.date.weekday()].title()
    return ScenarioError(("date",), f"no flight operates on {weekday} {airline.date}.{span} Choose another day.")
