"""A table held by column, with each different cell kept once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from booksim.errors import InputError
from booksim.model.arrays import Flags, Ints
from booksim.readers.cells.words import plain_text
from booksim.readers.tables.finder import Table, tidy_cell


class Coded(NamedTuple):
    """A column of any cells. A blank one is the empty text."""

    code: NDArray[np.integer[Any]]
    """By row: a position in `cells`."""
    cells: list[Any]
    """Each is in some row."""


Cells = Coded | NDArray[Any]
"""A column that came as numbers stays an array of them, in which a blank is NaN."""


def cells_of_series(series: "pd.Series[Any]") -> Cells:
    """A DataFrame's column."""
    if pd.api.types.is_integer_dtype(series.dtype) and not series.hasnans:
        return series.to_numpy()
    if pd.api.types.is_float_dtype(series.dtype):
        return series.to_numpy(np.float64, na_value=np.nan)
    try:
        code, distinct = pd.factorize(series)
    except (TypeError, NotImplementedError):  # lists and the like
        code, distinct = pd.factorize(series.map(str))
    cells = [tidy_cell(cell.item() if isinstance(cell, np.generic) else cell) for cell in distinct.tolist()]
    is_blank = code < 0
    if is_blank.any():
        return Coded(np.where(is_blank, len(cells), code), [*cells, ""])
    return Coded(code, cells)


def as_coded(column: Cells) -> Coded:
    """Any column as codes. Numbers come in rising order, and then the blank."""
    if isinstance(column, Coded):
        return column
    code, distinct = pd.factorize(column, sort=True, use_na_sentinel=False)
    cells = distinct.tolist()
    if cells and np.isnan(cells[-1]):
        cells[-1] = ""
    return Coded(code, cells)


def rows_where(column: Cells, test: Callable[[str], bool]) -> Flags:
    """By row: whether the cell is a text, or a blank, that passes."""
    if not isinstance(column, Coded):
        is_passing_blank: Flags = np.isnan(column) & test("")
        return is_passing_blank
    passes = np.array([isinstance(cell, str) and test(cell) for cell in column.cells], bool)
    by_row: Flags = passes[column.code]
    return by_row


def cells_at(column: Cells, rows: Ints | Sequence[int]) -> list[Any]:
    """The cells of some rows."""
    if isinstance(column, Coded):
        return [column.cells[code] for code in column.code[rows].tolist()]
    return ["" if np.isnan(number) else number for number in column[rows].tolist()]


def _only(column: Cells, is_kept: Flags) -> Cells:
    if not isinstance(column, Coded):
        return column[is_kept]
    code, used = pd.factorize(column.code[is_kept])
    return Coded(code, [column.cells[at] for at in used.tolist()])


@dataclass
class ColumnTable:
    """The rows under a header. A column is fetched only if it is asked for."""

    table: Table
    lines: Ints
    """By row: its number in messages."""
    fetch: Callable[[int], Cells]
    _fetched: dict[int, Cells] = field(default_factory=dict)

    def column(self, position: int) -> Cells:
        """The cells under one header."""
        if position not in self._fetched:
            self._fetched[position] = self.fetch(position)
        return self._fetched[position]

    def only(self, is_kept: Flags) -> "ColumnTable":
        """The same, with some of the rows."""
        return ColumnTable(self.table, self.lines[is_kept], lambda position: _only(self.column(position), is_kept))

    def header(self, position: int) -> str:
        """As it is written."""
        return plain_text(self.table.header[position])

    def row_name(self, row: int) -> str:
        """A second row in a message that has named the file, such as "line 7"."""
        return self.table.grid.row_place(int(self.lines[row])).rpartition(", ")[2]

    def row_error(self, row: int, problem: str) -> InputError:
        """An error that names a row."""
        return InputError(f"{self.table.grid.row_place(int(self.lines[row]))}: {problem}")

    def cell_error(self, row: int, position: int, problem: str) -> InputError:
        """An error that names a cell."""
        return InputError(
            f"{self.table.grid.cell_place(int(self.lines[row]), position, self.header(position))}: {problem}"
        )


def first_of(is_found: Flags) -> int:
    """The first row that is marked."""
    return int(is_found.argmax())
