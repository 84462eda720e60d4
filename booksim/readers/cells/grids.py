"""A grid of cells, whatever kind of file it came from, and the limits on its size."""

import string
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from booksim.errors import InputError

MAX_ROWS = 1_000_000
MAX_CELLS = 20_000_000

NumberedRow = tuple[int, list[Any]]
"""A row's number, as an editor would show it, and its cells."""
CellPosition = tuple[int, int]
"""A cell's row number, and its column from 0."""

_ALPHABET = string.ascii_uppercase
_COLUMNS_OF_A_SHEET = 16_384


@dataclass
class Grid:
    """One way to read a file: a sheet of a workbook, or a text file with one separator."""

    path: Path
    rows: Iterator[NumberedRow]
    sheet: str | None = None
    separator: str | None = None
    hidden: bool = False
    faults: Mapping[CellPosition, str] = field(default_factory=dict)
    """The cause and the mend, as sentences, for each cell with no value to read, such as #N/A. Its value is ""."""
    shown: Mapping[CellPosition, str] = field(default_factory=dict)
    """The text of each whole number whose format adds leading zeros or other characters, as in 0012 or LX0012."""
    units: Mapping[CellPosition, str] = field(default_factory=dict)
    """The text that a cell's format puts beside its number, such as a currency."""
    repeats: Collection[CellPosition] = ()
    """The cells that have their value from a merge."""

    def row_place(self, row: int) -> str:
        """Name a row."""
        if self.sheet is None:
            return f"{self.path}, line {row}"
        return f"{self.path}, sheet {self.sheet}, row {row}"

    def cell_place(self, row: int, column: int, header: str) -> str:
        """Name a cell. Columns count from 0."""
        if self.sheet is None:
            return f"{self.path}, line {row}, column '{header}'"
        return f"{self.path}, sheet {self.sheet}, cell {column_letters(column)}{row} (column '{header}')"


class GridInMemory(Grid):
    """Rows from Python, which count from 0."""

    def row_place(self, row: int) -> str:
        """Name a row, or the whole for the header's row of -1."""
        return f"{self.path}, row {row}" if row >= 0 else str(self.path)

    def cell_place(self, row: int, column: int, header: str) -> str:
        """Name a cell by its row and header."""
        return f"{self.row_place(row)}, column '{header}'"


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column: A for 0, and AA for 26."""
    letters = ""
    while column >= 0:
        higher, last = divmod(column, len(_ALPHABET))
        letters = _ALPHABET[last] + letters
        column = higher - 1
    return letters


@lru_cache(maxsize=_COLUMNS_OF_A_SHEET)
def column_position(letters: str) -> int:
    """The reverse of `column_letters`, in either letter case. Raises ValueError for anything but letters."""
    number = 0
    for letter in letters.upper():
        number = number * len(_ALPHABET) + _ALPHABET.index(letter) + 1
    return number - 1


def too_large(path: Path) -> InputError:
    """The error for a table past the limits."""
    return InputError(
        f"{path}: the table is above the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Delete stray cells."
    )
