"""Scenario data as the text of files."""

import csv
import io
from typing import Any

import yaml

from booksim.activity import doing
from booksim.readers.tables import TABLE_KEYS

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NEVER_WRAP = 10**6
"""A line width that no row reaches."""


@doing("writing YAML")
def yaml_text(data: dict[str, Any]) -> str:
    """YAML with one line for each row, class and customer type."""
    lines = []
    for key, value in data.items():
        if isinstance(value, list) and isinstance(value[0], dict):
            lines.append(f"{key}:")
            lines += [f"  - {_one_line(row)}" for row in value]
        elif isinstance(value, dict) and all(isinstance(item, dict) for item in value.values()):
            lines.append(f"{key}:")
            lines += [f"  {name}: {_one_line(item)}" for name, item in value.items()]
        else:
            lines.append(f"{key}: {_one_line(value)}")
    return "\n".join(lines) + "\n"


def _one_line(value: Any) -> str:
    """Dumped inside a list, since a lone scalar may get a line that ends the document."""
    in_list: str = yaml.dump([value], Dumper=_DUMPER, default_flow_style=True, sort_keys=False, width=_NEVER_WRAP)
    return in_list.strip().removeprefix("[").removesuffix("]")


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
