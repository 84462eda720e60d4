"""Replace a scenario's table paths by their rows, remembering the cell of every value."""

import difflib
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from booksim.errors import InputError
from booksim.model.schema.fields import ScenarioError
from booksim.readers.cells.grids import Grid, read_grids
from booksim.readers.cells.numbers import NumberColumn, proven_marks
from booksim.readers.cells.times import TimeColumn
from booksim.readers.document import Document

TITLE_ROWS = 50
"""The header must be within this many rows of the top."""


class Column(NamedTuple):
    """A column's key, its kind of value, and the other headers that it goes by."""

    key: str
    kind: str
    aliases: str = ""
    required: bool = True


_FROM, _TO = Column("from", "text", "origin orig"), Column("to", "text", "destination dest")
_FARE = (
    Column("class", "text", "fareclass bookingclass rbd"),
    Column("fare", "money", "price"),
    Column("advance_purchase", "number", "advance ap", False),
    Column("refund", "share", "", False),
    Column("no_show_refund", "share", "", False),
    Column("min_price", "money", "", False),
    Column("max_price", "money", "", False),
    Column("price_range", "range", "", False),
)
COLUMNS = {
    "legs": (
        Column("id", "text", "leg legid flight flightid flightno flightnumber"),
        _FROM,
        _TO,
        Column("capacity", "whole", "seats"),
        Column("distance", "number", "km miles", False),
        Column("departs", "time", "departure departuretime depart dep deptime std", False),
        Column("arrives", "time", "arrival arrivaltime arrive arr arrtime sta", False),
    ),
    "products": (Column("id", "text", "product productid"), Column("legs", "text", "itinerary flights"), *_FARE),
    "fares": (_FROM, _TO, *_FARE, Column("restrictions", "text", "", False)),
    "demand": (
        _FROM,
        _TO,
        Column("type", "text", "customertype segment"),
        Column("demand", "number", "customers passengers pax"),
    ),
    "airports": (Column("id", "text", "airport code iata"), Column("time_zone", "text", "zone tz utcoffset")),
}
TABLE_KEYS = tuple(COLUMNS)
_NUMERIC = ("whole", "money", "share", "number")


@dataclass
class _Table:
    grid: Grid
    header: list[Any]
    line: int
    positions: dict[Column, int]


def load_tables(document: Document) -> None:
    """Raises InputError for a table that is missing, malformed or ambiguous."""
    decimal = document.data.pop("decimal", None)
    if decimal not in (None, ".", ","):
        raise ScenarioError(("decimal",), f"""expected "." or ",", in quotes, but found '{decimal}'.""")
    for key in TABLE_KEYS:
        if isinstance(source := document.data.get(key), str | Path):
            name, sheet = re.fullmatch(r"(.*?)(?:(?<=\.[xX][lL][sS][xXmM])#(.+))?", str(source), re.DOTALL).groups()  # type: ignore[union-attr]
            path = document.folder / name.replace("\\", "/")
            if not path.is_file():
                raise ScenarioError(
                    (key,), f"there is no file {path}. Give a list, or a table's path relative to the scenario."
                )
            document.origins.pop((key,), None)
            document.data[key] = _rows(document, key, _find_table(path, sheet, key), decimal)
    if isinstance(document.data.get("products"), list):
        _split_itineraries(document.data)


def _clean(cell: Any) -> Any:
    return (
        unicodedata.normalize("NFC", re.sub("[\ufeff\u200b-\u200f]", "", cell)).strip()
        if isinstance(cell, str)
        else cell
    )


def _header_key(cell: Any) -> str:
    """A header without case, punctuation, or a unit in brackets."""
    return re.sub(r"[\W_]", "", re.sub(r"(?<=.)[(\[].*[)\]]", "", unicodedata.normalize("NFKC", str(cell)).casefold()))


def _matches(header: list[Any], column: Column) -> list[int]:
    """Where a column is. Its own name wins over its aliases."""
    keys = [_header_key(cell) for cell in header]
    own = [at for at, key in enumerate(keys) if key == _header_key(column.key)]
    return own or [at for at, key in enumerate(keys) if key in column.aliases.split()]


def _find_table(path: Path, sheet: str | None, key: str) -> _Table:
    needed = [column for column in COLUMNS[key] if column.required]
    found: list[_Table] = []
    nearest = f"{path}: no row has the columns {', '.join(column.key for column in needed)}. Add a header with them.", 0
    for grid in read_grids(path, sheet):
        for line, row in islice(grid.rows, TITLE_ROWS):
            places = {column: _matches(row[:1000], column) for column in COLUMNS[key]}
            missing = [column.key for column in needed if not places[column]]
            if not missing:
                if doubled := next((column for column in places if len(places[column]) > 1), None):
                    names = " and ".join(f"'{row[at]}'" for at in places[doubled])
                    raise InputError(
                        f"{grid.row_place(line)}: the columns {names} both mean {doubled.key}. Rename one."
                    )
                found.append(
                    _Table(
                        grid,
                        [_clean(cell) for cell in row],
                        line,
                        {column: at[0] for column, at in places.items() if at},
                    )
                )
                break
            if len(needed) - len(missing) > nearest[1]:
                near = difflib.get_close_matches(missing[0], [str(cell).strip().casefold() for cell in row], 1, 0.7)
                mend = f"Is '{near[0]}' misspelt?" if near else "Add it to the header."
                nearest = (
                    f"{grid.row_place(line)}: the column '{missing[0]}' is missing. {mend}",
                    len(needed) - len(missing),
                )
        if found and grid.sheet is None:
            break
    if len(found) > 1:
        found = [table for table in found if _header_key(table.grid.sheet) == key] or found
    if len(found) > 1:
        sheets = [str(table.grid.sheet) for table in found]
        raise InputError(
            f"{path}: the sheets {' and '.join(sheets)} could each be the {key}. Name one, as {path.name}#{sheets[0]}."
        )
    if not found:
        raise InputError(nearest[0])
    return found[0]


def _body(table: _Table) -> list[tuple[int, list[Any]]]:
    """The rows under the header, less empty ones, comments and repeats of the header."""
    width, body = len(table.header), []
    named = max(at for at, cell in enumerate(table.header) if cell != "") + 1
    numeric = [at for column, at in table.positions.items() if column.kind in _NUMERIC]
    for line, raw in table.grid.rows:
        row = [_clean(cell) for cell in raw]
        filled = [cell for cell in row if cell not in ("", "\x1a")]
        if not filled or row == table.header or (len(filled) == 1 and str(filled[0]).startswith("#")):
            continue
        after = [
            at + 1
            for at in numeric
            if at + 1 < len(row) and (at + 1 not in table.positions.values() or at + 1 >= named)
        ]
        split = (
            table.grid.separator == "," and len(row) > width and any(re.fullmatch(r"\d[\d.]*", row[at]) for at in after)
        )
        if split or (table.grid.sheet is None and any(row[width:])):
            raise InputError(
                f"{table.grid.row_place(line)}: the row has more cells than the header. "
                f"Put quotes around any value that holds a '{table.grid.separator}', such as a number with separators."
            )
        body.append((line, row + [""] * (width - len(row))))
    if not body:
        raise InputError(f"{table.grid.row_place(table.line)}: there are no rows under the header. Add some.")
    return body


def _readers(
    table: _Table, body: list[tuple[int, list[Any]]], decimal: str | None
) -> dict[Column, Callable[[Any], Any]]:
    cells = {column: [row[at] for _, row in body] for column, at in table.positions.items()}
    marks = {column: proven_marks(cells[column]) for column in cells if column.kind in _NUMERIC}
    times = TimeColumn(cell for column in cells if column.kind == "time" for cell in cells[column])

    def numbers(kind: str, own: set[str]) -> NumberColumn:
        return NumberColumn(kind, {decimal} if decimal else own or set().union(*marks.values()), table.grid.separator)

    def price_range(cell: Any) -> list[float]:
        ends = re.split(r"\s*(?:,\s|\.\.|[-–+;]|\s)\s*", str(cell).strip("[]() "))
        ends = ends if len(ends) > 1 else ends[0].split(",")
        if len(ends) != 2:
            raise ValueError(f"'{cell}' is not two prices. Write 300-750, or use the columns min_price and max_price")
        return [numbers("money", set())(end) for end in ends]

    others: dict[str, Callable[[Any], Any]] = {"text": _text, "time": times, "range": price_range}
    return {column: numbers(column.kind, marks[column]) if column in marks else others[column.kind] for column in cells}


def _text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _rows(document: Document, key: str, table: _Table, decimal: str | None) -> list[dict[str, Any]]:
    body, grid, rows = _body(table), table.grid, list[dict[str, Any]]()
    readers = _readers(table, body, decimal)
    for line, cells in body:
        row: dict[str, Any] = {}
        document.origins[key, len(rows)] = grid.row_place(line)
        for column, at in table.positions.items():
            place = document.origins[key, len(rows), column.key] = grid.cell_place(line, at, table.header[at])
            if cells[at] == "" and (line, at) in grid.errors:
                raise InputError(f"{place}: the cell holds a spreadsheet error such as #N/A. Mend its formula.")
            if cells[at] == "" and column.required:
                raise InputError(
                    f"{place}: the cell is empty. Fill it in, or remove the row if it is a total or a note."
                )
            try:
                if cells[at] != "":
                    row[column.key] = readers[column](cells[at])
            except ValueError as error:
                raise InputError(f"{place}: {error}.") from None
        if "min_price" in row or "max_price" in row:
            row["price_range"] = [row.pop("min_price", row["fare"]), row.pop("max_price", row["fare"])]
        rows.append(row)
    absent = {_header_key(column.key): column.key for column in COLUMNS[key] if column not in table.positions}
    for at, name in enumerate(table.header):
        if at not in table.positions.values() and (
            near := difflib.get_close_matches(_header_key(name), absent, 1, 0.75)
        ):
            document.warnings.append(
                f"{grid.path.name}: the column '{name}' is ignored. Did you mean '{absent[near[0]]}'?"
            )
    return rows


def _split_itineraries(data: dict[str, Any]) -> None:
    """Turn "L1+L2" and "L1 L2" into lists, leaving whole any leg id that holds a space."""
    legs = data.get("legs")
    spaced = (
        {leg["id"] for leg in legs if isinstance(leg, dict) and isinstance(leg.get("id"), str)}
        if isinstance(legs, list)
        else set()
    )
    for product in data["products"]:
        if isinstance(product, dict) and isinstance(text := product.get("legs"), str):
            pieces = [text] if text in spaced else [piece.strip() for piece in text.split("+")]
            product["legs"] = [leg for piece in pieces for leg in ([piece] if piece in spaced else piece.split())]
