"""A table's rows in the scenario format, each of which can name the cells that it came from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from booksim.errors import InputError
from booksim.model.schema.fields import Place
from booksim.readers.cabins.columns import capacity_of
from booksim.readers.cells.grids import Grid
from booksim.readers.cells.numbers import currency_of
from booksim.readers.currencies import is_currency
from booksim.readers.tables.body import extra_cells, has_extra_cells
from booksim.readers.tables.columns import TableKind
from booksim.readers.tables.finder import Table
from booksim.readers.tables.joins import joins_for
from booksim.readers.tables.layout import CABIN_SEATS, SEATS, Layout, Taken
from booksim.readers.tables.values import CellReader

FAULT = "fault"
"""In a row of a lookup table, the key of the message to give if the row is used."""

_CELL_OF_KEY = {
    "currency": ("fare", "reference_fare"),
    "round_trip": ("trip_type", "fare"),
    "price_range": ("min_price", "max_price"),
    "days": ("days_of_operation", "frequency"),
    "from": ("market",),
    "to": ("market",),
    "date": ("day_of_month",),
}
"""For a key that has no column of its own, those that it may have come from."""


class Cells(NamedTuple):
    """The cells of a table that its rows' keys came from."""

    grid: Grid
    header: list[Any]
    positions: Mapping[str, int]


class Row(NamedTuple):
    """A row in the scenario format, and where it came from."""

    values: dict[str, Any]
    line: int
    cells: Cells

    def locate(self, within: Place = ()) -> str:
        """Name the cell of the key that `within` starts with, or else the row."""
        grid, header, positions = self.cells
        keys = (str(within[0]), *_CELL_OF_KEY.get(str(within[0]), ())) if within else ()
        for key in (".".join(map(str, within)), *keys):
            if key in positions:
                return grid.cell_place(self.line, positions[key], header[positions[key]])
        return grid.row_place(self.line)


class RowReader:
    """Reads the rows of one table. Raises InputError, naming the row or cell."""

    def __init__(self, table: Table, kind: TableKind, layout: Layout, readers: dict[int, CellReader]) -> None:
        self.table = table
        self.kind = kind
        self.layout = layout
        self.readers = readers
        positions = {key: taken.position for key, taken in layout.taken.items()}
        positions |= {f"{SEATS}.{taken.name}": taken.position for taken in layout.cabins}
        self._plain_values: dict[int, dict[str, Any]] = {taken.position: {} for taken in layout.all_taken()}
        """By position and text, the values met so far that go under the column's key and say nothing else."""
        self._in_every_row = [
            (taken, taken.position, taken.column.key, self._plain_values[taken.position])
            for taken in (*layout.taken.values(), *layout.rules, *layout.cabins)
        ]
        self._joins = joins_for(layout)
        self._required = {key: taken for key, taken in layout.taken.items() if taken.column.required}
        self.cells = Cells(table.grid, table.header, positions)
        self.wide_cells = [
            self.cells._replace(
                positions=positions | dict.fromkeys((taken.column.key, "class", "type"), taken.position)
            )
            for taken in layout.wide
        ]

    def rows_of(self, line: int, cells: list[Any]) -> list[Row]:
        """The row, or in a table with a column for each class, a row for each cell that is filled."""
        values: dict[str, Any] = {}
        try:
            self._read_into(values, line, cells)
        except InputError as error:
            if not self.kind.is_lookup:
                raise
            values[FAULT] = str(error)
        if not self.layout.wide:
            return [Row(values, line, self.cells)]
        rows = []
        for taken, origin in zip(self.layout.wide, self.wide_cells, strict=True):
            own = dict(values)
            self._read_cell(own, taken, line, cells)
            if taken.column.key in own:
                is_type = self.kind.wide is not None and taken.name.casefold() in self.kind.wide.types
                rows.append(Row(own | {"type" if is_type else "class": taken.name}, line, origin))
        return rows

    def _read_into(self, values: dict[str, Any], line: int, cells: list[Any]) -> None:
        grid = self.table.grid
        if has_extra_cells(self.table, self.layout, cells):
            raise extra_cells(grid, line)
        for taken, position, key, plain_values in self._in_every_row:
            if cells[position] in plain_values:
                values[key] = plain_values[cells[position]]
            else:
                self._read_cell(values, taken, line, cells)
        if CABIN_SEATS.key in values:
            values[SEATS] = capacity_of(values.pop(CABIN_SEATS.key), values.get(SEATS))
        elif self.layout.cabins and self.kind.column(SEATS).required and SEATS not in values:
            raise InputError(f"{grid.row_place(line)}: no cabin has a number of seats. Fill one in.")
        for key, taken in self._required.items():
            if key in values:
                continue
            is_excused = self.kind.is_lookup and taken.column.kind == "text" and key == "id"
            if not is_excused:
                mend = "Fill it in, or remove the row if it is a note"
                raise InputError(f"{self._place(taken, line)}: the cell is empty. {mend}.")
        try:
            for join in self._joins:
                join(values)
        except ValueError as error:
            raise InputError(f"{grid.row_place(line)}: {error}.") from None

    def _read_cell(self, values: dict[str, Any], taken: Taken, line: int, cells: list[Any]) -> None:
        grid = self.table.grid
        column = taken.column
        cell = cells[taken.position]
        if cell == "":
            if (line, taken.position) in grid.faults:
                raise InputError(f"{self._place(taken, line)}: {grid.faults[line, taken.position]}")
            return
        if grid.shown and column.kind == "text":
            cell = grid.shown.get((line, taken.position), cell)
        try:
            value = self.readers[taken.position](cell)
            is_money = value is not None and column.kind in ("money", "range")
            currency = self._currency_in(taken, line, cell) if is_money else ""
            _note_currency(values, currency)
        except ValueError as error:
            raise InputError(f"{self._place(taken, line)}: {error}.") from None
        if value is None:
            return
        is_by_name = column.key in ("rules", CABIN_SEATS.key)
        if is_by_name:
            values.setdefault(column.key, {})[taken.name] = value
        else:
            values[column.key] = value
        if taken.qualifiers.is_round_trip:
            values["round_trip"] = True
        elif isinstance(cell, str) and not (is_by_name or currency or grid.shown or grid.units):
            self._plain_values[taken.position][cell] = value

    def _currency_in(self, taken: Taken, line: int, cell: Any) -> str:
        """As the cell's text, the header or the cell's format says, in that order."""
        written = currency_of(cell) if taken.column.kind == "money" else ""
        formatted = self.table.grid.units.get((line, taken.position), "")
        return written or taken.qualifiers.currency or (formatted if is_currency(formatted) else "")

    def _place(self, taken: Taken, line: int) -> str:
        return self.table.grid.cell_place(line, taken.position, self.table.header[taken.position])


def _note_currency(values: dict[str, Any], currency: str) -> None:
    """A column of currencies is read later, and wins over a sign."""
    if currency and values.setdefault("currency", currency) != currency:
        raise ValueError(f"this is in {currency}, but the row is in {values['currency']}. Use one currency in a row")
