"""The timetable: each leg's local times, put on one clock."""

import datetime as dt
from typing import NamedTuple

from booksim.model.schema.fields import Place, ScenarioError
from booksim.model.schema.parts import Leg
from booksim.readers.airline.parts import Airline
from booksim.readers.cells.times import DAY, HOUR, Clock, parse_clock, parse_zone

LONGEST_FLIGHT = 21 * HOUR
"""A longer flight is taken for a mistake in its times or zones."""

_WINTER_DAY = dt.datetime(2025, 1, 15)
_SUMMER_DAY = dt.datetime(2025, 7, 15)
_ANY_DAY = _WINTER_DAY.date()
"""The day of a timetable that names none. Its zones have no summer time, so any day will do."""
_SECONDS_A_MINUTE = 60


class Flight(NamedTuple):
    """A leg and its times, in minutes."""

    leg: Leg
    departs: float
    """On the clock that all flights share."""
    local_departure: int
    """After midnight at its origin."""
    minutes: float
    """Its duration."""


class Timetable(NamedTuple):
    """An airline's flights, in the order of its legs."""

    flights: list[Flight]
    daily: bool
    """Whether they repeat each day, as they do unless their times carry dates."""


class _LocalTimes(NamedTuple):
    departs: Clock
    arrives: Clock


def read_timetable(airline: Airline) -> Timetable:
    """Raises ScenarioError for times that are missing, ambiguous or impossible."""
    zones = {airport.id: parse_zone(airport.time_zone) for airport in airline.airports}
    local_times = [_local_times(leg, row) for row, leg in enumerate(airline.legs)]
    daily = local_times[0].departs.date is None
    if daily and airline.date is None:
        _check_no_summer_time(airline, zones)

    flights = []
    for row, (leg, times) in enumerate(zip(airline.legs, local_times, strict=True)):
        _check_dates(times, daily, row)
        origin_zone = _zone_of(leg.origin, zones, ("legs", row, "from"))
        destination_zone = _zone_of(leg.destination, zones, ("legs", row, "to"))
        day = times.departs.date or airline.date or _ANY_DAY
        departs = _on_shared_clock(times.departs, day, origin_zone)
        minutes = _duration(departs, times.arrives, day, destination_zone)
        _check_duration(times, minutes, row)
        flights.append(Flight(leg, departs, times.departs.minutes, minutes))
    return Timetable(flights, daily)


def _local_times(leg: Leg, row: int) -> _LocalTimes:
    return _LocalTimes(_read_clock(leg.departs, row, "departs"), _read_clock(leg.arrives, row, "arrives"))


def _read_clock(text: str | None, row: int, key: str) -> Clock:
    place = ("legs", row, key)
    if text is None:
        raise ScenarioError(place, f"the leg has no '{key}' time, which itineraries are built from. Add it.")
    try:
        return parse_clock(text)
    except ValueError as error:
        raise ScenarioError(place, f"{error}.") from None


def _zone_of(airport: str, zones: dict[str, dt.tzinfo], place: Place) -> dt.tzinfo:
    """If no airport is given a zone, all share one."""
    if not zones:
        return dt.UTC
    if airport not in zones:
        raise ScenarioError(place, f"the airport '{airport}' has no time zone. Add it to 'airports'.")
    return zones[airport]


def _on_shared_clock(clock: Clock, day: dt.date, zone: dt.tzinfo) -> float:
    """A local time as minutes since 1970 in UTC. `day` serves if the time has no date of its own."""
    midnight = dt.datetime.combine(clock.date or day, dt.time())
    local = midnight + dt.timedelta(days=clock.days or 0, minutes=clock.minutes)
    return local.replace(tzinfo=zone).timestamp() / _SECONDS_A_MINUTE


def _duration(departs: float, arrives: Clock, day: dt.date, zone: dt.tzinfo) -> float:
    """The minutes from a departure on the shared clock to an arrival on the local clock of `zone`."""
    minutes = _on_shared_clock(arrives, day, zone) - departs
    if arrives.date is not None or arrives.days is not None:
        return minutes
    # No day is stated, and the flight may run overnight or cross the date line: it lands within 24 hours.
    days_later = -int(minutes // DAY)
    return _on_shared_clock(arrives._replace(days=days_later), day, zone) - departs


def _check_no_summer_time(airline: Airline, zones: dict[str, dt.tzinfo]) -> None:
    for row, airport in enumerate(airline.airports):
        zone = zones[airport.id]
        if zone.utcoffset(_WINTER_DAY) != zone.utcoffset(_SUMMER_DAY):
            problem = (
                f"{airport.time_zone} has summer time. Add the flights' date to the scenario, as date: 2027-06-15."
            )
            raise ScenarioError(("airports", row, "time_zone"), problem)


def _check_dates(times: _LocalTimes, daily: bool, row: int) -> None:
    if daily:
        stray_date = times.departs.date or times.arrives.date
        consistent = stray_date is None
    else:
        consistent = times.departs.date is not None
    if not consistent:
        problem = "some times have a date and some don't. Give all a date, or none."
        raise ScenarioError(("legs", row, "departs"), problem)


def _check_duration(times: _LocalTimes, minutes: float, row: int) -> None:
    if not 0 < minutes <= LONGEST_FLIGHT:
        problem = (
            f"from {times.departs} to {times.arrives} makes a flight of {minutes / HOUR:.1f} hours. Check the times, "
            "and the zones in 'airports'."
        )
        raise ScenarioError(("legs", row, "arrives"), problem)
