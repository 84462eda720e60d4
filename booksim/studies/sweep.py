"""A grid of studies on the same seed, and its stored form: a manifest, a tidy table and a run for each case."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import pandas as pd

from booksim.model.schema.scenario import Scenario
from booksim.readers.scenario import ScenarioSource, load_scenario, located
from booksim.running.corrections import CORRECTIONS
from booksim.running.lineup import Lineup, check_lineup
from booksim.running.registry import Registry
from booksim.running.settings import Settings
from booksim.storage.layout import SWEEP_TABLE
from booksim.storage.manifest import Stored, read_manifest, versions, write_manifest
from booksim.storage.table_files import read_table, write_table
from booksim.studies.cases import Case, CaseStudy
from booksim.studies.results.record import Record
from booksim.studies.results.summary import JSON_FORMAT, plain_rows, remarks, summarise
from booksim.studies.sweep_grid import Grid, Point


class SweepManifest(Stored):
    """The manifest of a sweep."""

    kind: Literal["sweep"] = "sweep"
    scenario: str
    axes: list[str]
    """The table's columns that hold the swept values."""
    notes: list[str]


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
        head = self.manifest.model_dump(include={"scenario", "axes", "notes"})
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
    study = case_study.check(registry, base.warnings) | {
        "seed": settings.seed,
        "grid": [point.labels for point in points],
    }

    def conclude(records: Iterator[Record]) -> SweepRecord:
        tidy = _tidy_table(points, records)
        manifest = SweepManifest(
            versions=versions(),
            study=study,
            command=command,
            corrections=list(CORRECTIONS),
            scenario=base.name,
            axes=tidy.axes,
            notes=tidy.notes,
        )
        return SweepRecord(manifest, tidy.table)

    return case_study.run(SweepRecord, study, conclude)


def _scenario_at(point: Point, drop: Sequence[str], source: ScenarioSource, base: Scenario) -> Scenario:
    """`base` has the drops and the first point's overrides in it, so a point with either starts from the source."""
    start = source if point.overrides or drop else base
    return load_scenario(
        start, capacity=point.capacity, demand=point.demand, overrides=point.overrides, fares=point.fares, drop=drop
    )


class _TidyTable(NamedTuple):
    """Every case's summary, the names of its swept columns, and the cases' remarks without repeats."""

    table: pd.DataFrame
    axes: list[str]
    notes: list[str]


def _tidy_table(points: list[Point], records: Iterator[Record]) -> _TidyTable:
    parts = []
    notes = []
    axes: list[str] = []
    for number, (point, record) in enumerate(zip(points, records, strict=True)):
        summary = summarise(record).assign(bound=record.bound or math.nan, replications=record.manifest.replications)
        taken = {"case", *summary.columns}
        labels = {f"{axis} (swept)" if axis in taken else axis: value for axis, value in point.labels.items()}
        axes = list(labels)
        head = pd.DataFrame({"case": number, **labels}, index=summary.index)
        parts.append(pd.concat([head, summary], axis=1))
        notes += remarks(record, own_notes=False)
    table = pd.concat(parts, ignore_index=True)
    as_text = {axis: str for axis in axes if table[axis].dtype == object}  # an axis may mix numbers and words
    return _TidyTable(table.astype(as_text), axes, list(dict.fromkeys(notes)))
