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
    r"\s*(?:(?P<half>[AaPp])\.?\s?[Mm]?\.?|h|Uhr)?\s*(?:\(?\s*(?P<days>[-+]\s*\d)\s*d?\)?)?"
)
_DECIMAL = re.compile(r"\d+(?:[.,]\d+)?(?:[eE]-\d+)?")
_SPREADSHEET_EPOCH = dt.datetime(1899, 12, 30)


class Clock(NamedTuple):
    """A local time. `days` is an explicit offset such as the 1 of 06:10+1."""

    minutes: int
    days: int | None = None
    date: dt.date | None = None

    def __str__(self) -> str:
        offset = "" if self.days is None else f"{self.days:+d}"
        return f"{f'{self.date} ' if self.date else ''}{self.minutes // 60:02d}:{self.minutes % 60:02d}{offset}"


def parse_clock(text: str) -> Clock:
    """Read 08:30, 8:30 pm, 0830, 8h30, 06:10+1 or 2027-03-15 08:30. Raises ValueError, with the mend."""
    tidy = unicodedata.normalize("NFKC", text).strip()
    if re.match(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}\s", tidy):
        raise ValueError(
            f"'{text}' is ambiguous, since the day or the month may come first. Write 2027-03-15 08:30, "
            "or only the time"
        )
    match = _CLOCK.fullmatch(tidy)
    if match and (match["minute"] or match["half"] or tidy.endswith(("h", "Uhr"))):
        hour, minute = int(match["hour"]), int(match["minute"] or 0)
        if minute < 60 and (1 <= hour <= 12 if match["half"] else hour * 60 + minute <= DAY):
            hour = hour % 12 + 12 * (match["half"] in "Pp") if match["half"] else hour
            carry, minutes = divmod(hour * 60 + minute + (int(match["second"] or 0) >= 30), DAY)
            if match["date"]:
                year, month, day = map(int, re.split("[-/.]", match["date"]))
                date = dt.date(year, month, day) + dt.timedelta(carry)
                return Clock(minutes, None, date if year > 1904 else None)  # a spreadsheet's day 0 is no date
            return Clock(minutes, int(match["days"].replace(" ", "")) + carry if match["days"] else None)
    raise ValueError(f"'{text}' is not a time of day. Write it as 08:30, or 06:10+1 for the next day")


class TimeColumn:
    """Reads a table's times to text such as 08:30. A bare number's meaning follows from all the table's times."""

    def __init__(self, cells: Iterable[Any]) -> None:
        numbers = [number for cell in cells if (number := _bare_number(cell)) is not None]
        self.day_fractions = all(number < 2 or number > 10_000 for number in numbers)
        self.military = any(100 <= number <= 2400 for number in numbers)

    def __call__(self, cell: Any) -> str:
        """Raises ValueError, with the cause and the mend."""
        number = _bare_number(cell)
        if isinstance(cell, dt.timedelta):
            return self(_SPREADSHEET_EPOCH + cell)
        if isinstance(cell, dt.date) and not isinstance(cell, dt.datetime):
            return str(Clock(0, None, cell))
        if number is None or re.fullmatch(r"\d{4}", str(cell)):
            return str(parse_clock(str(cell)))
        if self.day_fractions and number < 100_000:
            return self(_SPREADSHEET_EPOCH + dt.timedelta(minutes=round(number * DAY)))
        if self.military and number == int(number):
            return str(parse_clock(f"{int(number):04d}"))
        if isinstance(cell, str) and re.fullmatch(r"\d\d?\.[0-5]\d", cell):
            return str(parse_clock(cell))
        raise ValueError(f"'{cell}' is ambiguous as a time: it may be hours, or hours and minutes. Write it as 08:30")


def _bare_number(cell: Any) -> float | None:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    return float(cell.replace(",", ".")) if isinstance(cell, str) and _DECIMAL.fullmatch(cell) else None


def parse_zone(text: str) -> dt.tzinfo:
    """Read a name such as Europe/Zurich, or hours from UTC such as +1, UTC-5 or +05:30. Raises ValueError."""
    match = re.fullmatch(
        r"(?:UTC|GMT)?\s*([-+]?)(\d\d?)(?::?(\d\d)(?::00)?|[.,](\d+))?", text.replace("−", "-"), re.IGNORECASE
    )
    if match and int(match[2]) <= 14 and int(match[3] or 0) < 60 and match[4] in (None, "0", "00", "5", "50", "75"):
        hours = int(match[2]) + int(match[3] or 0) / 60 + float(f"0.{match[4] or 0}")
        return dt.timezone(dt.timedelta(hours=-hours if match[1] == "-" else hours))
    try:
        return zoneinfo.ZoneInfo(text)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggest(text, sorted(zoneinfo.available_timezones()))
        mend = (
            hint if hint.startswith("Did") else "Write a name such as Europe/Zurich, or hours from UTC such as +05:30."
        )
        raise ValueError(f"unknown time zone '{text}'. {mend}") from None
