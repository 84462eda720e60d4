"""Clock times as timetables and spreadsheets write them, and time zones."""

import datetime as dt
import re
import unicodedata
import zoneinfo
from collections.abc import Iterable
from typing import Any, NamedTuple

from booksim.errors import suggest

HOUR = 60
"""In minutes."""
DAY = 24 * HOUR
"""In minutes."""

_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?)[ T]+)?"
    r"(?P<hour>\d\d?)(?:[:.hH]?(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?)?"
    r"\s*(?:(?P<half>[AaPp])\.?\s?[Mm]?\.?|h|Uhr)?"
    r"\s*(?:\(?\s*(?P<days>[-+]\s*\d)\s*d?\)?)?"
)
_DATE_WITH_YEAR_LAST = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}\s")
_DECIMAL = re.compile(r"\d+(?:[.,]\d+)?(?:[eE]-\d+)?")
_FOUR_DIGITS = re.compile(r"\d{4}")
_HOURS_POINT_MINUTES = re.compile(r"\d\d?\.[0-5]\d")
_HALF_A_MINUTE = 30
"""In seconds."""

_SPREADSHEET_EPOCH = dt.datetime(1899, 12, 30)
"""A spreadsheet holds a time as a number of days since this one."""
_LAST_EPOCH_YEAR = 1904
"""A time with no date is put on the spreadsheet's day 0, which is in this year at the latest."""
_MOST_DAYS_OF_A_TIME = 2
"""A spreadsheet's time with no date is below this many days, even if it is on the next day."""
_FEWEST_DAYS_OF_A_DATE = 10_000
_MOST_DAYS_OF_A_DATE = 100_000
"""These two are the years 1927 and 2173, between which a number is believable as a spreadsheet's date."""

_UTC_OFFSET = re.compile(
    r"(?:UTC|GMT)?\s*(?P<sign>[-+]?)(?P<hours>\d\d?)(?::?(?P<minutes>\d\d)(?::00)?|[.,](?P<fraction>\d+))?",
    re.IGNORECASE,
)
_MOST_HOURS_FROM_UTC = 14
_FRACTIONS_OF_AN_OFFSET = ("0", "00", "5", "50", "75")
"""The decimals of the offsets in use. Any others, as in 5.30, are more likely minutes."""


class Clock(NamedTuple):
    """A local time."""

    minutes: int
    """After midnight."""
    days: int | None = None
    """An explicit offset, such as the 1 of 06:10+1."""
    date: dt.date | None = None

    def __str__(self) -> str:
        date = f"{self.date} " if self.date else ""
        hour, minute = divmod(self.minutes, HOUR)
        offset = "" if self.days is None else f"{self.days:+d}"
        return f"{date}{hour:02d}:{minute:02d}{offset}"


def parse_clock(text: str) -> Clock:
    """Read 08:30, 8:30 pm, 0830, 8h30, 06:10+1 or 2027-03-15 08:30. Raises ValueError, with the mend."""
    tidy = unicodedata.normalize("NFKC", text).strip()
    if _DATE_WITH_YEAR_LAST.match(tidy):
        raise ValueError(
            f"'{text}' is ambiguous, since the day or the month may come first. Write 2027-03-15 08:30, "
            "or only the time"
        )
    match = _CLOCK.fullmatch(tidy)
    if not match or not _is_time_of_day(match):
        raise ValueError(f"'{text}' is not a time of day. Write it as 08:30, or 06:10+1 for the next day")

    days_carried, minutes = divmod(_minutes_after_midnight(match), DAY)  # 24:00 is the next day's 00:00
    if match["date"]:
        year, month, day = map(int, re.split("[-/.]", match["date"]))
        date = dt.date(year, month, day) + dt.timedelta(days_carried)
        return Clock(minutes, date=date if year > _LAST_EPOCH_YEAR else None)
    if match["days"]:
        days_stated = int(match["days"].replace(" ", ""))
        return Clock(minutes, days=days_stated + days_carried)
    return Clock(minutes)


def _is_time_of_day(match: re.Match[str]) -> bool:
    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    more_than_a_number = match["minute"] or match["half"] or match[0].endswith(("h", "Uhr"))
    if not more_than_a_number or minute >= HOUR:
        return False
    if match["half"]:
        return 1 <= hour <= 12
    return hour * HOUR + minute <= DAY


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

    def __init__(self, cells: Iterable[Any]) -> None:
        numbers = [number for number in map(_bare_number, cells) if number is not None]
        self.in_days = all(number < _MOST_DAYS_OF_A_TIME or number > _FEWEST_DAYS_OF_A_DATE for number in numbers)
        self.military = any(100 <= number <= 2400 for number in numbers)  # 01:00 to 24:00, as 830 is 08:30

    def __call__(self, cell: Any) -> str:
        """Raises ValueError, with the cause and the mend."""
        return str(self._clock(cell))

    def _clock(self, cell: Any) -> Clock:
        if isinstance(cell, dt.timedelta):
            return _spreadsheet_clock(cell)
        if isinstance(cell, dt.date) and not isinstance(cell, dt.datetime):
            return Clock(0, date=cell)
        number = _bare_number(cell)
        if number is None or _FOUR_DIGITS.fullmatch(str(cell)):
            return parse_clock(str(cell))
        if self.in_days and number < _MOST_DAYS_OF_A_DATE:
            return _spreadsheet_clock(dt.timedelta(minutes=round(number * DAY)))
        if self.military and number == int(number):
            return parse_clock(f"{int(number):04d}")
        if isinstance(cell, str) and _HOURS_POINT_MINUTES.fullmatch(cell):
            return parse_clock(cell)
        raise ValueError(f"'{cell}' is ambiguous as a time: it may be hours, or hours and minutes. Write it as 08:30")


def _spreadsheet_clock(since_epoch: dt.timedelta) -> Clock:
    return parse_clock(str(_SPREADSHEET_EPOCH + since_epoch))


def _bare_number(cell: Any) -> float | None:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    if isinstance(cell, str) and _DECIMAL.fullmatch(cell):
        return float(cell.replace(",", "."))
    return None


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
