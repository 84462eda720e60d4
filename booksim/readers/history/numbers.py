"""A history's columns of numbers. Plain ones are read all at once, and the rest as in any table."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from booksim.model.arrays import Flags, Floats
from booksim.readers.cells.numbers import AmbiguousNumberError, NumberColumn, currency_of, proven_marks
from booksim.readers.cells.words import NO, NOT_GIVEN, YES, plain_text
from booksim.readers.history.columns import Coded, ColumnTable, first_of
from booksim.readers.tables.layout import Taken
from booksim.readers.tables.values import NumberCells

_PLAIN = r"^-?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?$"
_MAY_BE_THOUSANDS = r"^-?[1-9][0-9]{0,2}[.,][0-9]{3}($|[eE])"
_MARKS = (".", ",")
_MAY_BE_YES_OR_NO = ("bookings", "open", "cancellations", "no_shows", "attribute")
_PERCENT = 100


class _Survey(NamedTuple):
    """How the different cells of a column are written."""

    texts: Any
    """A pyarrow array, in which any cell that is no text is blank."""
    is_plain: Flags
    """Digits, with at most one mark."""
    is_certain: Flags
    """Plain, and with no mark that may set off thousands."""
    marks: set[str]
    """The decimal marks that the column proves."""


def _survey(cells: list[Any]) -> _Survey:
    texts = pa.array([cell if isinstance(cell, str) else "" for cell in cells], pa.large_string())
    is_plain = _flags(pc.match_substring_regex(texts, _PLAIN))
    is_certain = is_plain & ~_flags(pc.match_substring_regex(texts, _MAY_BE_THOUSANDS))
    marks = {mark for mark in _MARKS if (is_certain & _flags(pc.match_substring(texts, mark))).any()}
    marks |= proven_marks(cells[at] for at in np.flatnonzero(~is_plain))
    return _Survey(texts, is_plain, is_certain, marks)


def _flags(array: Any) -> Flags:
    flags: Flags = array.to_numpy(zero_copy_only=False)
    return flags


class NumberReader:
    """Learns the decimal mark from all of `columns`, unless it is given, and then reads any of them."""

    def __init__(self, rows: ColumnTable, columns: Iterable[Taken], decimal_mark: str | None) -> None:
        self.rows = rows
        self.decimal_mark = decimal_mark
        by_position = {taken.position: rows.column(taken.position) for taken in columns}
        self.surveys = {at: _survey(column.cells) for at, column in by_position.items() if isinstance(column, Coded)}
        self.table_marks = set[str]().union(*(survey.marks for survey in self.surveys.values()))

    def read(self, taken: Taken) -> Floats:
        """By row, with NaN where no number is given. Raises InputError, naming the cell."""
        column = self.rows.column(taken.position)
        values: Floats
        if isinstance(column, Coded):
            values = self._read_cells(taken, column)[column.code]
        else:
            values = column.astype(np.float64)
            if taken.qualifiers.is_percent and (values > 1).any():
                values /= _PERCENT
        if np.isinf(values).any():
            raise self.rows.cell_error(
                first_of(np.isinf(values)), taken.position, "the number is infinite. Correct it."
            )
        return values

    def _read_cells(self, taken: Taken, column: Coded) -> Floats:
        """The value of each different cell."""
        survey = self.surveys[taken.position]
        marks = {self.decimal_mark} if self.decimal_mark else survey.marks or self.table_marks
        is_quick = survey.is_certain
        if len(marks) == 1:
            is_quick = is_quick | (survey.is_plain & _flags(pc.match_substring(survey.texts, min(marks))))
        values = np.zeros(len(column.cells))
        values[is_quick] = pc.replace_substring(survey.texts.filter(is_quick), ",", ".").cast(pa.float64()).to_numpy()

        others = np.flatnonzero(~is_quick).tolist()
        reader = NumberCells(taken, NumberColumn(taken.column.kind, marks, self.rows.table.grid.separator))
        reader.learn_scale({float(values.max()), *(column.cells[at] for at in others)})
        if reader.is_in_percent:
            values /= _PERCENT
        currencies: set[str] = set()
        for at in others:
            try:
                values[at] = _value_of(column.cells[at], reader, currencies)
            except ValueError as error:
                raise self.rows.cell_error(
                    first_of(column.code == at), taken.position, _problem(error, taken)
                ) from None
        return values


def _value_of(cell: Any, reader: NumberCells, currencies: set[str]) -> float:
    """Adds the cell's currency to those of its column. Raises ValueError."""
    word = plain_text(cell).casefold()
    if not word or word in (*NOT_GIVEN, "nan"):
        return np.nan
    if reader.column.key in _MAY_BE_YES_OR_NO and word in (*YES, *NO):
        return 1.0 if word in YES else 0.0
    value = reader(cell)
    assert isinstance(value, int | float)
    if reader.column.kind == "money" and (currency := currency_of(cell)):
        currencies.add(currency)
        if len(currencies) > 1:
            raise ValueError(f"the prices are in {' and '.join(sorted(currencies))}. Convert them to one currency")
    return value


def _problem(error: ValueError, taken: Taken) -> str:
    if isinstance(error, AmbiguousNumberError):
        return f"{error.cause}. Drop the separator, or give --decimal . or --decimal , to say which."
    if taken.column.key == "attribute":
        return f"{error}. For a column of names, use --category."
    if taken.column.key in ("start", "end"):
        return f"{error}, as the time before departure."
    return f"{error}."
