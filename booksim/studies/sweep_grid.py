"""The grid of a sweep: every combination of its axes' values."""

import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from booksim.errors import InputError, suggest
from booksim.readers.changes.flags import OWN, parse_rivals
from booksim.readers.document import parse
from booksim.running.lineup import ControllerSource, LineupEntry
from booksim.running.registry import Registry
from booksim.running.specs import COMMON_OPTIONS, join_spec, options_of, split_spec

MAX_CASES = 2_000
_STEP_SLACK = 1e-9
"""In steps. It keeps a range's last value when rounding leaves it just out of reach."""
_RANGE_DIGITS = 12
"""Significant digits in a range's values, so that 0.1 + 0.2 is 0.3."""
_BETWEEN_SPECS = re.compile(r",(?![^,:]*=)")
"""A comma that key=value follows is within a spec."""

Values = Iterable[Any] | float
"""The values of an axis: a list, one value, or text such as "0.6,0.8,1" or "0.6:1.4:0.2"."""


class Axis(NamedTuple):
    """Something that is swept: a factor, a --set path, a controller's option or a rival's controller."""

    kind: Literal["factor", "set", "option", "rival"]
    name: str


@dataclass
class Point:
    """One point of the grid."""

    capacity: float
    demand: float
    fares: dict[str, float]
    """By carrier, or under OWN for the airline."""
    overrides: dict[str, Any]
    lineup: dict[str, ControllerSource]
    labels: dict[str, float | str]
    """The value of each axis that has several."""
    rivals: dict[str, str]
    """By carrier, the controllers that the sweep sets."""

    @property
    def setting(self) -> dict[str, float | str]:
        """`labels` without the rivals' controllers."""
        return {name: value for name, value in self.labels.items() if name not in self.rivals}


class _SweptOption(NamedTuple):
    """An option, and the controllers whose specs leave it to the sweep."""

    axis: Axis
    option: str
    controllers: list[str]


@dataclass
class Grid:
    """The values to sweep, as the user gave them."""

    capacity: Values
    demand: Values
    overrides: Mapping[str, Values]
    """By --set path."""
    options: Mapping[str, Values]
    """By `key` for every controller that has the option, or by `name:key` for one."""
    fares: Values | Mapping[str, Values] = 1.0
    drop: Sequence[str] = ()
    """The paths to remove in every case."""
    rivals: Mapping[str, Iterable[str]] = field(default_factory=dict)
    """By carrier, specs in a list or joined by commas."""

    def first_overrides(self) -> dict[str, Any]:
        """The first value of each --set path."""
        return {path: _values_of(given, f"--set {path}")[0] for path, given in self.overrides.items()}

    def points(self, entries: list[LineupEntry], registry: Registry) -> list[Point]:
        """Every combination, with the last axis changing fastest. Raises InputError."""
        axes = self._read_axes()
        swept_options = [_swept_option(key, entries, registry, self.options) for key in self.options]
        points = []
        for combination in itertools.product(*axes.values()):
            chosen = dict(zip(axes, combination, strict=True))
            point = Point(
                capacity=float(chosen[Axis("factor", "capacity")]),
                demand=float(chosen[Axis("factor", "demand")]),
                fares={carrier: float(chosen[_fare_axis(carrier)]) for carrier in self._fares_by_carrier()},
                overrides={path: chosen[Axis("set", path)] for path in self.overrides},
                lineup=_lineup_with(entries, swept_options, chosen),
                labels={axis.name: _label(value) for axis, value in chosen.items() if len(axes[axis]) > 1},
                rivals={axis.name: spec for axis, spec in chosen.items() if axis.kind == "rival"},
            )
            points.append(point)
        return points

    def _fares_by_carrier(self) -> Mapping[str, Values]:
        return self.fares if isinstance(self.fares, Mapping) else {OWN: self.fares}

    def _read_axes(self) -> dict[Axis, list[Any]]:
        factors = {"capacity": self.capacity, "demand": self.demand}
        axes = {Axis("factor", name): _factors_of(given, f"--{name}") for name, given in factors.items()}
        for carrier, given in self._fares_by_carrier().items():
            axes[_fare_axis(carrier)] = _factors_of(given, "--fares")
        for path, given in self.overrides.items():
            axes[Axis("set", path)] = _values_of(given, f"--set {path}")
        for key, given in self.options.items():
            axes[Axis("option", key)] = _values_of(given, f"--option {key}")
        for carrier, specs in self.rivals.items():
            axes[Axis("rival", carrier.strip())] = _specs_of(specs, carrier)
        cases = math.prod(len(values) for values in axes.values())
        if cases > MAX_CASES:
            raise InputError(f"The grid has {cases:,} cases, above the limit of {MAX_CASES:,}. Use fewer values.")
        return axes


def _fare_axis(carrier: str) -> Axis:
    return Axis("factor", "fares" if carrier == OWN else f"{carrier} fares")


def _factors_of(given: Values, flag: str) -> list[Any]:
    """`_values_of` an axis that takes only numbers."""
    values = _values_of(given, flag)
    for value in values:
        if _number(value) is None:
            raise InputError(f"{flag}: expected numbers such as 0.8,1,1.2, but found '{value}'.")
    return values


def _specs_of(given: Iterable[str], carrier: str) -> list[str]:
    """A rival's controllers. Raises InputError if there is none, or one comes twice."""
    listed = _BETWEEN_SPECS.split(given) if isinstance(given, str) else given
    specs = [spec for text in listed for spec in parse_rivals({carrier: text}).values()]
    if not specs or len(set(specs)) < len(specs):
        raise InputError(f"--rival {carrier}: give one or more different controllers, such as {carrier}=fcfs,emsr-b.")
    return specs


def _values_of(given: Values, flag: str) -> list[Any]:
    """Read an axis. Raises InputError if it is empty, repeats a value, or is a range without end."""
    values: list[Any]
    if not isinstance(given, str):
        items = given if isinstance(given, Iterable) else [given]
        values = [item.item() if hasattr(item, "item") else item for item in items]  # NumPy's numbers become Python's
    elif _is_range(given):
        values = _range_values(given, flag)
    else:
        values = parse(f"[{given}]", flag)
    different = {_label(value) for value in values}
    if not values or len(different) < len(values):
        raise InputError(f"{flag} {given}: give one or more different values, such as 0.8,1,1.2.")
    return values


def _is_range(text: str) -> bool:
    """Whether it is written as FIRST:LAST:STEP."""
    parts = text.split(":")
    return len(parts) == 3 and all(_number(part) is not None for part in parts)


def _range_values(text: str, flag: str) -> list[str]:
    first, last, step = map(float, text.split(":"))
    if not (step > 0 and 0 <= (last - first) / step < MAX_CASES):
        raise InputError(
            f"{flag} {text}: write FIRST:LAST:STEP, rising by a step above 0, with at most {MAX_CASES:,} values."
        )
    steps = int((last - first) / step + _STEP_SLACK)
    return [f"{first + taken * step:.{_RANGE_DIGITS}g}" for taken in range(steps + 1)]


def _number(value: Any) -> float | None:
    """The value as a finite number, or None if it is not one."""
    if isinstance(value, bool):
        return None
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def _label(value: Any) -> float | str:
    """A value as it stands in the tidy table."""
    number = _number(value)
    if number is not None:
        return number
    if isinstance(value, str):
        return value
    return json.dumps(value).replace('"', "")


def _lineup_with(
    entries: list[LineupEntry], swept_options: list[_SweptOption], chosen: dict[Axis, Any]
) -> dict[str, ControllerSource]:
    """The line-up, with the chosen value of each swept option written into the specs."""
    lineup: dict[str, ControllerSource] = {entry.name: entry.spec or entry.controller for entry in entries}
    for swept in swept_options:
        for name in swept.controllers:
            kind, given = split_spec(str(lineup[name]))
            lineup[name] = join_spec(kind, given | {swept.option: chosen[swept.axis]})
    return lineup


def _target_and_option(key: str) -> tuple[str, str]:
    """The target is empty if the key names no controller."""
    target, _, option = key.replace(".", ":").rpartition(":")
    return target, option


def _swept_option(key: str, entries: list[LineupEntry], registry: Registry, all_keys: Iterable[str]) -> _SweptOption:
    """Find what `key` names. Raises InputError if it is no option that some controller leaves open."""
    target, option = _target_and_option(key)
    targets_of_learn = {whose for whose, swept in map(_target_and_option, all_keys) if swept == "learn"}
    specs = {entry.name: split_spec(entry.spec) for entry in entries if entry.spec}
    if target and target not in {kind for kind, _ in specs.values()}:
        raise InputError(f"--option {key}: '{target}' is not in the line-up. {suggest(target, specs)}")
    controllers = []
    known_options = []
    for name, (kind, given) in specs.items():
        if target and kind != target:
            continue
        own_options = [*options_of(registry.find(kind)), *COMMON_OPTIONS, "learn"]
        if "learn" in given or targets_of_learn & {"", kind}:
            own_options.append("renew")
        if given.get("learn") in registry.forecasters.names():
            own_options += options_of(registry.forecasters.find(given["learn"]))
        known_options += own_options
        if option in own_options and option not in given:
            controllers.append(name)
    if not controllers:
        if option in known_options:
            mend = "Leave it out of the controller's own options."
        else:
            mend = suggest(option, dict.fromkeys(known_options))
        raise InputError(f"--option {key}: no controller in the line-up is open to '{option}'. {mend}")
    return _SweptOption(Axis("option", key), option, controllers)
