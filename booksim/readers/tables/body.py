"""Which of the rows under a header hold data."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from booksim.errors import InputError
from booksim.readers.cells.grids import Grid, NumberedRow
from booksim.readers.cells.numbers import take_apart
from booksim.readers.tables.finder import Table
from booksim.readers.tables.layout import Layout

_DOS_END_OF_FILE = "\x1a"
_BLANKS = {"", _DOS_END_OF_FILE}
_COMMENT = "#"
_TAIL_OF_A_NUMBER = re.compile(r"\d[\d.]*")
_TOTAL = re.compile(r"(?i)(?:(?:grand|sub)[ -]?)?totals?:?")
_ABOUT_A_TOTAL = re.compile(r"(?i)(?:.*\W)?(?:(?:sub)?totals?|sum|summe|gesamt|average|mean|all)(?:\W.*)?")
_FEWEST_CELLS_OF_A_NOTE = 3
"""A note that is merged across a sheet fills at least so many cells with the same text."""


def filled_rows(table: Table) -> list[NumberedRow]:
    """The rows, each at least as wide as the header, less empty ones, comments and repeats of the header."""
    faulty_lines = {line for line, _ in table.grid.faults}
    width = len(table.header)
    return [
        (line, cells if len(cells) >= width else cells + [""] * (width - len(cells)))
        for line, cells in table.rows
        if cells != table.header and _holds_something(cells, line in faulty_lines)
    ]


def _holds_something(cells: list[Any], has_fault: bool) -> bool:
    filled = set(cells) - _BLANKS
    if len(filled) == 1:
        return not str(filled.pop()).startswith(_COMMENT)
    return bool(filled) or has_fault


def without_remarks(rows: list[NumberedRow], layout: Layout) -> tuple[list[NumberedRow], dict[int, str]]:
    """The rows of data, and by line what each other row is: a total or a note."""
    data: list[NumberedRow] = []
    remarks = {}
    judge = RemarkJudge(layout)

    def cells_above(position: int) -> list[Any]:
        return [cells[position] for _, cells in data]

    for line, cells in rows:
        if remark := judge.remark_on(cells, cells_above):
            remarks[line] = remark
        else:
            data.append((line, cells))
    return data, remarks


class RemarkJudge:
    """Tells totals and notes from rows of data."""

    def __init__(self, layout: Layout) -> None:
        taken = layout.all_taken()
        self.positions = [own.position for own in taken]
        self.labels = [own.position for own in taken if own.column.kind == "text" and own.column.required]
        self.numbers = [own.position for own in taken if own.column.is_numeric]
        self._labels_of_data: set[Any] = set()
        """Those met so far that are neither empty nor a word for a total."""

    def remark_on(self, cells: list[Any], cells_above: Callable[[int], Sequence[Any]]) -> str:
        """What a row is, or nothing if it is data. `cells_above` gives the data above it, by position."""
        if not self._labels_of_data.issuperset(map(cells.__getitem__, self.labels)):
            labels = {cells[position] for position in self.labels}
            is_bare_sum = labels == {""} and any(_is_sum(cells[at], cells_above(at)) for at in self.numbers)
            if any(map(says_total, labels)) or is_bare_sum or ("" in labels and _mentions_a_total(cells)):
                return "a row of totals"
            self._labels_of_data |= labels - {""}
        return "a note" if self._is_merged_note(cells) else ""

    def _is_merged_note(self, cells: list[Any]) -> bool:
        if len(self.positions) < _FEWEST_CELLS_OF_A_NOTE:
            return False
        text = cells[self.positions[0]]
        return isinstance(text, str) and " " in text and all(cells[position] == text for position in self.positions)


def says_total(cell: Any) -> bool:
    """Whether a cell is a word such as Total, and no more."""
    return isinstance(cell, str) and _TOTAL.fullmatch(cell) is not None


def _mentions_a_total(cells: list[Any]) -> bool:
    first = next((cell for cell in cells if cell != ""), "")
    return any(map(says_total, cells)) or bool(isinstance(first, str) and _ABOUT_A_TOTAL.fullmatch(first))


def _is_sum(cell: Any, above: Sequence[Any]) -> bool:
    try:
        return cell != "" and len(above) > 1 and math.isclose(_roughly(cell), sum(map(_roughly, above)))
    except ValueError:
        return False


def _roughly(cell: Any) -> float:
    if isinstance(cell, int | float) or cell == "":
        return float(cell or 0)
    written = take_apart(str(cell))
    return written.value(written.decimal_mark() or ".")


def has_extra_cells(table: Table, layout: Layout, cells: list[Any]) -> bool:
    """Whether a separator inside a value has made an extra cell in a text file's row."""
    width = len(table.header)
    if table.grid.sheet is not None or len(cells) <= width:
        return False
    # The 200 of an unquoted 1,200 may have gone into a column that is not read, and pushed an empty cell out.
    after_numbers = {own.position + 1 for own in layout.all_taken() if own.column.is_numeric} - layout.positions()
    has_spilt = table.grid.separator == "," and any(_TAIL_OF_A_NUMBER.fullmatch(cells[at]) for at in after_numbers)
    return has_spilt or any(cells[width:])


def extra_cells(grid: Grid, line: int) -> InputError:
    """The error for a row that `has_extra_cells`."""
    return InputError(
        f"{grid.row_place(line)}: the row has more cells than the header. "
        f"Put quotes around any value that holds a '{grid.separator}', such as a number with separators."
    )
