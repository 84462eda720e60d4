"""Which of a history's rows hold data. The few that may not are judged as those of any table are."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from booksim.errors import InputError
from booksim.model.arrays import Flags
from booksim.readers.history.columns import ColumnTable, cells_at, rows_where
from booksim.readers.history.meanings import Meanings
from booksim.readers.history.sources import no_rows
from booksim.readers.tables.body import RemarkJudge, filled_rows, says_total


def data_rows(rows: ColumnTable, meanings: Meanings) -> tuple[ColumnTable, dict[int, str]]:
    """The rows of data, and by line what each total or note is. Raises InputError if there is no data."""
    _refuse_faults(rows, meanings)
    judge = RemarkJudge(meanings.layout)
    bookings = meanings.layout.taken["bookings"].position
    is_doubtful = _doubtful_rows(rows, judge.labels, bookings)
    positions = range(len(rows.table.header))
    is_data = np.ones(len(rows.lines), bool)
    if is_doubtful.any():
        is_data = np.any([~rows_where(rows.column(at), _is_blank) for at in positions], axis=0)

    def cells_above(row: int, position: int) -> list[Any]:
        return cells_at(rows.column(position), np.flatnonzero(is_data[:row]))

    remarks = {}
    for row in np.flatnonzero(is_doubtful & is_data).tolist():
        line = int(rows.lines[row])
        cells = [cells_at(rows.column(position), [row])[0] for position in positions]
        if not filled_rows(replace(rows.table, rows=[(line, cells)])):
            is_data[row] = False
        elif remark := judge.remark_on(cells, partial(cells_above, row)):
            is_data[row] = False
            remarks[line] = remark
        elif any(cells[position] == "" for position in (bookings, *judge.labels)):
            raise _blank_error(rows, row, cells, [*judge.labels, bookings])
    if not is_data.any():
        raise no_rows(rows.table)
    return (rows if is_data.all() else rows.only(is_data)), remarks


def _is_blank(cell: str) -> bool:
    return not cell


def _doubtful_rows(rows: ColumnTable, labels: list[int], bookings: int) -> Flags:
    """Marks at least each blank row, comment, repeated header, total and note."""
    header = rows.table.header[bookings]
    is_doubtful = rows_where(rows.column(bookings), lambda cell: cell in ("", header) or " " in cell)
    for position in labels:
        is_doubtful |= rows_where(rows.column(position), lambda cell: not cell or says_total(cell))
    return is_doubtful


def _blank_error(rows: ColumnTable, row: int, cells: list[Any], needed: list[int]) -> InputError:
    """`needed` ends with the position of the bookings."""
    position = next(at for at in needed if cells[at] == "")
    mend = "Write 0 if nobody booked" if position == needed[-1] else "Fill it in"
    return rows.cell_error(row, position, f"the cell is empty. {mend}, or remove the row if it is a note.")


def _refuse_faults(rows: ColumnTable, meanings: Meanings) -> None:
    """A workbook's error, such as #N/A, would otherwise pass for a blank."""
    grid = rows.table.grid
    read = {taken.position for taken in meanings.all_taken()}
    for (line, position), fault in sorted(grid.faults.items()):
        if line > rows.table.header_line and position in read:
            raise InputError(f"{grid.cell_place(line, position, rows.header(position))}: {fault}")
