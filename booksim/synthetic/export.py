"""Scenario data as the text of files."""

import csv
import io
from typing import Any

from booksim.readers.tables import TABLE_KEYS
from booksim.storage.yaml_text import yaml_text


def as_tables(data: dict[str, Any]) -> dict[str, str]:
    """By file name: a CSV file for each table, and the scenario that names them."""
    file_names = {key: f"{key}.csv" for key in TABLE_KEYS if key in data}
    tables = {name: _csv_text(data[key]) for key, name in file_names.items()}
    return {"scenario.yaml": yaml_text(data | file_names), **tables}


def _csv_text(rows: list[dict[str, Any]]) -> str:
    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, fieldnames=list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return buffer.getvalue()
