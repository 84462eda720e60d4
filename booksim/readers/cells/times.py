"""Clock times as timetables and spreadsheets write them, and time zones."""

import datetime as dt
import functools
import re
import unicodedata
import zoneinfo
from collections.abc import Iterable
from typing import Any, NamedTuple

from booksim.errors import suggest
from booksim.readers.cells.dates import (
    FEWEST_DAYS_OF_A_DATE,
    MOST_DAYS_OF_A_DATE,
    SPREADSHEET_EPOCH,
    DateOrder,
    parse_date,
)

HOUR = 60
"""In minutes."""
DAY = 24 * HOUR
"""In minutes."""

_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?)[ T]+)?"
    r"(?P<hour>\d\d?)(?:[:.hH]?(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?)?"
    r"\s*(?:(?P<half>[AaPp])\.?\s?[Mm]?\.?|h|Uhr)?"
    r"\s*(?P<zone>[Zz]|UTC|GMT|[-+]\d\d(?::?\d\d)?)?"
    r"\s*(?:\(?\s*(?P<days>[-+]\s*\d)\s*d?\)?)?"
)
_DATE_THEN_TIME = re.compile(r"(?P<date>\d\d?[-/. ]?(?:\d\d?[-/.]|[A-Za-z]{3,9}[-/. ]?)\d{2,4})\s+(?P<time>\d.*)")
_LATEST_HOUR = 47
"""A timetable of trains counts on past midnight, as in 26:15."""
_DECIMAL = re.compile(r"\d+(?:[.,]\d+)?(?:[eE]-\d+)?")
_FOUR_DIGITS = re.compile(r"\d{4}")
_HOURS_POINT_MINUTES = re.compile(r"\d\d?\.[0-5]\d")
_MIDNIGHT = 2400
_HALF_A_MINUTE = 30
"""In seconds."""

_LAST_EPOCH_YEAR = 1904
"""A time with no date is put on the spreadsheet's day 0, which is in this year at the latest."""
_MOST_DAYS_OF_A_TIME = 2
"""A spreadsheet's time with no date is below this many days, even if it is on the next day."""

_UTC_OFFSET = re.compile(
    r"(?:UTC|GMT)?\s*(?P<sign>[-+]?)(?P<hours>\d\d?)(?::?(?P<minutes>\d\d)(?::00)?|[.,](?P<fraction>\d+))?",
    re.IGNORECASE,
)
_MOST_HOURS_FROM_UTC = 14
_FRACTIONS_OF_AN_OFFSET = ("0", "00", "5", "50", "75")
"""The decimals of the offsets in use. Any others, as in 5.30, are more likely minutes."""


class Clock(NamedTuple):
    """A time as a timetable gives it."""

    minutes: int
    """After midnight."""
    days: int | None = None
    """An explicit offset, such as the 1 of 06:10+1."""
    date: dt.date | None = None
    utc_offset: int | None = None
    """In minutes, if the time states its own. Otherwise it is the airport's local time."""

    def __str__(self) -> str:
        date = f"{self.date} " if self.date else ""
        hour, minute = divmod(self.minutes, HOUR)
        days = "" if self.days is None else f"{self.days:+d}"
        return f"{date}{hour:02d}:{minute:02d}{self._zone()}{days}"

    def _zone(self) -> str:
        if not self.utc_offset:
            return "" if self.utc_offset is None else "Z"
        hours, minutes = divmod(abs(self.utc_offset), HOUR)
        return f"{'-' if self.utc_offset < 0 else '+'}{hours:02d}:{minutes:02d}"


@functools.lru_cache(1 << 14)
def parse_clock(text: str, order: DateOrder | None = None) -> Clock:
    """Read 08:30, 8:30 pm, 0830, 8h30, 06:10+1, 24:05, 06:30Z or 2027-03-15T08:30+01:00. Raises ValueError."""
    tidy = unicodedata.normalize("NFKC", text).strip().replace("−", "-")
    if dated := _DATE_THEN_TIME.fullmatch(tidy):
        tidy = f"{parse_date(dated['date'], order)} {dated['time']}"
    match = _CLOCK.fullmatch(tidy)
    if not match or not _is_time_of_day(match):
        raise ValueError(f"'{text}' is not a time of day. Write it as 08:30, or 06:10+1 for the next day")

    days_carried, minutes = divmod(_minutes_after_midnight(match), DAY)
    days = days_carried + int((match["days"] or "0").replace(" ", ""))
    utc_offset = _stated_offset(text, match)
    if match["date"] and (date := parse_date(match["date"]) + dt.timedelta(days)).year > _LAST_EPOCH_YEAR:
        return Clock(minutes, date=date, utc_offset=utc_offset)
    return Clock(minutes, days if match["days"] or days_carried else None, utc_offset=utc_offset)


def _stated_offset(text: str, match: re.Match[str]) -> int | None:
    zone = match["zone"]
    if zone is None:
        return None
    if zone.isalpha():
        if match["days"] and zone in ("UTC", "GMT"):
            raise ValueError(f"'{text}' is ambiguous, since it may add hours or days. Write 08:30+01:00, or 08:30Z+1")
        return 0
    hours = _hours_from_utc(zone)
    if hours is None:
        raise ValueError(f"'{text}' has no possible offset from UTC. Write it as 08:30+01:00")
    return round(hours * HOUR)


def _is_time_of_day(match: re.Match[str]) -> bool:
    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    more_than_a_number = match["minute"] or match["half"] or match[0].endswith(("h", "Uhr"))
    if not more_than_a_number or minute >= HOUR:
        return False
    if match["half"]:
        return 1 <= hour <= 12
    return hour <= _LATEST_HOUR


def _minutes_after_midnight(match: re.Match[str]) -> int:
    """To the nearest minute."""
    hour = int(match["hour"])
    if match["half"]:
        hour %= 12
        if match["half"] in "Pp":
            hour += 12
    minutes = hour * HOUR + int(match["minute"] or 0)
    rounds_up = int(match["second"] or 0) >= _HALF_A_MINUTE
    return minutes + 1 if rounds_up else minutes


class TimeColumn:
    """Reads a table's times to text such as 08:30. A bare number's meaning follows from all the table's times."""

    def __init__(self, cells: Iterable[Any], order: DateOrder | None = None, is_utc: bool = False) -> None:
        self.order = order
        self.is_utc = is_utc
        numbers = [number for number in map(_bare_number, set(cells)) if number is not None]
        self.in_days = all(number < _MOST_DAYS_OF_A_TIME or number > FEWEST_DAYS_OF_A_DATE for number in numbers)
        self.military = any(100 <= number <= _MIDNIGHT for number in numbers)  # 01:00 to 24:00, as 830 is 08:30

    def __call__(self, cell: Any) -> str:
        """Raises ValueError, with the cause and the mend."""
        clock = self._clock(cell)
        if self.is_utc and clock.utc_offset is None:
            clock = clock._replace(utc_offset=0)
        return str(clock)

    def _clock(self, cell: Any) -> Clock:
        if isinstance(cell, dt.timedelta):
            return _spreadsheet_clock(cell)
        if isinstance(cell, dt.date) and not isinstance(cell, dt.datetime):
            return Clock(0, date=cell)
        number = _bare_number(cell)
        if number is None or _FOUR_DIGITS.fullmatch(str(cell)):
            return parse_clock(str(cell), self.order)
        if self.in_days and number < MOST_DAYS_OF_A_DATE:
            return _spreadsheet_clock(dt.timedelta(minutes=round(number * DAY)))
        if self.military and number == int(number) and number <= _MIDNIGHT:
            return parse_clock(f"{int(number):04d}")
        if isinstance(cell, str) and _HOURS_POINT_MINUTES.fullmatch(cell):
            return parse_clock(cell)
        raise ValueError(f"'{cell}' is ambiguous as a time: it may be hours, or hours and minutes. Write it as 08:30")


def _spreadsheet_clock(since_epoch: dt.timedelta) -> Clock:
    clock = parse_clock(str(SPREADSHEET_EPOCH + since_epoch))
    is_next_day = clock.date is None and since_epoch.days == 1
    return clock._replace(days=1) if is_next_day else clock


def _bare_number(cell: Any) -> float | None:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    if isinstance(cell, str) and _DECIMAL.fullmatch(cell):
        return float(cell.replace(",", "."))
    return None


@functools.lru_cache(1 << 10)
def parse_zone(text: str) -> dt.tzinfo:
    """Read a name such as Europe/Zurich, or hours from UTC such as +1, UTC-5 or +05:30. Raises ValueError."""
    hours = _hours_from_utc(text)
    if hours is not None:
        return dt.timezone(dt.timedelta(hours=hours))
    try:
        return zoneinfo.ZoneInfo(text)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        mend = suggest(text, sorted(zoneinfo.available_timezones()))
        if not mend.startswith("Did you mean"):
            mend = "Write a name such as Europe/Zurich, or hours from UTC such as +05:30."
        raise ValueError(f"unknown time zone '{text}'. {mend}") from None


def _hours_from_utc(text: str) -> float | None:
    """None if the text is no offset that a place can have."""
    match = _UTC_OFFSET.fullmatch(text.replace("−", "-"))
    if not match:
        return None
    hours = int(match["hours"])
    minutes = int(match["minutes"] or 0)
    fraction = match["fraction"] or "0"
    if hours > _MOST_HOURS_FROM_UTC or minutes >= HOUR or fraction not in _FRACTIONS_OF_AN_OFFSET:
        return None
    offset = hours + minutes / HOUR + float(f"0.{fraction}")
    return -offset if match["sign"] == "-" else offset
