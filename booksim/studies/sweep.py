"""A grid of studies on the same seed, and its stored form: a manifest, a tidy table and a run for each case."""

import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import pandas as pd
from pydantic import Field

from booksim.errors import InputError
from booksim.model.arrays import Floats
from booksim.model.schema.scenario import Scenario
from booksim.readers.scenario import ScenarioSource, load_scenario, located
from booksim.running.lineup import Lineup, check_lineup
from booksim.running.registry import Registry
from booksim.running.settings import Settings
from booksim.storage.layout import SWEEP_TABLE
from booksim.storage.manifest import Stored, read_manifest, write_manifest
from booksim.storage.table_files import read_table, write_table
from booksim.studies.cases import Case, CaseStudy, ComparisonsInStep, load_quietly, substance
from booksim.studies.compare import provenance
from booksim.studies.results.airlines import Market
from booksim.studies.results.learners import NOBODY_LEARNS, learner_as_json, trials_as_json
from booksim.studies.results.pairing import Pairing, Takings, caveat_of, pair, pairing_notes
from booksim.studies.results.payoffs import Payoff, Play, payoffs_of, precision_of_rivals
from booksim.studies.results.record import Record
from booksim.studies.results.summary import JSON_FORMAT, controller_notes, plain_rows, remarks, summarise
from booksim.studies.sweep_grid import Grid, Point

MOST_CONTROLLER_NOTES = 8
"""A note that holds a figure differs in every case, and a sweep may have thousands of cases."""
_LEARNING_COLUMNS = {
    "trials": "Int64",
    "trial_length": "Int64",
    "warm_up": "Int64",
    "learn": "string",
    "renew": "Int64",
}
"""With types that allow for cases in which nobody learns."""


class SweepManifest(Stored):
    """The manifest of a sweep."""

    kind: Literal["sweep"] = "sweep"
    scenario: str
    axes: list[str]
    """The table's columns that hold the swept values."""
    notes: list[str]
    warnings: list[str] = Field(default_factory=list)
    base_case: int | None = None
    """The case that `case_gain` is measured from. None if the table has no such column."""
    payoffs: list[Payoff] = Field(default_factory=list)
    """For each case and controller, if some rival's controller was swept."""
    trials: dict[str, int] = Field(default_factory=dict)
    """`trials`, `trial_length` and `warm_up` of the first case in which some airline learns."""


@dataclass(repr=False)
class SweepRecord:
    """A manifest and the tidy table. `Sweep` describes them, and adds the charts."""

    manifest: SweepManifest
    table: pd.DataFrame

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        """Read a stored sweep.

        Args:
            path: Its folder.

        Raises:
            InputError: If it is missing or damaged.
        """
        folder = Path(path)
        return cls(read_manifest(folder, SweepManifest), read_table(folder, SWEEP_TABLE))

    def _write(self, folder: Path) -> None:
        write_table(folder, SWEEP_TABLE, self.table)
        write_manifest(folder, self.manifest)

    def to_json(self) -> dict[str, Any]:
        """What `sweep --json` prints, as plain data."""
        head = self.manifest.model_dump(include={"scenario", "axes", "notes", "warnings", "base_case"})
        head |= self.manifest.trials
        if self.manifest.payoffs:
            head |= self.manifest.model_dump(mode="json", include={"payoffs"})
        return {"format": JSON_FORMAT, **head, "seed": self.manifest.study["seed"], "rows": plain_rows(self.table)}


def run_sweep(
    source: ScenarioSource, lineup: Lineup, grid: Grid, settings: Settings, command: list[str] | None = None
) -> SweepRecord:
    """Check every case, then run each. Raises InputError for bad input, and ControllerError if a controller fails."""
    registry = Registry(settings.plugins)
    base = load_scenario(source, overrides=grid.first_overrides(), drop=grid.drop)
    with located(source):
        points = grid.points(check_lineup(base, lineup, registry), registry)
    cases = [Case(partial(_scenario_at, point, grid.drop, source, base), point.lineup) for point in points]
    case_study = CaseStudy(cases, settings, command)
    with located(source):
        checked = case_study.check(registry, base.warnings)
    if case_study.settings.trial_length and settings.precision is not None:
        case_study = ComparisonsInStep(cases, case_study.settings, command)
    study = checked.identity | {"grid": [point.labels for point in points]}

    def conclude(records: Iterator[Record]) -> SweepRecord:
        base_case = _base_case(points, checked.substances, source, grid.drop)
        base_scenario, _ = load_quietly(cases[base_case].load)
        outcomes = [_outcome(record, base_scenario) for record in records]
        tidy = _tidy_table(points, outcomes, base_case)
        payoffs = payoffs_of(_plays(points, outcomes))
        manifest = SweepManifest(
            **provenance(study, command),
            scenario=base.name,
            axes=tidy.axes,
            notes=[*_controller_notes(outcomes), *tidy.notes, *_precision_notes(payoffs, settings.half_width())],
            warnings=tidy.warnings,
            base_case=base_case,
            payoffs=payoffs,
            trials=next((outcome.trials for outcome in outcomes if outcome.trials), {}),
        )
        stability = {"stability": [payoff.stability for payoff in payoffs]} if payoffs else {}
        return SweepRecord(manifest, tidy.table.assign(**stability))

    return case_study.run(SweepRecord.open, study, conclude)


def _scenario_at(point: Point, drop: Sequence[str], source: ScenarioSource, base: ScenarioSource) -> Scenario:
    """`base` has the drops and the first point's overrides in it, so a point with either starts from the source."""
    start = source if point.overrides or drop else base
    return load_scenario(
        start,
        capacity=point.capacity,
        demand=point.demand,
        overrides=point.overrides,
        fares=point.fares,
        drop=drop,
        rivals=point.rivals,
    )


def _base_case(points: list[Point], substances: list[str], source: ScenarioSource, drop: Sequence[str]) -> int:
    """The first of the cases that leave the most factors at 1 and the most values as they are written."""
    factors_at_one = [[point.capacity, point.demand, *point.fares.values()].count(1) for point in points]
    best = factors_at_one.index(max(factors_at_one))
    for path in [path for path in points[0].overrides if path in points[0].labels]:
        left_as_written = replace(points[best], overrides=_without(points[best].overrides, path))
        try:
            scenario, _ = load_quietly(partial(_scenario_at, left_as_written, drop, source, base=source))
        except InputError:  # the scenario is valid only with some value there
            continue
        written = substance(scenario)
        other_labels = _without(points[best].labels, path)
        neighbours = [case for case, point in enumerate(points) if _without(point.labels, path) == other_labels]
        best = next((case for case in neighbours if substances[case] == written), best)
    return best


def _without(values: dict[str, Any], path: str) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name != path}


class _Outcome(NamedTuple):
    """The little that is kept of a case's record. `takings` is by controller, and `revenues` then by carrier."""

    summary: pd.DataFrame
    takings: list[Takings]
    caveat: str
    notes: list[str]
    controller_notes: list[str]
    warnings: Sequence[str]
    rivals: dict[str, str]
    revenues: dict[str, dict[str, Floats]]
    trial_length: int
    trials: dict[str, int]


def _outcome(record: Record, base: Scenario) -> _Outcome:
    summary = summarise(record).assign(bound=record.bound or math.nan, replications=record.manifest.replications)
    revenues = {controller: Market(record, controller).revenues() for controller in record.controllers}
    for rival in record.rivals:
        summary[f"revenue of {rival}"] = [by_carrier[rival].mean() for by_carrier in revenues.values()]
    trials = trials_as_json(record)
    if trials:
        learners = pd.DataFrame([trials | learner_as_json(record, controller) for controller in record.controllers])
        summary = summary.join(learners.astype(_LEARNING_COLUMNS))
    return _Outcome(
        summary=summary,
        takings=[Takings.of(record, controller) for controller in record.controllers],
        caveat=caveat_of(base, record.scenario),
        notes=remarks(record, own_notes=False),
        controller_notes=controller_notes(record),
        warnings=record.scenario.warnings,
        rivals=record.rivals,
        revenues=revenues,
        trial_length=record.trial_length,
        trials=trials,
    )


def _plays(points: list[Point], outcomes: list[_Outcome]) -> list[Play]:
    """In the order of the tidy table's rows. There are none unless some rival's controller is swept."""
    if points[0].setting == points[0].labels:
        return []
    plays = []
    for case, (point, outcome) in enumerate(zip(points, outcomes, strict=True)):
        for controller, revenues in outcome.revenues.items():
            controllers = {carrier: outcome.rivals.get(carrier, controller) for carrier in revenues}
            plays.append(Play(case, point.setting, controllers, revenues, outcome.trial_length))
    return plays


def _controller_notes(outcomes: list[_Outcome]) -> list[str]:
    """The remarks of the airline's controllers and its rivals', with those that hold in the most cases first."""
    cases_by_note = Counter(note for outcome in outcomes for note in outcome.controller_notes)
    notes = [
        note if cases == len(outcomes) else f"In {cases:,} of {len(outcomes):,} cases, {note}"
        for note, cases in cases_by_note.most_common(MOST_CONTROLLER_NOTES)
    ]
    if len(cases_by_note) > len(notes):
        notes.append("The controllers have more notes. Each case's own run, which --out stores, has them all.")
    return notes


def _precision_notes(payoffs: list[Payoff], asked: float | None) -> list[str]:
    """Each case is played until the airline's own gains are precise, but a rival's switch is one between cases."""
    reached = precision_of_rivals(payoffs)
    if asked is None or reached <= asked:
        return []
    return [
        f"--precision holds for the airline's own controllers. The rivals' switches are known only to ±{reached:.3%} "
        f"of their revenue, short of the ±{asked:.3%} asked for. Raise -n, the fewest replications of each case."
    ]


class _TidyTable(NamedTuple):
    """Every case's summary, the names of its swept columns, and the cases' remarks and warnings without repeats."""

    table: pd.DataFrame
    axes: list[str]
    notes: list[str]
    warnings: list[str]


def _tidy_table(points: list[Point], outcomes: list[_Outcome], base_case: int) -> _TidyTable:
    parts = []
    axes: list[str] = []
    all_pairings = []
    some_learn = any(outcome.trials for outcome in outcomes)
    for number, (point, outcome) in enumerate(zip(points, outcomes, strict=True)):
        pairings = list(map(pair, outcome.takings, outcomes[base_case].takings))
        all_pairings += pairings
        summary = outcome.summary.assign(**_gain_columns(pairings), caveat=outcome.caveat)
        taken = {"case", *summary.columns, *(_LEARNING_COLUMNS if some_learn else ())}
        labels = {f"{axis} (swept)" if axis in taken else axis: value for axis, value in point.labels.items()}
        axes = list(labels)
        head = pd.DataFrame({"case": number, **labels}, index=summary.index)
        parts.append(pd.concat([head, summary], axis=1))
    table = pd.concat(parts, ignore_index=True)
    as_text = {axis: str for axis in axes if table[axis].dtype == object}  # an axis may mix numbers and words

    notes = list(dict.fromkeys(note for outcome in outcomes for note in outcome.notes))
    if some_learn and NOBODY_LEARNS in notes:
        notes.remove(NOBODY_LEARNS)
    notes += pairing_notes(all_pairings)
    if table["replications"].nunique() > 1:
        notes.append("A gain between two cases is measured on the replications that both have.")
    warnings = list(dict.fromkeys(warning for outcome in outcomes for warning in outcome.warnings))
    return _TidyTable(table.astype(as_text), axes, notes, warnings)


def _gain_columns(pairings: list[Pairing]) -> dict[str, Any]:
    return {
        "case_gain": [pairing.gain.mean for pairing in pairings],
        "case_gain_low": [pairing.gain.low for pairing in pairings],
        "case_gain_high": [pairing.gain.high for pairing in pairings],
        "same_customers": [pairing.same_customers for pairing in pairings],
    }
