"""The cases that a user asks for, loaded and named."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from booksim.errors import InputError, InputWarning
from booksim.model.schema.scenario import Scenario
from booksim.readers.cases import load_case
from booksim.readers.changes.based_on import BASED_ON
from booksim.readers.changes.flags import parse_rivals
from booksim.readers.changes.paths import parse_overrides
from booksim.readers.scenario import ScenarioSource, load_scenario
from booksim.running.lineup import free_name
from booksim.studies.cases import load_quietly, substance

BASE = "base"
_FACTORS = ("fares", "capacity", "demand")
_LONGEST_VALUE = 24
"""A longer value of --set is left out of a case's name."""

CaseSources = Iterable[ScenarioSource] | Mapping[str, ScenarioSource] | Scenario | os.PathLike[str]
"""Further scenarios, or one; as a mapping, each with the name to show."""


class LoadedCase(NamedTuple):
    """A scenario with the base's customers. Its `warnings` leave out those that the base gives too."""

    name: str
    scenario: Scenario
    warnings: list[str]


class _Asked(NamedTuple):
    """How to load a case, the name that it must have if any, and the one that serves if its own name doesn't."""

    load: Callable[[], Scenario]
    given_name: str | None
    spare_name: str


def load_cases(source: ScenarioSource, changes: Mapping[str, Any], further: CaseSources) -> list[LoadedCase]:
    """The base, the case that `changes` make if there are any, and the further ones. Raises InputError.

    `changes` are arguments of `load_scenario`.
    """
    base, base_warnings = load_quietly(partial(load_scenario, source))
    asked = [_asked_for(base, name, case, number) for number, (name, case) in enumerate(_labelled(further), start=1)]
    if changes := _given(changes):
        name = _name_of_changes(changes)
        asked.insert(0, _Asked(partial(load_scenario, source, **changes), name, name))
    if not asked:
        raise InputError(
            "There is no change to set against the base. Give one, such as --fares 1.05, --drop legs.ID or "
            "--set PATH=VALUE, or name further scenario files."
        )

    loaded = [load_quietly(case.load) for case in asked]
    own_names = [base.name, *(scenario.name for scenario, _ in loaded)]
    cases = [LoadedCase(BASE, base, list(dict.fromkeys([*base.warnings, *base_warnings])))]
    for case, (scenario, found) in zip(asked, loaded, strict=True):
        is_distinct = own_names.count(scenario.name) == 1
        name = case.given_name or (scenario.name if is_distinct else case.spare_name)
        own_warnings = [text for text in dict.fromkeys([*found, *scenario.warnings]) if text not in cases[0].warnings]
        if substance(scenario) == substance(base):
            own_warnings.append("The change leaves the scenario as the base has it.")
        if _mixes_learning_in(scenario, base):
            own_warnings.append(
                "The case differs from the base in `learning` as well as in other things, so its gain mixes the two. "
                "To give both the same, put `learning` in the base's scenario file."
            )
        cases.append(LoadedCase(free_name(name, [earlier.name for earlier in cases]), scenario, own_warnings))
    return cases


def _mixes_learning_in(case: Scenario, base: Scenario) -> bool:
    """Whether the case changes `learning` and something else."""
    if case.learning == base.learning:
        return False
    return substance(case.model_copy(update={"learning": base.learning})) != substance(base)


def give_warnings(cases: list[LoadedCase]) -> list[str]:
    """Give each warning once, and return them. With several changed cases, each says which it is about."""
    base, *changed = cases
    names_by_text: dict[str, list[str]] = {}
    for case in changed:
        for text in case.warnings:
            names_by_text.setdefault(text, []).append(case.name)
    messages = list(base.warnings)
    for text, names in names_by_text.items():
        messages.append(f"In {' and '.join(names)}: {text}" if len(changed) > 1 else text)
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=4)
    return messages


def _given(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Those that were asked for, with `overrides` and `drop` as collections that can be read twice."""
    given = {factor: changes[factor] for factor in _FACTORS if changes.get(factor) is not None}
    for key in ("overrides", "drop"):
        paths = changes.get(key) or ()
        if not isinstance(paths, Mapping):
            paths = [paths] if isinstance(paths, str) else list(paths)
        if paths:
            given[key] = paths
    if rivals := parse_rivals(changes.get("rivals")):
        given["rivals"] = rivals
    return given


def _labelled(further: CaseSources) -> list[tuple[str | None, ScenarioSource]]:
    if isinstance(further, Scenario | str | os.PathLike):
        return [(None, further)]
    if not isinstance(further, Mapping):
        return [(None, source) for source in further]
    are_sources = all(isinstance(source, Scenario | Mapping | str | os.PathLike) for source in further.values())
    if BASED_ON in further or not are_sources:
        raise InputError("cases: a dict gives each case a name. If this dict is one case, put it in a list.")
    return [(str(name), source) for name, source in further.items()]


def _asked_for(base: Scenario, name: str | None, source: ScenarioSource, number: int) -> _Asked:
    spare_name = Path(source).stem if isinstance(source, str | os.PathLike) else f"change {number}"
    return _Asked(partial(load_case, base, source), name, spare_name)


def _name_of_changes(changes: Mapping[str, Any]) -> str:
    """As in "fares x1.05, AL2 fares x0.9, drop legs.203"."""
    factors = {name: changes[name] for name in _FACTORS if name in changes}
    if isinstance(factors.get("fares"), Mapping):
        by_carrier = {f"{carrier} fares".strip(): factor for carrier, factor in factors.pop("fares").items()}
        factors = by_carrier | factors
    parts = [f"{name} x{factor}".removesuffix(".0") for name, factor in factors.items()]
    for path, value in parse_overrides(changes.get("overrides", ())):
        shown = str(value).replace("'", "")
        parts.append(f"{path}={shown}" if len(shown) <= _LONGEST_VALUE else f"set {path}")
    parts += [f"drop {path}" for path in changes.get("drop", ())]
    parts += [f"{carrier} on {spec}" for carrier, spec in changes.get("rivals", {}).items()]
    return ", ".join(parts)
