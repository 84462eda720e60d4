"""Replace a scenario's table paths by their rows, remembering the cell of every value."""

import re
from pathlib import Path
from typing import Any

from booksim.model.schema.fields import ScenarioError
from booksim.readers.document import Document
from booksim.readers.tables.columns import COLUMNS, TABLE_KEYS
from booksim.readers.tables.finder import Table, find_table
from booksim.readers.tables.headers import unread_column_warnings
from booksim.readers.tables.rows import Row, read_rows

DECIMAL_KEY = "decimal"
"""The scenario's key that settles its tables' decimal mark. It means nothing once they are read."""

_WORKBOOK_AND_SHEET = re.compile(r"(?P<file>.*?\.xls[xm])#(?P<sheet>.+)", re.DOTALL | re.IGNORECASE)


def load_tables(document: Document) -> None:
    """Raises InputError or ScenarioError for a table that is missing, malformed or ambiguous."""
    decimal_mark = document.data.get(DECIMAL_KEY)
    if decimal_mark not in (None, ".", ","):
        raise ScenarioError((DECIMAL_KEY,), f"""expected "." or ",", in quotes, but found '{decimal_mark}'.""")
    for key in TABLE_KEYS:
        if isinstance(document.data.get(key), str | Path):
            _load_table(document, key, decimal_mark)
    if isinstance(document.data.get("products"), list):
        _split_itineraries(document.data)


def _load_table(document: Document, key: str, decimal_mark: str | None) -> None:
    file, sheet = file_and_sheet(str(document.data[key]))
    path = document.folder_of(key) / file.replace("\\", "/")
    reading = (path, sheet, key, decimal_mark)
    if reading not in document.tables:
        document.tables[reading] = _read_table(*reading)
    rows, warnings = document.tables[reading]

    document.data[key] = [row.values for row in rows]
    document.origins.pop((key,), None)
    for number, row in enumerate(rows):
        document.origins[key, number] = row.place
        for column_key, place in row.cell_places.items():
            document.origins[key, number, column_key] = place
    document.warnings += warnings


def _read_table(path: Path, sheet: str | None, key: str, decimal_mark: str | None) -> tuple[list[Row], list[str]]:
    """A table's rows, and warnings about it."""
    if not path.is_file():
        problem = f"there is no file {path}. Give a list, or a table's path relative to the scenario."
        raise ScenarioError((key,), problem)
    table = find_table(path, sheet, key, COLUMNS[key])
    warnings = unread_column_warnings(table.header, table.positions, COLUMNS[key])
    warnings += hidden_sheet_warnings(table, sheet, key)
    return read_rows(table, decimal_mark), [f"{path.name}: {warning}" for warning in warnings]


def hidden_sheet_warnings(table: Table, sheet: str | None, key: str) -> list[str]:
    """A sentence, if the table was found on a hidden sheet that the user did not name."""
    if sheet is not None or not table.grid.hidden:
        return []
    name = table.grid.sheet
    return [
        f"the hidden sheet {name} is read as the {key}, since no visible sheet fits. "
        f"If that is meant, name it, as {table.grid.path.name}#{name}."
    ]


def file_and_sheet(source: str) -> tuple[str, str | None]:
    """Take book.xlsx#fares apart. In the name of any other kind of file, # is just a character."""
    match = _WORKBOOK_AND_SHEET.fullmatch(source)
    if match:
        return match["file"], match["sheet"]
    return source, None


def _split_itineraries(data: dict[str, Any]) -> None:
    """Turn each product's "L1+L2" or "L1 L2" into a list. The data is not yet validated, and may have any shape."""
    legs = data["legs"] if isinstance(data.get("legs"), list) else []
    leg_ids = {leg["id"] for leg in legs if isinstance(leg, dict) and isinstance(leg.get("id"), str)}
    for product in data["products"]:
        if isinstance(product, dict) and isinstance(product.get("legs"), str):
            product["legs"] = _legs_named(product["legs"], leg_ids)


def _legs_named(itinerary: str, leg_ids: set[str]) -> list[str]:
    """Split at + and at spaces, but leave whole any leg id that holds one."""
    if itinerary in leg_ids:
        return [itinerary]
    legs = []
    for piece in map(str.strip, itinerary.split("+")):
        legs += [piece] if piece in leg_ids else piece.split()
    return legs
