"""The cases of a sweep: every combination of its axes' values."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from booksim.errors import InputError, suggest
from booksim.readers.document import parse
from booksim.running.lineup import ControllerSource, LineupEntry
from booksim.running.registry import Registry
from booksim.running.specs import COMMON_OPTIONS, options_of, split_spec

MAX_CASES = 2_000

Values = Iterable[Any] | float
"""The values of an axis: a list, one value, or text such as "0.6,0.8,1" or "0.6:1.4:0.2"."""


def values_of(given: Values, flag: str) -> list[Any]:
    """Read an axis. Raises InputError if it is empty, repeats a value, or is a range without end."""
    if not isinstance(given, str):
        values = [
            item.item() if hasattr(item, "item") else item
            for item in (given if isinstance(given, Iterable) else [given])
        ]
    elif len(ends := given.split(":")) == 3 and all(_number(end) is not None for end in ends):
        first, last, step = map(float, ends)
        if not (step > 0 and 0 <= (last - first) / step < MAX_CASES):
            raise InputError(
                f"{flag} {given}: write FIRST:LAST:STEP, rising by a step above 0, with at most {MAX_CASES:,} values."
            )
        values = [f"{first + at * step:.12g}" for at in range(int((last - first) / step + 1e-9) + 1)]
    else:
        values = parse(f"[{given}]", flag)
    labels = [label(value) for value in values]
    if not values or len(set(labels)) < len(labels):
        raise InputError(f"{flag} {given}: give one or more different values, such as 0.8,1,1.2.")
    return values


def _number(text: Any) -> float | None:
    try:
        return float(text) if not isinstance(text, bool) and math.isfinite(float(text)) else None
    except (TypeError, ValueError):
        return None


def label(value: Any) -> float | str:
    """A value as it stands in the tidy table."""
    number = _number(value)
    return number if number is not None else value if isinstance(value, str) else json.dumps(value).replace('"', "")


@dataclass
class Case:
    """One point of the grid."""

    capacity: float
    demand: float
    overrides: dict[str, Any]
    lineup: dict[str, ControllerSource]
    labels: dict[str, float | str]
    """The value of each axis that has several."""


def build_cases(
    entries: list[LineupEntry],
    registry: Registry,
    capacity: Values,
    demand: Values,
    overrides: Mapping[str, Values],
    options: Mapping[str, Values],
) -> list[Case]:
    """An option is `key` for every controller that has it, or `name:key` for one. Raises InputError."""
    axes = {
        ("factor", key): values_of(given, f"--{key}") for key, given in (("capacity", capacity), ("demand", demand))
    }
    for (_, key), values in axes.items():
        if bad := [value for value in values if _number(value) is None]:
            raise InputError(f"--{key}: expected numbers such as 0.8,1,1.2, but found '{bad[0]}'.")
    axes |= {("set", path): values_of(given, f"--set {path}") for path, given in overrides.items()}
    axes |= {("option", key): values_of(given, f"--option {key}") for key, given in options.items()}
    if math.prod(map(len, axes.values())) > MAX_CASES:
        raise InputError(
            f"The grid has {math.prod(map(len, axes.values())):,} cases, above the limit of {MAX_CASES:,}. "
            "Use fewer values."
        )
    takers = {key: _takers(key, entries, registry) for key in options}
    cases = []
    for combination in product(*axes.values()):
        point = dict(zip(axes, combination, strict=True))
        lineup: dict[str, ControllerSource] = {entry.name: entry.spec or entry.controller for entry in entries}
        for key, (option, names) in takers.items():
            for name in names:
                kind, given = split_spec(str(lineup[name]))
                lineup[name] = f"{kind}:" + ",".join(
                    f"{k}={v}" for k, v in (given | {option: point["option", key]}).items()
                )
        changes = {path: point["set", path] for path in overrides}
        labels = {name: label(value) for (kind, name), value in point.items() if len(axes[kind, name]) > 1}
        cases.append(
            Case(float(point["factor", "capacity"]), float(point["factor", "demand"]), changes, lineup, labels)
        )
    return cases


def _takers(key: str, entries: list[LineupEntry], registry: Registry) -> tuple[str, list[str]]:
    """The option that `key` names, and the controllers whose specs leave it to the sweep."""
    target, _, option = key.replace(".", ":").rpartition(":")
    specs = {entry.name: split_spec(entry.spec) for entry in entries if entry.spec}
    if target and target not in {kind for kind, _ in specs.values()}:
        raise InputError(f"--option {key}: '{target}' is not in the line-up. {suggest(target, specs)}")
    known = {
        name: [*options_of(registry.find(kind)), *COMMON_OPTIONS]
        for name, (kind, _) in specs.items()
        if target in ("", kind)
    }
    names = [name for name in known if option in known[name] and option not in specs[name][1]]
    if not names:
        every = dict.fromkeys(item for items in known.values() for item in items)
        mend = "Leave it out of the controller's own options." if option in every else suggest(option, every)
        raise InputError(f"--option {key}: no controller in the line-up is open to '{option}'. {mend}")
    return option, names
