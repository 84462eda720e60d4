"""Run a what-if from its cases to its record."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from booksim.model.schema.scenario import Scenario
from booksim.readers.scenario import ScenarioSource, load_scenario, located
from booksim.running.lineup import FirstOnly, Lineup, check_lineup
from booksim.running.registry import Registry
from booksim.running.settings import Settings
from booksim.studies.cases import Case, CasesInStep
from booksim.studies.compare import provenance
from booksim.studies.results.pairing import caveat_of
from booksim.studies.results.record import Record
from booksim.studies.whatif.cases import CaseSources, LoadedCase, give_warnings, load_cases
from booksim.studies.whatif.record import CaseEntry, WhatIfManifest, WhatIfRecord

AnyWhatIf = TypeVar("AnyWhatIf", bound=WhatIfRecord)


class Question(NamedTuple):
    """What a what-if asks."""

    base: ScenarioSource
    changes: Mapping[str, Any]
    """Arguments of `load_scenario`, which together make one case. Those that are None or empty don't count."""
    further: CaseSources
    lineup: Lineup
    """The default is the base's first controller."""


def run_whatif(
    kind: type[AnyWhatIf], question: Question, settings: Settings, command: list[str] | None = None
) -> AnyWhatIf:
    """Check every case, then play them all. Raises InputError for bad input, and ControllerError for a failure."""
    cases = load_cases(question.base, question.changes, question.further)
    base = cases[0].scenario
    registry = Registry(settings.plugins)
    with located(question.base):
        entries = check_lineup(base, question.lineup or FirstOnly(), registry)
    lineup = {entry.name: entry.spec or entry.controller for entry in entries}
    if not question.lineup:
        _note_other_controllers(cases, entries[0].name)
    warnings = give_warnings(cases)

    settings = _for_every_case(settings, base)
    to_play = [Case(partial(load_scenario, case.scenario), lineup) for case in cases]
    case_study = CasesInStep(to_play, settings, command, kind.case_kind)
    study = case_study.check(registry).identity | {"cases": [case.name for case in cases]}
    manifest = WhatIfManifest(
        **provenance(study, command),
        scenario=base.name,
        cases=[CaseEntry(name=name, caveat=caveat_of(base, scenario), warnings=own) for name, scenario, own in cases],
        warnings=warnings,
        precision=settings.half_width(),
    )

    def conclude(records: Iterator[Record]) -> AnyWhatIf:
        return kind(manifest, list(records))

    objects = {entry.name: entry.controller for entry in entries}
    return case_study.run(partial(kind.open, plugins=settings.plugins, controllers=objects), study, conclude)


def _for_every_case(settings: Settings, base: Scenario) -> Settings:
    """The settings with the defaults that `compare` would choose for the base."""
    customers = sum(segment.customers(base.horizon) for segment in base.segments)
    logged = 1 if settings.logged is None else settings.logged
    return replace(settings, replications=settings.first_replications(customers), logged=logged)


def _note_other_controllers(cases: list[LoadedCase], played: str) -> None:
    base, *changed = cases
    for case in changed:
        if case.scenario.controllers and case.scenario.controllers[:1] != base.scenario.controllers[:1]:
            case.warnings.append(
                f"The case's own controllers are passed over, since every case is played with {played}. "
                "Name controllers with -c."
            )
