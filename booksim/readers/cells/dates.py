"""Dates and days of the week, as timetables write them."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, Literal

DateOrder = Literal["day-first", "month-first"]

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
EVERY_DAY = "1234567"
"""Days of operation are written as digits, with 1 for Monday."""
SPREADSHEET_EPOCH = dt.datetime(1899, 12, 30)
"""A spreadsheet holds a date as a number of days since this one."""
FEWEST_DAYS_OF_A_DATE = 10_000
MOST_DAYS_OF_A_DATE = 100_000
"""These two are the years 1927 and 2173, between which a number is believable as a spreadsheet's date."""

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FIRST_YEAR_OF_TWO_DIGITS = 1970
_TIME_AFTER = r"(?:[ t]+\d\d?:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(?P<year>\d{{4}})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?){_TIME_AFTER}")
_COMPACT = re.compile(r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)")
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY_THEN_NAME = re.compile(rf"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]{{3,9}})[-/., ]*{_YEAR}{_TIME_AFTER}")
_NAME_THEN_DAY = re.compile(rf"(?P<month>[a-z]{{3,9}})[-/. ]*(?P<day>\d\d?)[-/., ]+{_YEAR}{_TIME_AFTER}")
_YEAR_LAST = re.compile(rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark){_YEAR}{_TIME_AFTER}")
_NO_DATE = re.compile(r"00xxx00|0{1,8}|9{6,8}|9999.*")
"""How SSIM and OAG leave one end of a period open."""


def parse_date(text: str, order: DateOrder | None = None) -> dt.date:
    """Read 2027-06-14, 20270614, 14JUN27, 14.06.2027 or, given the order, 6/14/2027. Raises ValueError."""
    tidy = unicodedata.normalize("NFKC", text).strip().casefold()
    try:
        for pattern in (_YEAR_FIRST, _COMPACT, _DAY_THEN_NAME, _NAME_THEN_DAY):
            if match := pattern.fullmatch(tidy):
                return _date(match["year"], match["month"], match["day"])
        match = _YEAR_LAST.fullmatch(tidy)
        if match and (order := _order_shown_by(match) or order):
            day, month = match["first"], match["second"]
            return _date(match["year"], month, day) if order == "day-first" else _date(match["year"], day, month)
        if match and int(match["first"]) == int(match["second"]):
            return _date(match["year"], match["first"], match["second"])
    except ValueError:
        match = None
    if match:
        raise ValueError(
            f"'{text}' is ambiguous, since the day or the month may come first. Write 2027-06-14, "
            "or give the table 'dates: day-first' or 'dates: month-first'"
        )
    raise ValueError(f"'{text}' is not a date. Write it as 2027-06-14")


def _date(year: str, month: str, day: str) -> dt.date:
    full_year = int(year)
    if len(year) == 2:
        full_year = _FIRST_YEAR_OF_TWO_DIGITS + (full_year - _FIRST_YEAR_OF_TWO_DIGITS) % 100
    month_number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
    return dt.date(full_year, month_number, int(day))


def _order_shown_by(match: re.Match[str]) -> DateOrder | None:
    if int(match["first"]) > len(_MONTHS):
        return "day-first"
    if int(match["second"]) > len(_MONTHS):
        return "month-first"
    return "day-first" if match["mark"] == "." else None  # nobody writes the month first with points


def proven_orders(cells: Iterable[Any]) -> set[DateOrder]:
    """The orders of day and month that some of these cells prove."""
    matches = (_YEAR_LAST.fullmatch(cell.casefold()) for cell in set(cells) if isinstance(cell, str))
    orders = (_order_shown_by(match) for match in matches if match)
    return {order for order in orders if order}


def read_date(cell: Any, order: DateOrder | None) -> str | None:
    """A cell as an ISO date, or None if it stands for no date. Raises ValueError, with the mend."""
    if isinstance(cell, dt.date):
        return cell.isoformat()[: len("2027-06-14")]
    text = str(int(cell)) if isinstance(cell, float) else str(cell)
    if _NO_DATE.fullmatch(text.casefold()):
        return None
    if text.isdecimal() and FEWEST_DAYS_OF_A_DATE < int(text) < MOST_DAYS_OF_A_DATE:
        return (SPREADSHEET_EPOCH + dt.timedelta(int(text))).date().isoformat()
    return parse_date(text, order).isoformat()


_SETS_OF_DAYS = {
    "daily": EVERY_DAY,
    "dly": EVERY_DAY,
    "d": EVERY_DAY,
    "all": EVERY_DAY,
    "every day": EVERY_DAY,
    "weekdays": "12345",
    "weekend": "67",
    "weekends": "67",
}
_EXCEPT = re.compile(r"(?:daily\s*)?(?:x|ex\.?|except)\s*(?P<days>[1-7]{1,6}|(?:mo|tu|we|th|fr|sa|su).*)")
_FILLERS = "-._ 0*·"
_FLIES = "1yx"
_RESTS = "n" + _FILLERS


def parse_days(text: str) -> str:
    """Days of operation as rising digits. Reads 12345, 1.3.5.., 1111100, MTWTF.., Mon-Fri, X67 and Daily.

    Raises ValueError, with the mend.
    """
    tidy = unicodedata.normalize("NFKC", text).strip().casefold().replace("–", "-")
    days = _SETS_OF_DAYS.get(tidy) or _days_by_position(tidy) or _days_listed(tidy)
    if not days and (match := _EXCEPT.fullmatch(tidy)) and (left_out := _days_listed(match["days"])):
        days = "".join(day for day in EVERY_DAY if day not in left_out)
    if not days:
        raise ValueError(f"'{text}' is not days of the week. Write 12345 for Monday to Friday, or Mon-Fri")
    return days


def _days_by_position(text: str) -> str:
    """Read seven characters, one for each day."""
    if len(text) != len(WEEKDAYS):
        return ""
    from_monday = "".join(name[0] for name in WEEKDAYS)
    for letters, digits in ((EVERY_DAY, EVERY_DAY), (from_monday, EVERY_DAY), ("s" + from_monday[:-1], "7123456")):
        if all(mark in (letter, *_FILLERS) for mark, letter in zip(text, letters, strict=True)):
            return "".join(sorted(digit for mark, digit in zip(text, digits, strict=True) if mark not in _FILLERS))
    if all(mark in _FLIES + _RESTS for mark in text):
        return "".join(digit for mark, digit in zip(text, EVERY_DAY, strict=True) if mark in _FLIES)
    return ""


def _days_listed(text: str) -> str:
    """Read digits or names, singly or as ranges."""
    days = ""
    for piece in re.split(r"[,;/+&\s]+", re.sub(r"\s*(?:-|\bto\b)\s*", "-", text)):
        ends = [_day_of(end) for end in piece.split("-")]
        if len(ends) == 2 and all(ends):
            twice_round = EVERY_DAY * 2
            first = twice_round.index(ends[0])
            days += twice_round[first : twice_round.index(ends[1], first) + 1]
        elif re.fullmatch(rf"[1-7{_FILLERS[1:]}-]*", piece):
            days += re.sub("[^1-7]", "", piece)
        elif len(ends) == 1 and ends[0]:
            days += ends[0]
        else:
            return ""
    return "".join(sorted(days)) if len(set(days)) == len(days) else ""


def _day_of(word: str) -> str:
    """The digit of one day, or nothing."""
    word = word.rstrip(".")
    if len(word) == 1:
        return word if word in EVERY_DAY else ""
    digits = [digit for digit, name in zip(EVERY_DAY, WEEKDAYS, strict=True) if word and name.startswith(word)]
    return digits[0] if digits else ""
