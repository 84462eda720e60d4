"""Run a study from its scenario and line-up to its record."""

import contextlib
import datetime
from pathlib import Path
from typing import Any, TypeVar

from booksim import __version__
from booksim.activity import doing
from booksim.control.knowledge import net_of_refunds
from booksim.engine.tally import net_revenue
from booksim.model.problem import Problem
from booksim.model.refunds import cdlp_is_bound
from booksim.model.schema.scenario import Scenario
from booksim.optimize.programs.cdlp import solve_cdlp
from booksim.running.checkpoint import Checkpoint, checkpointed, require_same
from booksim.running.cluster import require_dask
from booksim.running.corrections import CORRECTIONS
from booksim.running.dispatch import Dispatcher
from booksim.running.job import Job, choose_engine
from booksim.running.lineup import Lineup, LineupEntry, check_lineup, prepare
from booksim.running.registry import Registry
from booksim.running.scoreboard import Scoreboard
from booksim.running.settings import Settings
from booksim.running.warmup import compile_kernels
from booksim.storage.folders import is_stored
from booksim.storage.manifest import ControllerRecord, Manifest, versions
from booksim.storage.tables import controller_tables, stack
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import replications_needed

R = TypeVar("R", bound=Record)


@doing("describing the study")
def study_identity(
    scenario: Scenario, entries: list[LineupEntry], registry: Registry, settings: Settings
) -> dict[str, Any]:
    """All that decides a study's results. Workers and engines do not."""
    customers = sum(segment.customers(scenario.horizon) for segment in scenario.segments)
    return {
        "scenario": scenario.to_dict(),
        "controllers": [entry.identity() for entry in entries],
        "plug-ins": sorted(registry.digests.values()),
        "seed": settings.seed,
        "replications": settings.first_replications(customers),
        "precision": None if settings.precision is None else [settings.half_width(), settings.max_replications],
        "booksim_version": __version__,
    }


def run_study(
    kind: type[R], scenario: Scenario, lineup: Lineup, settings: Settings, command: list[str] | None = None
) -> R:
    """Play the line-up on the same customers, and store the run if `settings.out` says where."""
    registry = Registry(settings.plugins)
    entries = check_lineup(scenario, lineup, registry)
    study = study_identity(scenario, entries, registry, settings)
    if settings.cluster:
        require_dask()
    if settings.out is None:
        return _play(kind, scenario, entries, study, settings, None, command)
    out = Path(settings.out)
    if settings.resume and is_stored(out) and not settings.overwrite:
        record = kind.open(out, settings.plugins, {entry.name: entry.controller for entry in entries})
        require_same(out, record.manifest.study, study)
        return record
    with checkpointed(out, study, settings.resume, settings.overwrite) as checkpoint:
        record = _play(kind, scenario, entries, study, settings, checkpoint, command)
        if settings.progress:
            settings.progress("Storing", 0, 1)
        record.save(out, settings.overwrite, settings.logged)
    return record


def _play(
    kind: type[R],
    scenario: Scenario,
    entries: list[LineupEntry],
    study: dict[str, Any],
    settings: Settings,
    checkpoint: Checkpoint | None,
    command: list[str] | None,
) -> R:
    with doing("arranging the scenario"):
        truth = Problem(scenario)
    prepared = []
    for done, entry in enumerate(entries):
        if settings.progress:
            settings.progress(f"Preparing {entry.name}", done, len(entries))
        prepared.append(prepare(truth, entry))
    sellers = [seller for seller, _ in prepared]
    job = Job(sellers, [choose_engine(seller, settings.engine) for seller in sellers], settings.seed)
    has_bound = all(cdlp_is_bound(truth, seller.marketplace.allowance) for seller in sellers)
    cdlp = solve_cdlp(net_of_refunds(truth)) if has_bound else None
    board = _simulate(job, study["replications"], settings, checkpoint)
    controllers = [
        ControllerRecord(
            **entry.identity(),
            engine=engine,
            sees_segments=seller.controller.sees_segments,
            sets_prices=seller.controller.sets_prices,
            notes=[str(note) for note in seller.controller.notes],
            prepare_seconds=preparing,
            simulate_seconds=simulating,
        )
        for entry, (seller, preparing), engine, simulating in zip(
            entries, prepared, job.engines, board.seconds, strict=True
        )
    ]
    plugins = [settings.plugins] if isinstance(settings.plugins, str | Path) else settings.plugins
    manifest = Manifest(
        versions=versions(),
        study=study,
        command=command,
        corrections=list(CORRECTIONS),
        created=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        replications=len(board.done),
        options={"engine": settings.engine, "workers": settings.workers, "plugins": [str(path) for path in plugins]},
        bound=cdlp.value if cdlp else None,
        bound_exact=bool(cdlp and cdlp.exact),
        controllers=controllers,
    )
    with doing("making the tables"):
        tables = [controller_tables(*parts) for parts in zip(sellers, board.totals, board.sums, strict=True)]
        return kind(manifest, stack(tables), sellers)


def _simulate(job: Job, replications: int, settings: Settings, checkpoint: Checkpoint | None) -> Scoreboard:
    board = (checkpoint and checkpoint.load()) or Scoreboard(len(job.sellers))
    if not settings.cluster and settings.workers != 1:
        if settings.progress:
            settings.progress("Compiling, on first use only", 0, 1)
        compile_kernels(job)
    with contextlib.closing(Dispatcher(job, settings.workers, settings.cluster)) as dispatcher:
        while True:
            ranges = board.missing(replications)
            done = replications - sum(last - first for first, last in ranges)
            if settings.progress:
                settings.progress("Simulating", done, replications)
            for batch in dispatcher.play(ranges):
                board.add(batch)
                done += batch.last - batch.first
                if checkpoint:
                    checkpoint.save(board)
                if settings.progress:
                    settings.progress("Simulating", done, replications)
            if (precision := settings.half_width()) is None:
                break
            needed = replications_needed(
                net_revenue(board.totals[:, :replications]), precision, settings.max_replications
            )
            if needed <= replications:
                break
            replications = needed
    if checkpoint:
        checkpoint.save(board, complete=True)
    return board
