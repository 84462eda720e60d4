"""Which rows of a timetable have seats to sell, and on which days around the scenario's date they operate."""

import datetime as dt
import math
from collections.abc import Callable, Mapping

from booksim.errors import some_of, suggest
from booksim.model.schema.fields import ScenarioError
from booksim.readers.airline.parts import Airline, Connections
from booksim.readers.airline.timetable.rows import TimetableRow
from booksim.readers.cells.dates import EVERY_DAY
from booksim.readers.cells.times import DAY, HOUR

LONGEST_FLIGHT = 21 * HOUR
"""A longer flight is taken for a mistake in its times or zones."""

_ANY_DAY = dt.date(2025, 1, 15)
"""The day of a timetable that names none. Its zones have no summer time, so any day will do."""
_DAYS_BEFORE = 2
"""A flight east over the date line lands on the day before, and a date in UTC may be one more off."""
_SPARE_DAYS = 2
"""For time zones, and for a first flight that leaves late in the day."""
_MOST_DAYS_AFTER = 14


def rows_on_sale(airline: Airline) -> tuple[dict[int, TimetableRow], list[str]]:
    """By number, the rows that are legs with seats of their own to sell; and warnings about the others."""
    rows = dict(enumerate(airline.legs))
    first_legs = {(row.carrier, row.number, row.origin) for row in rows.values() if not row.stops}
    reasons: dict[str, Callable[[TimetableRow], object]] = {
        "codeshares, whose seats are on another carrier's flight": lambda row: row.codeshare,
        "services that carry no scheduled passengers": lambda row: not row.carries_passengers(),
        "rows that sum up a flight with stops, whose legs have rows of their own": lambda row: (
            row.stops and (row.carrier, row.number, row.origin) in first_legs
        ),
    }
    warnings = []
    for reason, applies in reasons.items():
        left_out = [rows.pop(number).number for number, row in list(rows.items()) if applies(row)]
        if left_out:
            warnings.append(f"The timetable's {reason}, are left out: {some_of(list(dict.fromkeys(left_out)))}.")
    if with_stops := list(dict.fromkeys(row.number for row in rows.values() if row.stops)):
        warnings.append(
            f"These flights have stops but no rows for their legs, and count as nonstop: {some_of(with_stops)}."
        )
    return rows, warnings


def check_carriers(airline: Airline, rows: Mapping[int, TimetableRow]) -> list[str]:
    """Warn of several carriers without `airline`. Raises ScenarioError if `airline` is none of them."""
    carriers = list(dict.fromkeys(row.carrier for row in rows.values() if row.carrier))
    name = airline.airline
    if name is None:
        if len(carriers) < 2:
            return []
        return [
            f"The timetable has several carriers ({some_of(carriers)}), and all their seats are sold as one airline's. "
            f"To let them compete, give the scenario 'airline: {carriers[0]}'."
        ]
    if not any(row.carrier in (None, name) for row in rows.values()):
        raise ScenarioError(("airline",), f"no leg has the carrier '{name}'. {suggest(name, carriers)}")
    return []


class Calendar:
    """The days on which each row is looked for."""

    def __init__(self, airline: Airline, rows: Mapping[int, TimetableRow], dates: Mapping[int, dt.date]) -> None:
        """`dates` is by row, for those that have one. Raises ScenarioError if the day must be told and isn't."""
        self.dates = dates
        self.is_one_network = airline.date is None and bool(dates)
        """Whether every row has a date and none is picked, so that all are simulated together."""
        self.heeds_periods = airline.date is not None or self.is_one_network
        self.day = airline.date or _ANY_DAY
        offsets = range(-_DAYS_BEFORE, _days_after(airline.connections) + 1)
        self.window = [self.day + dt.timedelta(offset) for offset in offsets]
        if self.is_one_network:
            _check_one_network(rows, dates)
        elif airline.date is None:
            _check_daily(rows)

    def days_of(self, number: int, row: TimetableRow) -> list[dt.date]:
        """The dates, as the row counts them, on which it operates."""
        days = self.window
        if number in self.dates:
            date = self.dates[number]
            days = [date] if self.is_one_network or self.window[0] <= date <= self.window[-1] else []
        return [day for day in days if row.operates_on(day)] if self.heeds_periods else days

    def warnings(self) -> list[str]:
        """If several dates are simulated as one."""
        first, last = min(self.dates.values(), default=None), max(self.dates.values(), default=None)
        if not self.is_one_network or first == last:
            return []
        return [
            f"The timetable runs from {first} to {last}, and all its flights share one departure's demand. "
            f"To simulate one day, give the scenario 'date: {first}'."
        ]


def _days_after(rules: Connections) -> int:
    """How long after the scenario's date an onward flight may leave."""
    longest_wait = min(rules.max_minutes, rules.min_minutes + DAY)
    return min(
        _SPARE_DAYS + math.ceil(max(rules.max_stops, 1) * (LONGEST_FLIGHT + longest_wait) / DAY), _MOST_DAYS_AFTER
    )


def _check_one_network(rows: Mapping[int, TimetableRow], dates: Mapping[int, dt.date]) -> None:
    first_date: dict[tuple[str | None, str, str], dt.date] = {}
    for number, row in rows.items():
        if number not in dates:
            problem = "some times have a date and some don't. Give all a date, or none."
            raise ScenarioError(("legs", number, "departs"), problem)
        first = first_date.setdefault((row.carrier, row.id, row.origin), dates[number])
        if first != dates[number]:
            raise ScenarioError(("legs", number, "date"), _pick_a_day(f"flight {row.number} has several dates", first))


def _check_daily(rows: Mapping[int, TimetableRow]) -> None:
    latest_start = max((row.valid_from for row in rows.values() if row.valid_from), default=None)
    for number, row in rows.items():
        if row.days not in (None, EVERY_DAY) or row.every_weeks > 1:
            problem = _pick_a_day(f"flight {row.number} does not operate every day", latest_start)
            raise ScenarioError(("legs", number, "days"), problem)
        if latest_start and row.valid_to and row.valid_to < latest_start:
            problem = _pick_a_day(f"flight {row.number} ends before another begins", latest_start)
            raise ScenarioError(("legs", number, "valid_to"), problem)


def _pick_a_day(cause: str, example: dt.date | None) -> str:
    return f"{cause}. Say which day to simulate, by giving the scenario 'date: {example or '2027-06-15'}'."
