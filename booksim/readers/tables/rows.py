"""The rows under a table's header, with each cell read as its column's kind of value."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from booksim.errors import InputError
from booksim.readers.cells.grids import NumberedRow
from booksim.readers.cells.numbers import NumberColumn, proven_marks
from booksim.readers.cells.times import TimeColumn
from booksim.readers.tables.columns import Column
from booksim.readers.tables.finder import Table, tidy_cell

_DOS_END_OF_FILE = "\x1a"
_TAIL_OF_A_NUMBER = re.compile(r"\d[\d.]*")
_BETWEEN_PRICES = re.compile(r"\s*(?:,\s|\.\.|[-–+;]|\s)\s*")

_CellReader = Callable[[Any], Any]
"""Gives a cell's value, or raises ValueError with the cause and the mend."""


class Row(NamedTuple):
    """A row in the scenario format, and the words that name where it came from."""

    values: dict[str, Any]
    place: str
    cell_places: dict[str, str]
    """By column key."""


def read_rows(table: Table, decimal_mark: str | None) -> list[Row]:
    """Read a table, with the scenario's decimal mark if it states one. Raises InputError, naming the row or cell."""
    body = _body(table)
    readers = _cell_readers(table, body, decimal_mark)
    return [_read_row(table, readers, line, cells) for line, cells in body]


def _body(table: Table) -> list[NumberedRow]:
    """The rows under the header, each as wide as it, less empty ones, comments and repeats of the header."""
    spill_positions = _spill_positions(table)
    body = []
    for line, raw_cells in table.grid.rows:
        cells = [tidy_cell(cell) for cell in raw_cells]
        has_fault = any((line, position) in table.grid.faults for position in table.positions.values())
        if (_is_empty_or_comment(cells) and not has_fault) or cells == table.header:
            continue
        _check_width(table, line, cells, spill_positions)
        padding = [""] * (len(table.header) - len(cells))
        body.append((line, cells + padding))
    if not body:
        raise InputError(f"{table.grid.row_place(table.header_line)}: there are no rows under the header. Add some.")
    return body


def _is_empty_or_comment(cells: list[Any]) -> bool:
    filled = [cell for cell in cells if cell not in ("", _DOS_END_OF_FILE)]
    is_comment = len(filled) == 1 and str(filled[0]).startswith("#")
    return is_comment or not filled


def _spill_positions(table: Table) -> list[int]:
    """The unread positions that follow a numeric column, where the 200 of an unquoted 1,200 would be lost."""
    if table.grid.separator != ",":
        return []
    after_numbers = [position + 1 for column, position in table.positions.items() if column.is_numeric]
    return [position for position in after_numbers if position not in table.positions.values()]


def _check_width(table: Table, line: int, cells: list[Any], spill_positions: list[int]) -> None:
    """Refuse a text file's row in which a separator inside a value has made an extra cell."""
    width = len(table.header)
    if table.grid.sheet is not None or len(cells) <= width:
        return
    has_spilt = any(_TAIL_OF_A_NUMBER.fullmatch(cells[position]) for position in spill_positions)
    if has_spilt or any(cells[width:]):
        raise InputError(
            f"{table.grid.row_place(line)}: the row has more cells than the header. "
            f"Put quotes around any value that holds a '{table.grid.separator}', such as a number with separators."
        )


def _cell_readers(table: Table, body: list[NumberedRow], decimal_mark: str | None) -> dict[Column, _CellReader]:
    """A reader for each column. How numbers and times are written is learnt from the whole table first."""
    column_marks = {}
    time_cells = []
    for column, position in table.positions.items():
        cells_of_column = [cells[position] for _, cells in body]
        if column.is_numeric:
            column_marks[column] = proven_marks(cells_of_column)
        elif column.kind == "time":
            time_cells += cells_of_column
    table_marks = set[str]().union(*column_marks.values())

    readers: dict[Column, _CellReader] = {}
    for column in table.positions:
        proven = column_marks.get(column) or table_marks
        marks = {decimal_mark} if decimal_mark else proven
        if column.is_numeric:
            readers[column] = NumberColumn(column.kind, marks, table.grid.separator)
        elif column.kind == "range":
            readers[column] = partial(_price_range, marks=marks, separator=table.grid.separator)
        elif column.kind == "time":
            readers[column] = TimeColumn(time_cells)
        else:
            readers[column] = _text
    return readers


def _price_range(cell: Any, marks: set[str], separator: str | None) -> list[float]:
    text = str(cell).strip("[]() ")
    ends = _BETWEEN_PRICES.split(text)
    if len(ends) == 1:  # only then is a bare comma no part of a number
        ends = text.split(",")
    if len(ends) != 2:
        raise ValueError(f"'{cell}' is not two prices. Write 300-750, or use the columns min_price and max_price")
    return [NumberColumn("money", marks, separator)(end) for end in ends]


def _text(cell: Any) -> str:
    """A workbook holds the id 12 as 12.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def _read_row(table: Table, readers: dict[Column, _CellReader], line: int, cells: list[Any]) -> Row:
    grid = table.grid
    values = {}
    cell_places = {}
    for column, position in table.positions.items():
        place = grid.cell_place(line, position, table.header[position])
        cell_places[column.key] = place
        cell = cells[position]
        if readers[column] is _text:
            cell = grid.shown.get((line, position), cell)
        if cell != "":
            try:
                values[column.key] = readers[column](cell)
            except ValueError as error:
                raise InputError(f"{place}: {error}.") from None
        elif (line, position) in grid.faults:
            raise InputError(f"{place}: {grid.faults[line, position]}")
        elif column.required:
            raise InputError(f"{place}: the cell is empty. Fill it in, or remove the row if it is a total or a note.")
    _join_price_range(values)
    return Row(values, grid.row_place(line), cell_places)


def _join_price_range(values: dict[str, Any]) -> None:
    """Replace min_price and max_price by price_range. The fare stands in for an end that is not given."""
    if "min_price" in values or "max_price" in values:
        lowest = values.pop("min_price", values["fare"])
        highest = values.pop("max_price", values["fare"])
        values["price_range"] = [lowest, highest]
