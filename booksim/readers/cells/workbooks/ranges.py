"""A sheet's cells, and the ranges over which one of them spreads."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple, Self

from booksim.readers.cells.grids import CellPosition

MAX_CELLS_IN_RANGES = 1_000_000
"""A few bytes can name a range of any size, and each of its cells takes time and memory to fill."""


class SheetTooLarge(Exception):
    """Holds the cause and the mend, with no full stop."""


class CellRange(NamedTuple):
    """A rectangle of cells."""

    rows: range
    """From 1."""
    columns: range
    """From 0."""

    @classmethod
    def from_corners(cls, first: tuple[int, int], last: tuple[int, int]) -> Self:
        """Both corners are (row, column) and count from 0."""
        top, left = first
        bottom, right = last
        return cls(range(top + 1, bottom + 2), range(left, right + 1))

    @property
    def first(self) -> CellPosition:
        """The top left cell, which holds the value of a merged range."""
        return self.rows.start, self.columns.start


class SheetCells:
    """A rectangle of values, with the notes on them that a `Grid` has. Takes over `rows`, and pads them to size."""

    def __init__(self, rows: list[list[Any]], height: int, width: int) -> None:
        rows += [[] for _ in range(height - len(rows))]
        for cells in rows:
            cells += [""] * (width - len(cells))
        self.rows = rows
        self.width = width
        self.faults: dict[CellPosition, str] = {}
        self.shown: dict[CellPosition, str] = {}
        self.units: dict[CellPosition, str] = {}
        self.repeats: set[CellPosition] = set()

    def mark_fault(self, position: CellPosition, fault: str) -> None:
        """Empty a cell, and keep the reason."""
        self._clear(position)
        self.faults[position] = fault

    def positions_in(self, ranges: list[CellRange]) -> Iterator[CellPosition]:
        """The cells of these ranges that are within the sheet. Raises SheetTooLarge."""
        for cell_range in self._within_sheet(ranges):
            yield from product(cell_range.rows, cell_range.columns)

    def fill_merges(self, merges: list[CellRange]) -> None:
        """Give every cell of a merged range the value that it shows. Raises SheetTooLarge.

        A merge that only makes room adds nothing: a row or column with no value of its own stays empty, so that a tall
        row is not read twice, and a title or comment that is alone in its row stays one cell.
        """
        merges = self._within_sheet(merges)
        for merge in merges:
            self._clear_covered(merge)
        rows_in_use = {row for row in _rows_of(merges) if self._count_filled(row)}
        columns_in_use = {column for column in _columns_of(merges) if self._is_column_in_use(column)}

        for merge in merges:
            for row in rows_in_use.intersection(merge.rows):
                self._copy(merge.first, (row, merge.columns.start))
        rows_of_several_values = {row for row in rows_in_use if self._count_filled(row) > 1}
        for merge in merges:
            rows = rows_of_several_values.intersection(merge.rows)
            columns = columns_in_use.intersection(merge.columns)
            for position in product(rows, columns):
                self._copy(merge.first, position)

    def _within_sheet(self, ranges: list[CellRange]) -> list[CellRange]:
        """The ranges, cut off at the last row and column that hold anything."""
        inside = []
        for cell_range in ranges:
            rows = range(cell_range.rows.start, min(cell_range.rows.stop, len(self.rows) + 1))
            columns = range(cell_range.columns.start, min(cell_range.columns.stop, self.width))
            if rows and columns:
                inside.append(CellRange(rows, columns))
        if sum(len(rows) * len(columns) for rows, columns in inside) > MAX_CELLS_IN_RANGES:
            raise SheetTooLarge(
                f"merged cells or array formulas cover more than the limit of {MAX_CELLS_IN_RANGES:,} cells. "
                "Make their ranges smaller"
            )
        return inside

    def _clear_covered(self, merge: CellRange) -> None:
        """LibreOffice can keep old values, unseen, under a merge."""
        for position in product(merge.rows, merge.columns):
            if position != merge.first:
                self._clear(position)

    def _count_filled(self, row: int) -> int:
        return sum(1 for column in range(self.width) if self._is_filled(row, column))

    def _is_column_in_use(self, column: int) -> bool:
        return any(self._is_filled(row, column) for row in range(1, len(self.rows) + 1))

    def _is_filled(self, row: int, column: int) -> bool:
        return self.rows[row - 1][column] != "" or (row, column) in self.faults

    def _clear(self, position: CellPosition) -> None:
        row, column = position
        self.rows[row - 1][column] = ""
        self.faults.pop(position, None)
        self.shown.pop(position, None)

    def _copy(self, source: CellPosition, target: CellPosition) -> None:
        source_row, source_column = source
        row, column = target
        self.rows[row - 1][column] = self.rows[source_row - 1][source_column]
        if target != source:
            self.repeats.add(target)
        for notes in (self.faults, self.shown, self.units):
            if source in notes:
                notes[target] = notes[source]


def _rows_of(ranges: list[CellRange]) -> set[int]:
    return {row for cell_range in ranges for row in cell_range.rows}


def _columns_of(ranges: list[CellRange]) -> set[int]:
    return {column for cell_range in ranges for column in cell_range.columns}
