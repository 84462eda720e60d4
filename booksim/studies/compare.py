"""Run a study from its scenario and line-up to its record."""

import contextlib
import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from booksim import __version__
from booksim.activity import doing
from booksim.control.knowledge import net_of_refunds
from booksim.engine.sellers.seller import Seller
from booksim.engine.tally import net_revenue
from booksim.model.problem import Problem
from booksim.model.refunds import cdlp_is_bound
from booksim.model.schema.scenario import Scenario
from booksim.optimize.programs.cdlp import solve_cdlp
from booksim.running.checkpoint import Checkpoint, checkpointed, require_same
from booksim.running.cluster import require_dask
from booksim.running.corrections import CORRECTIONS
from booksim.running.dispatch import Dispatcher
from booksim.running.job import Job, choose_engine, replications_in
from booksim.running.lineup import Lineup, LineupEntry, check_lineup, prepare
from booksim.running.registry import Registry
from booksim.running.scoreboard import Scoreboard
from booksim.running.settings import Settings
from booksim.running.warmup import compile_kernels
from booksim.storage.layout import is_stored
from booksim.storage.manifest import ControllerRecord, Manifest, versions
from booksim.storage.tables import controller_tables, stack
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import replications_needed

AnyRecord = TypeVar("AnyRecord", bound=Record)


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


def is_finished(out: Path, settings: Settings) -> bool:
    """Whether the study to resume is stored already, so that it need only be opened."""
    return settings.resume and is_stored(out) and not settings.overwrite


def run_study(
    kind: type[AnyRecord], scenario: Scenario, lineup: Lineup, settings: Settings, command: list[str] | None = None
) -> AnyRecord:
    """Play the line-up on the same customers, and store the run if `settings.out` says where."""
    registry = Registry(settings.plugins)
    entries = check_lineup(scenario, lineup, registry)
    identity = study_identity(scenario, entries, registry, settings)
    study = _Study(scenario, entries, identity, settings, command)
    if settings.cluster:
        require_dask()
    if settings.out is None:
        return study.play(kind, checkpoint=None)
    out = Path(settings.out)
    if is_finished(out, settings):
        record = kind.open(out, settings.plugins, {entry.name: entry.controller for entry in entries})
        require_same(out, record.manifest.study, identity)
        return record
    with checkpointed(out, identity, settings.resume, settings.overwrite) as checkpoint:
        record = study.play(kind, checkpoint)
        settings.show_progress("Storing")
        record.save(out, settings.overwrite, settings.logged)
    return record


class _Bound(NamedTuple):
    """The CDLP value, or None where it is no bound, and whether its last search for offer sets was exact."""

    value: float | None
    exact: bool


@dataclass
class _Study:
    """A checked study, and the steps of playing it."""

    scenario: Scenario
    entries: list[LineupEntry]
    identity: dict[str, Any]
    settings: Settings
    command: list[str] | None

    def play(self, kind: type[AnyRecord], checkpoint: Checkpoint | None) -> AnyRecord:
        """Prepare the controllers, simulate, and make the record."""
        with doing("arranging the scenario"):
            truth = Problem(self.scenario)
        sellers, prepare_seconds = self._prepare(truth)
        engines = [choose_engine(seller, self.settings.engine) for seller in sellers]
        job = Job(sellers, engines, self.settings.seed)
        bound = _bound(truth, sellers)
        board = self._simulate(job, checkpoint)
        controllers = self._describe_controllers(job, prepare_seconds, board)
        manifest = self._manifest(controllers, len(board.done), bound)
        with doing("making the tables"):
            tables = [
                controller_tables(seller, totals, sums)
                for seller, totals, sums in zip(sellers, board.totals, board.sums, strict=True)
            ]
            return kind(manifest, stack(tables), sellers)

    def _prepare(self, truth: Problem) -> tuple[list[Seller], list[float]]:
        """The sellers, and the seconds that each took to plan."""
        sellers = []
        prepare_seconds = []
        for done, entry in enumerate(self.entries):
            self.settings.show_progress(f"Preparing {entry.name}", done, len(self.entries))
            seller, seconds = prepare(truth, entry)
            sellers.append(seller)
            prepare_seconds.append(seconds)
        return sellers, prepare_seconds

    def _simulate(self, job: Job, checkpoint: Checkpoint | None) -> Scoreboard:
        """Play the first replications, and then more for as long as the precision asks for them."""
        settings = self.settings
        saved = checkpoint.load() if checkpoint else None
        board = saved or Scoreboard(len(job.sellers))
        if not settings.cluster and settings.workers != 1:
            settings.show_progress("Compiling, on first use only")
            compile_kernels(job)
        with contextlib.closing(Dispatcher(job, settings.workers, settings.cluster)) as dispatcher:
            played = 0
            wanted = self.identity["replications"]
            while wanted > played:
                self._play_up_to(wanted, board, dispatcher, checkpoint)
                played = wanted
                wanted = self._replications_wanted(board, played)
        if checkpoint:
            checkpoint.save(board, complete=True)
        return board

    def _play_up_to(
        self, replications: int, board: Scoreboard, dispatcher: Dispatcher, checkpoint: Checkpoint | None
    ) -> None:
        ranges = board.missing(replications)
        done = replications - replications_in(ranges)
        self.settings.show_progress("Simulating", done, replications)
        for batch in dispatcher.play(ranges):
            board.add(batch)
            done += batch.replications
            if checkpoint:
                checkpoint.save(board)
            self.settings.show_progress("Simulating", done, replications)

    def _replications_wanted(self, board: Scoreboard, played: int) -> int:
        precision = self.settings.half_width()
        if precision is None:
            return played
        revenues = net_revenue(board.totals[:, :played])
        return replications_needed(revenues, precision, self.settings.max_replications)

    def _describe_controllers(
        self, job: Job, prepare_seconds: list[float], board: Scoreboard
    ) -> list[ControllerRecord]:
        records = []
        for at, entry in enumerate(self.entries):
            controller = job.sellers[at].controller
            record = ControllerRecord(
                **entry.identity(),
                engine=job.engines[at],
                sees_segments=controller.sees_segments,
                sets_prices=controller.sets_prices,
                notes=[str(note) for note in controller.notes],
                prepare_seconds=prepare_seconds[at],
                simulate_seconds=board.seconds[at],
            )
            records.append(record)
        return records

    def _manifest(self, controllers: list[ControllerRecord], replications: int, bound: _Bound) -> Manifest:
        settings = self.settings
        plugins = [settings.plugins] if isinstance(settings.plugins, str | Path) else settings.plugins
        options = {"engine": settings.engine, "workers": settings.workers, "plugins": [str(path) for path in plugins]}
        return Manifest(
            versions=versions(),
            study=self.identity,
            command=self.command,
            corrections=list(CORRECTIONS),
            created=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            replications=replications,
            options=options,
            bound=bound.value,
            bound_exact=bound.exact,
            controllers=controllers,
        )


def _bound(truth: Problem, sellers: list[Seller]) -> _Bound:
    if not all(cdlp_is_bound(truth, seller.marketplace.allowance) for seller in sellers):
        return _Bound(None, exact=False)
    cdlp = solve_cdlp(net_of_refunds(truth))
    return _Bound(cdlp.value, bool(cdlp.exact))
