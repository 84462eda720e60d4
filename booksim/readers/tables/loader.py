"""Replace a scenario's table paths by their rows, remembering the cell of every value."""

from pathlib import Path
from typing import Any

from booksim.model.schema.fields import ScenarioError
from booksim.readers.cabins.gathering import gather_cabins
from booksim.readers.document import Document
from booksim.readers.tables.catalogue import TABLE_KEYS, kind_of
from booksim.readers.tables.finder import find_table, read_grids
from booksim.readers.tables.reading import Reading, read_table
from booksim.readers.tables.source import TableSource, names_a_file, source_of
from booksim.readers.tables.ssim import is_ssim, read_ssim

DECIMAL_KEY = "decimal"
"""The scenario's key that settles its tables' decimal mark. It means nothing once they are read."""
LOOK_UP_BY_CODE = "iata"
"""In place of a table of airports."""


def load_tables(document: Document) -> None:
    """Raises InputError, ScenarioError or ValidationError for a table that is missing, malformed or ambiguous."""
    decimal_mark = document.data.get(DECIMAL_KEY)
    if decimal_mark not in (None, ".", ","):
        raise ScenarioError((DECIMAL_KEY,), f"""expected "." or ",", in quotes, but found '{decimal_mark}'.""")
    for key in TABLE_KEYS:
        value = document.data.get(key)
        if names_a_file(value) and not (key == "airports" and str(value).casefold() == LOOK_UP_BY_CODE):
            _load_table(document, key, decimal_mark)
    gather_cabins(document)
    if isinstance(document.data.get("products"), list):
        _split_itineraries(document.data)


def _load_table(document: Document, key: str, decimal_mark: str | None) -> None:
    source = source_of(key, document.data[key])
    path = document.folder_of(key) / source.file_and_sheet()[0].replace("\\", "/")
    reading = _read(document, path, key, source, decimal_mark)
    document.forget((key,))
    document.data[key] = [row.values for row in reading.rows]
    document.readings[key] = reading
    document.origins.update(((key, number), row) for number, row in enumerate(reading.rows))


def _read(document: Document, path: Path, key: str, source: TableSource, decimal_mark: str | None) -> Reading:
    """A what-if builds its scenario more than once, so the table and its reading are kept."""
    kept = document.tables
    kind = kind_of(key, document.data)
    as_found = (path, key, source.model_dump_json())
    as_read = (*as_found, kind, decimal_mark)
    if as_found not in kept:
        if not path.is_file():
            problem = f"there is no file {path}. Give a list, or a table's path relative to the scenario."
            raise ScenarioError((key,), problem)
        if key == "legs" and is_ssim(path):
            kept[as_found] = read_ssim(path, source)
        else:
            kept[as_found] = find_table(read_grids(path, source.file_and_sheet()[1]), path, kind, source)
    if as_read not in kept:
        found = kept[as_found]
        kept[as_read] = found if isinstance(found, Reading) else read_table(found, kind, source, decimal_mark)
    reading: Reading = kept[as_read]
    return reading


def table_warnings(document: Document) -> list[str]:
    """Of all that the document's tables passed over."""
    readings = document.readings.values()
    return [warning for reading in readings for warning in reading.warnings(_read_beside(reading, document))]


def table_accounts(document: Document) -> list[dict[str, Any]]:
    """For each table, which column was taken for what."""
    return [reading.to_json(_read_beside(reading, document)) for reading in document.readings.values()]


def _read_beside(reading: Reading, document: Document) -> set[str]:
    """The headers that any table has read from the same sheet, as a forecast does beside the fares."""
    same = [other for other in document.readings.values() if (other.path, other.sheet) == (reading.path, reading.sheet)]
    return {header for other in same for header in other.meanings}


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
