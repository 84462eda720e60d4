"""A grid of studies on the same seed, and its stored form: a manifest, a tidy table and a run for each case."""

import hashlib
import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd

from booksim.activity import doing
from booksim.errors import InputWarning
from booksim.model.schema.scenario import Scenario
from booksim.readers.scenario import ScenarioSource, load_scenario, located
from booksim.running.checkpoint import checkpointed, require_same
from booksim.running.corrections import CORRECTIONS
from booksim.running.lineup import Lineup, check_lineup
from booksim.running.registry import Registry
from booksim.running.settings import Settings
from booksim.storage.folders import MANIFEST, admit, copy_stored, is_stored, new_folder
from booksim.storage.manifest import Stored, read_manifest, versions
from booksim.studies.compare import run_study, study_identity
from booksim.studies.results.record import Record, read_table, write_table
from booksim.studies.results.summary import plain_rows, remarks, summarise
from booksim.studies.sweep_cases import Case, Values, build_cases, values_of


class SweepManifest(Stored):
    """The manifest of a sweep."""

    kind: Literal["sweep"] = "sweep"
    scenario: str
    axes: list[str]
    notes: list[str]


@dataclass(repr=False)
class SweepRecord:
    """`table` has a row for each case and controller: the axes' values, then the columns of a summary."""

    manifest: SweepManifest
    table: pd.DataFrame

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        """Read a stored sweep. Raises InputError if it is missing or damaged."""
        return cls(read_manifest(Path(path), SweepManifest), read_table(Path(path), "sweep"))

    def to_json(self) -> dict[str, Any]:
        """What `sweep --json` prints."""
        head = self.manifest.model_dump(include={"scenario", "axes", "notes"})
        return {"format": 1, **head, "seed": self.manifest.study["seed"], "rows": plain_rows(self.table)}


def run_sweep(
    source: ScenarioSource,
    lineup: Lineup,
    capacity: Values,
    demand: Values,
    overrides: Mapping[str, Values],
    options: Mapping[str, Values],
    settings: Settings,
    command: list[str] | None = None,
) -> SweepRecord:
    """Check every case, then run each. Raises InputError for bad input, and ControllerError if a controller fails."""
    registry = Registry(settings.plugins)
    base = load_scenario(
        source, overrides={path: values_of(given, f"--set {path}")[0] for path, given in overrides.items()}
    )
    with located(source):
        cases = build_cases(check_lineup(base, lineup, registry), registry, capacity, demand, overrides, options)

    def scenario_of(case: Case) -> Scenario:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # they were shown for the first load
            return load_scenario(
                source if case.overrides else base, capacity=case.capacity, demand=case.demand, overrides=case.overrides
            )

    digests = dict[str, Any]()
    for number, case in enumerate(cases):
        with doing(f"checking case {number + 1} of {len(cases)}"):
            scenario = scenario_of(case)
            identity = study_identity(scenario, check_lineup(scenario, case.lineup, registry), registry, settings)
        for key, value in identity.items():
            digests.setdefault(key, hashlib.sha256()).update(json.dumps(value).encode())
    study = {key: digest.hexdigest() for key, digest in digests.items()} | {
        "seed": settings.seed,
        "grid": [case.labels for case in cases],
    }

    def play(folder: Path | None) -> SweepRecord:
        tables, notes = [], dict[str, None]()
        for number, case in enumerate(cases):

            def progress(what: str, done: int, total: int, number: int = number) -> None:
                if settings.progress:
                    settings.progress(f"Case {number + 1} of {len(cases)}: {what.lower()}", done, total)

            out = folder and folder / f"case-{number}"
            if out:
                admit(out)
            own = replace(
                settings,
                out=out,
                resume=out is not None,
                overwrite=False,
                logged=settings.logged or 0,
                progress=progress,
            )
            record = run_study(Record, scenario_of(case), case.lineup, own, command)
            summary = summarise(record).assign(
                bound=record.bound or float("nan"), replications=record.manifest.replications
            )
            labels = {
                f"{name} (swept)" if name in ("case", *summary) else name: value for name, value in case.labels.items()
            }
            head = pd.DataFrame({"case": number, **labels}, index=summary.index)
            tables.append(pd.concat([head, summary], axis=1))
            notes |= dict.fromkeys(remarks(record, own_notes=False))
        table, axes = pd.concat(tables, ignore_index=True), list(head.columns[1:])
        table = table.astype({axis: str for axis in axes if table[axis].dtype == object})
        return SweepRecord(
            SweepManifest(
                versions=versions(),
                study=study,
                command=command,
                corrections=list(CORRECTIONS),
                scenario=base.name,
                axes=axes,
                notes=list(notes),
            ),
            table,
        )

    if settings.out is None:
        return play(None)
    out = Path(settings.out)
    if settings.resume and is_stored(out) and not settings.overwrite:
        record = SweepRecord.open(out)
        require_same(out, record.manifest.study, study)
        return record
    with checkpointed(out, study, settings.resume, settings.overwrite) as checkpoint:
        record = play(checkpoint.folder)
        checkpoint.complete = True
        with new_folder(out, settings.overwrite) as folder:
            for number in range(len(cases)):
                copy_stored(checkpoint.folder / f"case-{number}", folder / f"case-{number}")
            write_table(folder, "sweep", record.table)
            (folder / MANIFEST).write_text(record.manifest.model_dump_json(indent=1), encoding="utf-8")
    return record
