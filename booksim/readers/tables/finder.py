"""Find a table in its file: the sheet or the separator, and the header under any titles."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

from booksim.errors import InputError
from booksim.readers.cells.delimited import read_delimited
from booksim.readers.cells.grids import Grid, NumberedRow
from booksim.readers.cells.words import plain_text
from booksim.readers.cells.workbooks import UNREAD_WORKBOOK_SUFFIXES, WORKBOOK_SUFFIXES, read_sheets
from booksim.readers.tables.catalogue import OPENFLIGHTS_HEADER
from booksim.readers.tables.columns import TableKind
from booksim.readers.tables.headers import plain_name
from booksim.readers.tables.layout import HeaderMatch, how_to_map
from booksim.readers.tables.source import TableSource

TITLE_ROWS = 50
"""The header must be within this many rows of the top."""

_INVISIBLE = re.compile("[\ufeff\u200b-\u200f]")
_OPENFLIGHTS_WIDTHS = (len(OPENFLIGHTS_HEADER) - 2, len(OPENFLIGHTS_HEADER))
"""Its older files lack the last two columns."""


@dataclass
class Table:
    """A header, and the rows under it with their cells tidied."""

    grid: Grid
    header: list[Any]
    header_line: int
    rows: list[NumberedRow]
    titles: list[str] = field(default_factory=list)
    """The text of each line above the header."""


def tidy_cell(cell: Any) -> Any:
    """A cell without padding or invisible characters."""
    if not isinstance(cell, str):
        return cell
    return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()


def read_grids(path: Path, sheet: str | None) -> Iterator[Grid]:
    """Every way to read a file."""
    suffix = path.suffix.lower()
    if suffix in UNREAD_WORKBOOK_SUFFIXES:
        raise InputError(f"{path}: this kind of workbook is not read. Save it as .xlsx or .csv.")
    if suffix in WORKBOOK_SUFFIXES:
        return read_sheets(path, sheet)
    return read_delimited(path)


def find_table(grids: Iterable[Grid], path: Path, kind: TableKind, source: TableSource) -> Table:
    """The table among the ways to read what is at `path`. Raises InputError unless there is just one."""
    table = find_header(grids, path, kind, source)
    table.rows = [(line, list(map(tidy_cell, cells))) for line, cells in chain(table.rows, table.grid.rows)]
    return table


def find_header(grids: Iterable[Grid], path: Path, kind: TableKind, source: TableSource) -> Table:
    """As `find_table`, but the table has at most its first row, untidied. The others are still in its grid."""
    search = _HeaderSearch(path, kind, source)
    found = []
    for grid in grids:
        table = search.table_in(grid)
        if table is None:
            continue
        found.append(table)
        if grid.sheet is None:  # a text file holds one table, so other separators need not be tried
            break
    if not found:
        raise InputError(search.nearest_miss)
    return _only_sheet(path, found, kind.key)


class _HeaderSearch:
    """Looks for a row with all the required columns, and keeps a message about the row that came nearest."""

    def __init__(self, path: Path, kind: TableKind, source: TableSource) -> None:
        self.kind = kind
        self.source = source
        required = [column.key for column in kind.columns if column.required]
        self.fewest_missing = len(HeaderMatch([], kind, source).missing())
        self.nearest_miss = (
            f"{path}: no row has the columns {', '.join(required)}. Add a header with them, or say which is which, as "
            f"{how_to_map(kind, source, required[0])}."
        )

    def table_in(self, grid: Grid) -> Table | None:
        """The table, with only those of its rows that have been taken from the grid."""
        titles: list[str] = []
        for line, cells in islice(grid.rows, TITLE_ROWS):
            given = self._given_header(cells)
            header = given or [tidy_cell(cell) for cell in cells]
            match = HeaderMatch(header, self.kind, self.source)
            missing = match.missing()
            if not missing:
                table = Table(grid, header, line, [(line, cells)]) if given else self._table_under(grid, header, line)
                table.titles = titles
                return table
            if title := " ".join(dict.fromkeys(plain_text(tidy_cell(cell)) for cell in cells if cell != "")):
                titles.append(title)
            if len(missing) < self.fewest_missing:
                self.fewest_missing = len(missing)
                self.nearest_miss = f"{grid.row_place(line)}: {match.first_lack()}"
        return None

    def _table_under(self, grid: Grid, header: list[Any], line: int) -> Table:
        """Where a workbook's header is merged over two rows, both may fit, and the lower is the fuller."""
        next_rows = list(islice(grid.rows, 1))
        for next_line, cells in next_rows if grid.sheet is not None else ():
            lower = [tidy_cell(cell) for cell in cells]
            if not HeaderMatch(lower, self.kind, self.source).missing():
                return Table(grid, lower, next_line, [])
        return Table(grid, header, line, next_rows)

    def _given_header(self, cells: list[Any]) -> list[str] | None:
        """The header of a file that has none, if this is a row of it."""
        if self.source.header:
            return list(self.source.header) if len(cells) >= len(self.source.header) else None
        is_openflights = self.kind.key == "airports" and len(cells) in _OPENFLIGHTS_WIDTHS and str(cells[0]).isdecimal()
        return list(OPENFLIGHTS_HEADER[: len(cells)]) if is_openflights else None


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
