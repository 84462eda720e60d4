"""Find a table in its file: the sheet or the separator, and the header under any titles."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from booksim.errors import InputError
from booksim.readers.cells.delimited import read_delimited
from booksim.readers.cells.grids import Grid
from booksim.readers.cells.workbooks import UNREAD_WORKBOOK_SUFFIXES, WORKBOOK_SUFFIXES, read_sheets
from booksim.readers.tables.columns import Column
from booksim.readers.tables.headers import HeaderMatch, plain_name

TITLE_ROWS = 50
"""The header must be within this many rows of the top."""

_INVISIBLE = re.compile("[\ufeff\u200b-\u200f]")


@dataclass
class Table:
    """A grid that has been read as far as its header."""

    grid: Grid
    header: list[Any]
    header_line: int
    positions: dict[Column, int]
    """Where each column that is present stands, from 0."""


def tidy_cell(cell: Any) -> Any:
    """A cell without padding or invisible characters."""
    if not isinstance(cell, str):
        return cell
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()


def find_table(path: Path, sheet: str | None, key: str, columns: Sequence[Column]) -> Table:
    """The table called `key`, on `sheet` if one is named. Raises InputError unless there is just one."""
    return table_among(_read_grids(path, sheet), path, key, columns)


def table_among(grids: Iterable[Grid], path: Path, key: str, columns: Sequence[Column]) -> Table:
    """Like `find_table`, given the ways to read what is at `path`."""
    search = _HeaderSearch(path, columns)
    found = []
    for grid in grids:
        table = search.table_in(grid)
        if table is None:
            continue
        if grid.sheet is None:  # a text file holds one table, so other separators need not be tried
            return table
        found.append(table)
    if not found:
        raise InputError(search.nearest_miss)
    return _only_sheet(path, found, key)


def _read_grids(path: Path, sheet: str | None) -> Iterator[Grid]:
    """Every way to read a file."""
    suffix = path.suffix.lower()
    if suffix in UNREAD_WORKBOOK_SUFFIXES:
        raise InputError(f"{path}: this kind of workbook is not read. Save it as .xlsx or .csv.")
    if suffix in WORKBOOK_SUFFIXES:
        return read_sheets(path, sheet)
    return read_delimited(path)


class _HeaderSearch:
    """Looks for a row with all the required columns, and keeps a message about the row that came nearest."""

    def __init__(self, path: Path, columns: Sequence[Column]) -> None:
        self.columns = columns
        required = [column.key for column in self.columns if column.required]
        self.fewest_missing = len(required)
        self.nearest_miss = f"{path}: no row has the columns {', '.join(required)}. Add a header with them."

    def table_in(self, grid: Grid) -> Table | None:
        for line, cells in islice(grid.rows, TITLE_ROWS):
            match = HeaderMatch(cells, self.columns)
            place = grid.row_place(line)
            if not match.missing:
                header = [tidy_cell(cell) for cell in cells]
                return Table(grid, header, line, match.positions(place))
            if len(match.missing) < self.fewest_missing:
                self.fewest_missing = len(match.missing)
                self.nearest_miss = f"{place}: {match.first_lack()}"
        return None


def _only_sheet(path: Path, tables: list[Table], key: str) -> Table:
    """Of several sheets that fit, the visible ones win, and among them one named after the key."""
    tables = [table for table in tables if not table.grid.hidden] or tables
    named_after_key = [table for table in tables if plain_name(table.grid.sheet) == key]
    candidates = named_after_key or tables
    if len(candidates) > 1:
        sheets = [str(table.grid.sheet) for table in candidates]
        raise InputError(
            f"{path}: the sheets {' and '.join(sheets)} could each be the {key}. Name one, as {path.name}#{sheets[0]}."
        )
    return candidates[0]
