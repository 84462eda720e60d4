"""Scenario data as the text of files."""

import csv
import io
from typing import Any

import yaml

from booksim.activity import doing
from booksim.readers.tables import TABLE_KEYS


@doing("writing YAML")
def yaml_text(data: dict[str, Any]) -> str:
    """YAML with one line for each row, class and customer type."""

    def line(value: Any) -> str:
        return yaml.dump([value], Dumper=dumper, default_flow_style=True, sort_keys=False, width=10**6).strip()[1:-1]

    dumper, lines = getattr(yaml, "CSafeDumper", yaml.SafeDumper), []
    for key, value in data.items():
        if isinstance(value, list) and isinstance(value[0], dict):
            lines += [f"{key}:", *(f"  - {line(row)}" for row in value)]
        elif isinstance(value, dict) and all(isinstance(item, dict) for item in value.values()):
            lines += [f"{key}:", *(f"  {name}: {line(item)}" for name, item in value.items())]
        else:
            lines.append(f"{key}: {line(value)}")
    return "\n".join(lines) + "\n"


def as_tables(data: dict[str, Any]) -> dict[str, str]:
    """By file name: a CSV file for each table, and the scenario that names them."""
    files, rest = {}, dict(data)
    for key in TABLE_KEYS:
        if key in data:
            page = io.StringIO()
            writer = csv.DictWriter(page, list(data[key][0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(data[key])
            files[f"{key}.csv"], rest[key] = page.getvalue(), f"{key}.csv"
    return {"scenario.yaml": yaml_text(rest), **files}
