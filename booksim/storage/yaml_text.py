"""Scenario data as YAML that a person can read."""

from typing import Any

import yaml

from booksim.activity import doing

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NEVER_WRAP = 10**6
"""A line width that no row reaches."""


@doing("writing YAML")
def yaml_text(data: dict[str, Any]) -> str:
    """YAML with one line for each row, class and customer type."""
    lines = []
    for key, value in data.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            lines.append(f"{key}:")
            lines += [f"  - {_one_line(row)}" for row in value]
        elif isinstance(value, dict) and value and all(isinstance(item, dict) for item in value.values()):
            lines.append(f"{key}:")
            lines += [f"  {_one_line(name)}: {_one_line(item)}" for name, item in value.items()]
        else:
            lines.append(f"{key}: {_one_line(value)}")
    return "\n".join(lines) + "\n"


def _one_line(value: Any) -> str:
    """Dumped inside a list, since a lone scalar may get a line that ends the document."""
    in_list: str = yaml.dump([value], Dumper=_DUMPER, default_flow_style=True, sort_keys=False, width=_NEVER_WRAP)
    return in_list.strip().removeprefix("[").removesuffix("]")
