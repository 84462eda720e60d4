"""A reader for each column's cells. How numbers, dates and times are written is learnt from the whole table first."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

from booksim.readers.cabins.configuration import Configuration, read_configuration
from booksim.readers.cells.dates import DateOrder, parse_days, proven_orders, read_date
from booksim.readers.cells.numbers import NumberColumn, proven_marks
from booksim.readers.cells.times import TimeColumn
from booksim.readers.cells.words import (
    NO,
    NOT_GIVEN,
    YES,
    parse_flag,
    parse_market,
    parse_round_trip,
    plain_text,
)
from booksim.readers.tables.finder import Table
from booksim.readers.tables.headers import plain_name
from booksim.readers.tables.layout import Layout, Taken
from booksim.readers.tables.source import TableSource

CellReader = Callable[[Any], Any]
"""Gives a cell's value, or None if it stands for none. Raises ValueError with the cause and the mend."""

_BETWEEN_PRICES = re.compile(r"\s*(?:,\s|\.\.|[-–+;]|\s)\s*")
_IN_DAYS = re.compile(r"(?i)(?P<number>\d+)\s*(?:d|days?)")
_MONTH_FIRST_HEADERS = ("fldate",)
"""BTS writes the month first."""
_PREVIOUS_DAY = "P"
"""OAG's mark for an arrival on the day before."""
_NO_VALUE_IN_A_LIST = "\\N"
"""OpenFlights' and MySQL's mark for an empty cell."""


def cell_readers(
    table: Table, layout: Layout, body: Sequence[Sequence[Any]], source: TableSource, decimal_mark: str | None
) -> dict[int, CellReader]:
    """By position. `decimal_mark` is the scenario's, if it states one."""
    taken = layout.all_taken()
    cells = {own.position: {row[own.position] for row in body} for own in taken if own.column.kind != "text"}
    marks = {own.position: proven_marks(cells[own.position]) for own in taken if own.column.is_numeric}
    table_marks = set[str]().union(*marks.values())
    times = set[Any]().union(*(cells[own.position] for own in taken if own.column.kind == "time"))
    dates = set[Any]().union(*(cells[own.position] for own in taken if own.column.kind == "date"))
    order = source.dates or _date_order(times | dates, [table.header[own.position] for own in taken])

    readers: dict[int, CellReader] = {}
    for own in taken:
        own_marks = {decimal_mark} if decimal_mark else marks.get(own.position) or table_marks
        kind = own.column.kind
        reader: CellReader
        if own.column.is_numeric:
            reader = NumberCells(
                own, NumberColumn("whole" if kind == "seats" else kind, own_marks, table.grid.separator)
            )
            reader.learn_scale(cells[own.position])
        elif kind == "range":
            reader = functools.partial(_price_range, read=NumberColumn("money", own_marks, table.grid.separator))
        elif kind == "time":
            reader = TimeColumn(times, order, is_utc=own.qualifiers.is_utc or source.times == "utc")
        elif kind == "date":
            reader = functools.partial(_date, order=order)
        else:
            reader = _PLAIN_READERS[kind]
        readers[own.position] = functools.lru_cache(None, typed=True)(reader)
    return readers


def _date_order(cells: set[Any], headers: list[Any]) -> DateOrder | None:
    orders = proven_orders(cells)
    if len(orders) == 1:
        return orders.pop()
    is_from_bts = any(plain_name(header) in _MONTH_FIRST_HEADERS for header in headers)
    return "month-first" if is_from_bts and not orders else None


class NumberCells:
    """Reads a column of numbers, and the words that may stand in for one."""

    def __init__(self, taken: Taken, read: NumberColumn) -> None:
        self.column = taken.column
        self.says_percent = taken.qualifiers.is_percent
        self.read = read
        self.is_in_percent = False

    def learn_scale(self, cells: set[Any]) -> None:
        """Under a header with %, bare numbers are percentages if any is above 1. A workbook's 50% is 0.5."""
        for cell in cells if self.says_percent else ():
            try:
                self.is_in_percent |= "%" not in str(cell) and self.read(cell) > 1
            except ValueError:
                continue  # a word, or a fault that is reported with its place

    def __call__(self, cell: Any) -> float | Configuration | None:
        column = self.column
        word = plain_text(cell).casefold()
        if column.can_be_nil and word in NO:
            return 0.0
        if column.kind == "share" and word in YES:
            return 1.0
        if word in NOT_GIVEN:
            return None
        if column.kind == "seats" and (seats := read_configuration(word)) is not None:
            return seats
        if "days" in column.units.split() and (in_days := _IN_DAYS.fullmatch(word)):
            return float(in_days["number"])
        value = self.read(cell)
        return value / 100 if self.is_in_percent and "%" not in word else value


def _price_range(cell: Any, read: NumberColumn) -> list[float]:
    text = str(cell).strip("[]() ")
    ends = _BETWEEN_PRICES.split(text)
    if len(ends) == 1:  # only then is a bare comma no part of a number
        ends = text.split(",")
    if len(ends) != 2:
        raise ValueError(f"'{cell}' is not two prices. Write 300-750, or use the columns min_price and max_price")
    return [read(end) for end in ends]


def _date(cell: Any, order: DateOrder | None) -> str | None:
    return None if plain_text(cell).casefold() in NOT_GIVEN else read_date(cell, order)


def _text(cell: Any) -> str | None:
    return None if cell == _NO_VALUE_IN_A_LIST else plain_text(cell)


def _day_offset(cell: Any) -> int:
    text = plain_text(cell).replace("−", "-")
    if text.upper() == _PREVIOUS_DAY:
        return -1
    if not re.fullmatch(r"[-+]?\d", text):
        raise ValueError(f"'{cell}' is not a number of days after departure. Write 1 for the next day")
    return int(text)


_PLAIN_READERS: dict[str, CellReader] = {
    "text": _text,
    "days": lambda cell: parse_days(plain_text(cell)),
    "day_offset": _day_offset,
    "flag": parse_flag,
    "trip": parse_round_trip,
    "market": parse_market,
}
