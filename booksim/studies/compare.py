"""Run a study from its scenario and line-up to its record."""

import contextlib
import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from booksim import __version__
from booksim.activity import doing
from booksim.engine.sellers.seller import Seller
from booksim.engine.tally import net_revenue
from booksim.model.arrays import Floats
from booksim.model.problem import Problem
from booksim.model.schema.learning import Learning
from booksim.model.schema.scenario import Scenario
from booksim.optimize.side_by_side import threads_at_most
from booksim.running.checkpoint import Checkpoint, checkpointed, require_same
from booksim.running.cluster import require_dask
from booksim.running.corrections import CORRECTIONS
from booksim.running.dispatch import Dispatcher
from booksim.running.job import Job, choose_engine, replications_in
from booksim.running.lineup import Lineup, LineupEntry, check_lineup, check_rivals, prepare, prepare_rivals
from booksim.running.registry import Registry
from booksim.running.scoreboard import Scoreboard
from booksim.running.settings import Settings
from booksim.running.trials.layout import FEWEST_TRIALS, Layout
from booksim.running.trials.trial import first_planned
from booksim.running.warmup import compile_rules_of, engines_compiling
from booksim.storage.layout import is_stored
from booksim.storage.manifest import ControllerRecord, Manifest, versions
from booksim.storage.tables import controller_tables, stack
from booksim.studies.bound import Bound, study_bound
from booksim.studies.results.departures import departures_table
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import replications_needed, whole_trials

AnyRecord = TypeVar("AnyRecord", bound=Record)


@doing("describing the study")
def study_identity(
    scenario: Scenario, entries: list[LineupEntry], registry: Registry, settings: Settings
) -> dict[str, Any]:
    """All that decides a study's results. Workers and engines do not."""
    customers = sum(segment.customers(scenario.horizon) for segment in scenario.segments)
    rival_entries = check_rivals(scenario, registry)
    rivals = {carrier: entry.identity() for carrier, entry in rival_entries.items()}
    replications = settings.first_replications(customers)
    trials = {}
    if any(entry.learns for entry in (*entries, *rival_entries.values())):
        layout, replications = _first_trials(scenario.learning, replications, settings)
        trials = {"trials": layout._asdict()}
    return {
        **({"rivals": rivals} if rivals else {}),
        **trials,
        "scenario": scenario.to_dict(),
        "controllers": [entry.identity() for entry in entries],
        "plug-ins": sorted(registry.digests.values()),
        "seed": settings.seed,
        "replications": replications,
        "precision": None if settings.precision is None else [settings.half_width(), settings.max_replications],
        "booksim_version": __version__,
    }


def _first_trials(learning: Learning, replications: int, settings: Settings) -> tuple[Layout, int]:
    """The layout, and the replications to begin with. Under a precision, those are enough whole trials to judge it."""
    if settings.trial_length:
        return Layout(settings.trial_length, learning.warm_up), replications
    if settings.precision is None:
        return Layout.of(learning, replications, may_grow=False), replications
    cap = settings.max_replications
    layout = Layout.of(learning, replications, may_grow=True)
    enough = whole_trials(max(replications, FEWEST_TRIALS * layout.length), layout.length)
    if enough <= cap:
        return layout, enough
    return Layout.of(learning, cap, may_grow=False), cap


def provenance(identity: dict[str, Any], command: list[str] | None) -> dict[str, Any]:
    """The fields that every manifest has: what was asked, and of which code."""
    return {"versions": versions(), "study": identity, "command": command, "corrections": list(CORRECTIONS)}


def is_finished(out: Path, settings: Settings) -> bool:
    """Whether the study to resume is stored already, so that it need only be opened."""
    return settings.resume and is_stored(out) and not settings.overwrite


def run_study(
    kind: type[AnyRecord], scenario: Scenario, lineup: Lineup, settings: Settings, command: list[str] | None = None
) -> AnyRecord:
    """Play the line-up on the same customers, and store the run if `settings.out` says where."""
    study = check_study(scenario, lineup, settings, command)
    if settings.out is not None and is_finished(Path(settings.out), settings):
        out = Path(settings.out)
        record = kind.open(out, settings.plugins, {entry.name: entry.controller for entry in study.entries})
        require_same(out, record.manifest.study, study.identity)
        return record
    with under_way(study) as progress:
        played = 0
        wanted = study.identity["replications"]
        while wanted > played:
            revenues = progress.play_up_to(wanted)
            played = wanted
            wanted = replications_wanted(revenues, study.layout.length, settings)
        return progress.finish(kind)


def replications_wanted(revenues: Floats, trial_length: int, settings: Settings) -> int:
    """How many replications the precision asks for. `revenues` is by row and replication, with the baseline first."""
    precision = settings.half_width()
    if precision is None:
        return len(revenues[0])
    return replications_needed(revenues, trial_length, precision, settings.max_replications)


@dataclass
class Study:
    """A study that is checked but not yet begun."""

    scenario: Scenario
    entries: list[LineupEntry]
    rivals: dict[str, LineupEntry]
    identity: dict[str, Any]
    settings: Settings
    command: list[str] | None

    @property
    def layout(self) -> Layout:
        """Of its trials."""
        return Layout(**self.identity.get("trials", {}))


def check_study(scenario: Scenario, lineup: Lineup, settings: Settings, command: list[str] | None) -> Study:
    """Raises InputError."""
    registry = Registry(settings.plugins)
    entries = check_lineup(scenario, lineup, registry)
    identity = study_identity(scenario, entries, registry, settings)
    if settings.cluster:
        require_dask()
    return Study(scenario, entries, check_rivals(scenario, registry), identity, settings, command)


@contextlib.contextmanager
def under_way(study: Study) -> Iterator["StudyUnderWay"]:
    """Prepare a study's controllers. Meanwhile its progress is kept beside `settings.out`, if there is one."""
    settings = study.settings
    with contextlib.ExitStack() as stack:
        checkpoint = None
        if settings.out is not None:
            keeping = checkpointed(Path(settings.out), study.identity, settings.resume, settings.overwrite)
            checkpoint = stack.enter_context(keeping)
        progress = StudyUnderWay(study, checkpoint)
        stack.callback(progress.release_workers)
        yield progress


class StudyUnderWay:
    """Prepared controllers, and what they have sold so far."""

    def __init__(self, study: Study, checkpoint: Checkpoint | None) -> None:
        self.study = study
        self.entries = study.entries
        self.settings = study.settings
        self._checkpoint = checkpoint
        with doing("arranging the scenario"):
            truth = Problem(study.scenario)
        may_use_processes = not self.settings.cluster and self.settings.workers != 1
        compiling = engines_compiling(truth) if may_use_processes else contextlib.nullcontext()
        with compiling, threads_at_most(self.settings.workers):
            sellers, self._prepare_seconds = self._prepare(truth)
            engines = [choose_engine(seller, self.settings.engine) for seller in sellers]
            self._job = Job(sellers, engines, self.settings.seed, study.layout)
            self._bound = study_bound(truth, sellers)
            if may_use_processes:
                compile_rules_of(self._job)
        saved = checkpoint.load() if checkpoint else None
        self._board = saved or Scoreboard(len(sellers), len(truth.carriers))
        self._dispatcher: Dispatcher | None = None

    def play_up_to(self, replications: int) -> Floats:
        """Play what is missing of the first so many replications. Returns revenue by controller and replication."""
        board = self._board
        ranges = board.missing(replications)
        done = replications - replications_in(ranges)
        self._dispatcher = self._dispatcher or Dispatcher(self._job, self.settings.workers, self.settings.cluster)
        self.settings.show_progress("Simulating", done, replications)
        for batch in self._dispatcher.play(ranges):
            board.add(batch)
            done += batch.replications
            if self._checkpoint:
                self._checkpoint.save(board)
            self.settings.show_progress("Simulating", done, replications)
        return net_revenue(board.totals[:, :replications])

    def pause(self) -> None:
        """Save the progress and let the workers go, while another study has its turn."""
        self.release_workers()
        if self._checkpoint:
            self._checkpoint.save_now(self._board)

    def release_workers(self) -> None:
        """Let the workers go. Further play finds new ones."""
        if self._dispatcher:
            self._dispatcher.close()
            self._dispatcher = None

    def finish(self, kind: type[AnyRecord]) -> AnyRecord:
        """Make the record, and store it if `settings.out` says where."""
        board = self._board
        sellers = self._job.sellers
        self.pause()
        if self._checkpoint:
            self._checkpoint.complete = True
        controllers = self._describe_controllers(self._job, self._prepare_seconds, board)
        manifest = self._manifest(controllers, len(board.done), self._bound)
        with doing("making the tables"):
            record = kind(manifest, self._tables(), sellers)
        if self.settings.out is not None:
            self.settings.show_progress("Storing")
            record.save(self.settings.out, self.settings.overwrite, self.settings.logged)
        return record

    def _tables(self) -> dict[str, pd.DataFrame]:
        job = self._job
        board = self._board
        trial_length = job.layout.length if job.has_trials else None
        parts = [
            controller_tables(seller, totals, sums, trial_length)
            for seller, totals, sums in zip(job.sellers, board.totals, board.sums, strict=True)
        ]
        tables = stack(parts)
        if job.has_trials:
            tables["departures"] = departures_table(job.sellers, board.sums, job.layout.warm_up)
        return tables

    def _prepare(self, truth: Problem) -> tuple[list[Seller], list[float]]:
        """The sellers, and the seconds that each took to plan."""
        sellers = []
        prepare_seconds = []
        with doing("preparing the rivals"):
            rivals = prepare_rivals(truth, self.study.rivals)
        for done, entry in enumerate(self.entries):
            self.settings.show_progress(f"Preparing {entry.name}", done, len(self.entries))
            seller, seconds = prepare(truth, entry, rivals)
            if seller.learns:
                seller = first_planned(seller, choose_engine(seller, self.settings.engine), self.settings.seed)
            sellers.append(seller)
            prepare_seconds.append(seconds)
        return sellers, prepare_seconds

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

    def _manifest(self, controllers: list[ControllerRecord], replications: int, bound: Bound) -> Manifest:
        settings = self.settings
        plugins = [settings.plugins] if isinstance(settings.plugins, str | Path) else settings.plugins
        options = {"engine": settings.engine, "workers": settings.workers, "plugins": [str(path) for path in plugins]}
        return Manifest(
            **provenance(self.study.identity, self.study.command),
            created=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            replications=replications,
            options=options,
            bound=bound.value,
            bound_exact=bound.exact,
            bound_gap=bound.gap,
            bound_skipped=bound.skipped,
            controllers=controllers,
            rival_notes=_rival_notes(self._job.sellers[0]),
        )


def _rival_notes(seller: Seller) -> dict[str, list[str]]:
    by_carrier = {}
    for rival in seller.airlines[1:]:
        notes = [str(note) for note in rival.controller.notes]
        if rival.controller.sees_segments:
            notes.append("it sees each customer's segment, which no airline does.")
        by_carrier[str(rival.carrier.name)] = notes
    return by_carrier
