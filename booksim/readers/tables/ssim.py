"""A timetable in the format of chapter 7 of IATA's Standard Schedules Information Manual, as rows of legs.

Each record has 200 characters, and its first tells its type. Type 2 opens a carrier's part and gives its time mode, and
type 3 is one leg in one period. The positions are those that public parsers of the format agree on.
"""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from booksim.errors import InputError, some_of
from booksim.readers.cabins.configuration import read_configuration
from booksim.readers.cells.dates import EVERY_DAY, parse_days, read_date
from booksim.readers.cells.grids import MAX_ROWS, Grid, too_large
from booksim.readers.cells.text import read_text
from booksim.readers.cells.times import DAY, Clock, parse_clock
from booksim.readers.cells.words import folded
from booksim.readers.tables.reading import Reading
from booksim.readers.tables.rows import Cells, Row
from booksim.readers.tables.source import TableSource

SUFFIXES = (".ssim", ".sim")
RECORD_LENGTH = 200

_FIRST_RECORD = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:1AIRLINE STANDARD SCHEDULE|2[UL][A-Z0-9]{2}[A-Z0-9 ] {5})")
_CARRIER, _LEG, _SEGMENT = "2", "3", "4"
_FRAME = ("0", "1", "5")
"""The types of padding, the header and a trailer."""
_FIELDS = {
    "operational suffix": (2, 2),
    "airline designator": (3, 5),
    "flight number": (6, 9),
    "itinerary variation": (10, 11),
    "leg sequence number": (12, 13),
    "service type": (14, 14),
    "period from": (15, 21),
    "period to": (22, 28),
    "days of operation": (29, 35),
    "frequency rate": (36, 36),
    "departure station": (37, 39),
    "passenger STD": (40, 43),
    "departure UTC variation": (48, 52),
    "arrival station": (55, 57),
    "passenger STA": (62, 65),
    "arrival UTC variation": (66, 70),
    "aircraft type": (73, 75),
    "booking designator": (76, 95),
    "operating airline disclosure": (149, 149),
    "traffic restriction": (150, 160),
    "aircraft configuration": (173, 192),
    "departure date variation": (193, 193),
    "arrival date variation": (194, 194),
}
"""Of a leg's record: the first and last position, from 1."""
_FIELD_OF_KEY = {
    "id": "flight number",
    "carrier": "airline designator",
    "from": "departure station",
    "to": "arrival station",
    "departs": "passenger STD",
    "arrives": "passenger STA",
    "days": "days of operation",
    "valid_from": "period from",
    "valid_to": "period to",
    "every_weeks": "frequency rate",
    "capacity": "aircraft configuration",
    "aircraft": "aircraft type",
    "service_type": "service type",
    "codeshare": "operating airline disclosure",
}
_CODESHARES = ("L", "Z")
_DAY_BEFORE = "A"
_SEGMENT_DATA, _TRAFFIC_RESTRICTIONS = "segment data", "traffic restrictions"


def is_ssim(path: Path) -> bool:
    """By its name or its first record."""
    if path.suffix.lower() in SUFFIXES:
        return True
    try:
        with path.open("rb") as file:
            return _FIRST_RECORD.match(file.read(RECORD_LENGTH)) is not None
    except OSError:
        return False  # the reader of tables says what is wrong


def read_ssim(path: Path, source: TableSource) -> Reading:
    """Raises InputError, naming the line and the field."""
    cells = Cells(Grid(path, iter(())), list(_FIELD_OF_KEY.values()), {key: at for at, key in enumerate(_FIELD_OF_KEY)})
    reader = _LegReader(path)
    rows = []
    passed_over = Counter[str]()
    modes = set()
    for line, record in _records(path):
        if record[0] == _CARRIER:
            reader.open_carrier(line, record)
            modes.add("UTC" if reader.is_utc else "local time")
        elif record[0] == _LEG:
            rows.append(Row(reader.leg(line, record), line, cells))
            passed_over[_TRAFFIC_RESTRICTIONS] += bool(_field(record, "traffic restriction").strip())
        elif record[0] == _SEGMENT:
            passed_over[_SEGMENT_DATA] += 1
        elif record[0] not in _FRAME:
            raise InputError(f"{path}, line {line}: this is no SSIM record, which starts with 0 to 5. Remove it.")
    if not rows:
        raise InputError(f"{path}: there is no flight leg record, of type 3. Give an SSIM chapter 7 file.")

    meanings = {field: key for key, field in _FIELD_OF_KEY.items()}
    for field in ("passenger STD", "passenger STA"):
        meanings[field] += f", in {' and '.join(sorted(modes))}"
    accepted = {folded(name) for name in source.ignore}
    found = [what for what, count in passed_over.items() if count]
    remarks = [
        f"the {what} in {passed_over[what]:,} of its records are ignored. To accept that, list {what} in 'ignore'."
        for what in found
        if folded(what) not in accepted
    ]
    if source.columns:
        remarks.append(f"SSIM's fields have fixed places, so 'columns' is ignored: {some_of(list(source.columns))}.")
    ignored = [what for what in found if folded(what) in accepted]
    return Reading("legs", path, None, rows, meanings, ignored=ignored, remarks=remarks, written_path=source.file)


def _records(path: Path) -> Iterator[tuple[int, str]]:
    """Each with its line, or its number in a file without line ends."""
    text = read_text(path).rstrip("\n\x1a")
    lines = text.split("\n")
    if len(lines) == 1:
        lines = [text[start : start + RECORD_LENGTH] for start in range(0, len(text), RECORD_LENGTH)]
    if len(lines) > MAX_ROWS:
        raise too_large(path)
    return ((number, line.ljust(RECORD_LENGTH)) for number, line in enumerate(lines, 1) if line.strip())


def _field(record: str, name: str) -> str:
    first, last = _FIELDS[name]
    return record[first - 1 : last]


class _LegReader:
    """Reads a file's legs in order, and gives their times and calendars as local ones."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_utc: bool | None = None
        self.first_leg = ""
        """The record of the present flight's first leg."""

    def open_carrier(self, line: int, record: str) -> None:
        if record[1] not in "UL":
            raise InputError(f"{self.path}, line {line}: the time mode is '{record[1]}'. Make position 2 a U or an L.")
        self.is_utc = record[1] == "U"

    def leg(self, line: int, record: str) -> dict[str, Any]:
        if self.is_utc is None:
            raise InputError(
                f"{self.path}, line {line}: no carrier record, of type 2, has said whether times are local or in UTC. "
                "Put it before the legs."
            )
        try:
            return self._values(record)
        except _FieldError as error:
            first, last = _FIELDS[error.field]
            raise InputError(f"{self.path}, line {line}, positions {first}-{last} ({error.field}): {error}.") from None

    def _values(self, record: str) -> dict[str, Any]:
        if _field(record, "leg sequence number").strip() in ("01", "1", ""):
            self.first_leg = record
        departure_day = _read(record, "departure date variation", _date_variation)
        arrival_day = _read(record, "arrival date variation", _date_variation)
        departs, days_on = self._local(record, "passenger STD", "departure UTC variation")
        arrives, arrival_days_on = self._local(record, "passenger STA", "arrival UTC variation")
        # Many files leave the variations blank or at 0 for a flight overnight, whose day then follows from its times.
        if arrival_day != departure_day:
            arrives = arrives._replace(days=arrival_day - departure_day + arrival_days_on - days_on)
        if record is not self.first_leg and _calendar_of(record) == _calendar_of(self.first_leg):
            days_on += departure_day  # each leg should have its own calendar, but this has the first's

        configurations = (_field(record, name) for name in ("aircraft configuration", "booking designator"))
        seats = next(filter(None, (read_configuration(text, is_surely_one=True) for text in configurations)), None)
        values = {
            "id": _read(record, "flight number", _filled) + _field(record, "operational suffix").strip(),
            "carrier": _read(record, "airline designator", _filled),
            "from": _read(record, "departure station", _filled),
            "to": _read(record, "arrival station", _filled),
            "departs": str(departs),
            "arrives": str(arrives),
            "days": _shifted_days(_read(record, "days of operation", parse_days), days_on),
            "valid_from": _shifted_date(_read(record, "period from", _period_end), days_on),
            "valid_to": _shifted_date(_read(record, "period to", _period_end), days_on),
            "every_weeks": _field(record, "frequency rate").strip() or None,
            "capacity": seats,
            "aircraft": _field(record, "aircraft type").strip() or None,
            "service_type": _field(record, "service type").strip() or None,
            "codeshare": _field(record, "operating airline disclosure") in _CODESHARES or None,
        }
        return {key: value for key, value in values.items() if value is not None}

    def _local(self, record: str, time_field: str, variation_field: str) -> tuple[Clock, int]:
        """A time on the station's clock, and the days that this is after the date in the record."""
        clock = _read(record, time_field, parse_clock)
        if not self.is_utc and not _field(record, variation_field).strip():
            return clock._replace(days=None), clock.days or 0
        utc_offset = _read(record, variation_field, _utc_variation)
        days_on, minutes = divmod(clock.minutes + (utc_offset if self.is_utc else 0), DAY)
        return Clock(minutes, utc_offset=utc_offset), days_on + (clock.days or 0)


class _FieldError(Exception):
    def __init__(self, field: str, problem: str) -> None:
        super().__init__(problem)
        self.field = field


def _read(record: str, field: str, parse: Any) -> Any:
    try:
        return parse(_field(record, field))
    except ValueError as error:
        raise _FieldError(field, str(error)) from None


def _filled(text: str) -> str:
    if not text.strip():
        raise ValueError("the field is empty. Check that no character is missing before it")
    return text.strip()


def _utc_variation(text: str) -> int:
    offset = parse_clock(f"00:00{text}").utc_offset if re.fullmatch(r"[-+]\d{4}", text) else None
    if offset is None:
        raise ValueError(f"'{text}' is no difference from UTC. Write it as +0100")
    return offset


def _date_variation(text: str) -> int:
    if text == _DAY_BEFORE:
        return -1
    if not (text.isdecimal() or text == " "):
        raise ValueError(f"'{text}' is no number of days. Write a digit, or A for the day before")
    return int(text.strip() or 0)


def _period_end(text: str) -> str | None:
    return read_date(text.strip(), None)


def _calendar_of(record: str) -> list[str]:
    return [_field(record, name) for name in ("flight number", "period from", "period to", "days of operation")]


def _shifted_days(days: str, by: int) -> str:
    return "".join(sorted(EVERY_DAY[(int(day) - 1 + by) % len(EVERY_DAY)] for day in days))


def _shifted_date(date: str | None, by: int) -> str | None:
    return date and (dt.date.fromisoformat(date) + dt.timedelta(by)).isoformat()
