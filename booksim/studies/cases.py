"""A study of several cases on the same seed: check them all, play each, and store them as case-0, case-1 and so on.

While the study is unfinished, each case is a run of its own inside the study's checkpoint. So a resumed study opens the
cases that are stored there, and goes on in the middle of those that are not.
"""

import contextlib
import hashlib
import json
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from booksim.activity import doing
from booksim.errors import InputError, InputWarning
from booksim.model.arrays import Floats
from booksim.model.schema.scenario import Scenario
from booksim.running.checkpoint import checkpointed, require_same
from booksim.running.lineup import Lineup, check_lineup
from booksim.running.registry import Registry
from booksim.running.settings import Settings
from booksim.storage.folders import admit, copy_stored, new_folder
from booksim.storage.layout import case_name
from booksim.storage.manifest import Stored
from booksim.studies.compare import (
    StudyUnderWay,
    check_study,
    is_finished,
    replications_wanted,
    run_study,
    study_identity,
    under_way,
)
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import INDEPENDENT

_LABELS = {"name", "description", "source", "warnings", "base"}
"""The fields that tell what a scenario is called and where it came from."""


class Case(NamedTuple):
    """One scenario and the line-up to play on it."""

    load: Callable[[], Scenario]
    """Makes the scenario when it is needed, so that a long study never holds them all."""
    lineup: Lineup


def load_quietly(load: Callable[[], Scenario]) -> tuple[Scenario, list[str]]:
    """A scenario, and the warnings that loading it would have given."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        scenario = load()
    return scenario, [str(warning.message) for warning in caught if warning.category is InputWarning]


def substance(scenario: Scenario) -> str:
    """A digest that two scenarios share if they are the same but for their labels."""
    data = scenario.model_dump(mode="json", exclude=_LABELS)
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


class Checked(NamedTuple):
    """What checking a study's cases has found."""

    identity: dict[str, Any]
    """The seed, and a digest of each other part of the cases' `study_identity`."""
    substances: list[str]
    """By case."""


class Findings(Protocol):
    """What a study makes of its cases' records, and stores beside their folders."""

    @property
    def manifest(self) -> Stored:
        """Its `study` tells whether a stored study is the one to resume."""

    def _write(self, folder: Path) -> None:
        """Write the manifest and the tables."""


AnyFindings = TypeVar("AnyFindings", bound=Findings)


@dataclass
class CaseStudy:
    """Cases, and how they are to be run. `command` is what the user typed, for the manifests."""

    cases: Sequence[Case]
    settings: Settings
    command: list[str] | None = None
    record_kind: type[Record] = Record

    def check(self, registry: Registry, known_warnings: Iterable[str] = ()) -> Checked:
        """Check every case. Raises InputError.

        Each of the cases' warnings is given here, once, unless it is known already. If an airline learns in any case,
        `settings` then gives all of them the replications and the trials of the first such case.
        """
        given = set(known_warnings)
        digests: dict[str, Any] = {}
        substances = []
        with_trials: dict[int | None, dict[str, Any]] = {}  # the first identity with each `learning.trials`
        for number, case in enumerate(self.cases):
            with doing(f"checking case {number + 1} of {len(self.cases)}"):
                scenario, found = load_quietly(case.load)
                entries = check_lineup(scenario, case.lineup, registry)
                identity = study_identity(scenario, entries, registry, self.settings)
                substances.append(substance(scenario))
            if "trials" in identity:
                with_trials.setdefault(scenario.learning.trials, identity)
            for message in found:
                if message not in given:
                    warnings.warn(message, InputWarning, stacklevel=4)
                    given.add(message)
            for part, value in identity.items():
                digest = digests.setdefault(part, hashlib.sha256())
                digest.update(json.dumps(value).encode())
        self._share_trials(list(with_trials.values()))
        of_all_cases = {part: digest.hexdigest() for part, digest in digests.items()}
        return Checked(of_all_cases | {"seed": self.settings.seed}, substances)

    def _share_trials(self, identities: list[dict[str, Any]]) -> None:
        if len(identities) > 1:
            raise InputError("The cases differ in learning.trials, but are paired trial by trial. Give all the same.")
        if identities:
            (shared,) = identities
            length = shared["trials"]["length"]
            self.settings = replace(self.settings, replications=shared["replications"], trial_length=length)

    def run(
        self,
        reopen: Callable[[Path], AnyFindings],
        study: dict[str, Any],
        conclude: Callable[[Iterator[Record]], AnyFindings],
    ) -> AnyFindings:
        """Play the cases, and store them with the findings if `settings.out` says where.

        Args:
            reopen: Opens the findings of a study that is finished already.
            study: All that decides the results, which a resumed study must match.
            conclude: Makes the findings. Each case is played as it asks for the next record, and it must ask for all.
        """
        settings = self.settings
        if settings.out is None:
            with self._records(None) as records:
                return conclude(records)
        out = Path(settings.out)
        if is_finished(out, settings):
            findings = reopen(out)
            require_same(out, findings.manifest.study, study)
            return findings
        with (
            checkpointed(out, study, settings.resume, settings.overwrite) as checkpoint,
            self._records(checkpoint.folder) as records,
        ):
            findings = conclude(records)
            checkpoint.complete = True
            with new_folder(out, settings.overwrite) as folder:
                for name in map(case_name, range(len(self.cases))):
                    copy_stored(checkpoint.folder / name, folder / name)
                findings._write(folder)
        return findings

    @contextlib.contextmanager
    def _records(self, folder: Path | None) -> Iterator[Iterator[Record]]:
        """The cases' records, each of which is stored in `folder` if there is one."""
        yield (self._play(number, folder) for number in range(len(self.cases)))

    def _play(self, number: int, folder: Path | None) -> Record:
        case = self.cases[number]
        scenario, _ = load_quietly(case.load)
        return run_study(self.record_kind, scenario, case.lineup, self._settings_of(number, folder), self.command)

    def _settings_of(self, number: int, folder: Path | None) -> Settings:
        def progress(what: str, done: int, total: int) -> None:
            self.settings.show_progress(f"Case {number + 1} of {len(self.cases)}: {what.lower()}", done, total)

        out = None
        if folder is not None:
            out = folder / case_name(number)
            admit(out)
        logged = self.settings.logged or 0
        return replace(
            self.settings, out=out, resume=out is not None, overwrite=False, logged=logged, progress=progress
        )


class CasesInStep(CaseStudy):
    """Cases that all get the same replications, with the precision judged on their gains over the first.

    They take turns, so all are held in memory, and none is stored before the last round. `settings.replications` must
    be given, since the default depends on the case.
    """

    @contextlib.contextmanager
    def _records(self, folder: Path | None) -> Iterator[Iterator[Record]]:
        with contextlib.ExitStack() as stack:
            cases = [stack.enter_context(self._begin(number, folder)) for number in range(len(self.cases))]
            self._play_in_rounds(cases)
            yield (case.finish(self.record_kind) for case in cases)

    def _begin(self, number: int, folder: Path | None) -> contextlib.AbstractContextManager[StudyUnderWay]:
        case = self.cases[number]
        scenario, _ = load_quietly(case.load)
        # A case that was stored just before an interruption still has its progress, and is stored again from that.
        settings = replace(self._settings_of(number, folder), precision=self._own_precision(), overwrite=True)
        return under_way(check_study(scenario, case.lineup, settings, self.command))

    def _play_in_rounds(self, cases: list[StudyUnderWay]) -> None:
        played = 0
        wanted = cases[0].study.identity["replications"]
        while wanted > played:
            revenues = []
            for case in cases:
                revenues.append(case.play_up_to(wanted))
                case.pause()
            played = wanted
            trial_length = self.settings.trial_length or INDEPENDENT
            wanted = max(replications_wanted(rows, trial_length, self.settings) for rows in self._judged(revenues))

    def _own_precision(self) -> float | str | None:
        """What each case's run is to say was asked of it."""
        return None

    def _judged(self, revenues: list[Floats]) -> Iterable[Floats]:
        """From revenue by case, controller and replication: the sets of rows whose gains must be precise."""
        return np.stack(revenues, axis=1)


class ComparisonsInStep(CasesInStep):
    """Cases that all get as many replications as the one whose own controllers' gains need the most."""

    def _own_precision(self) -> float | str | None:
        return self.settings.precision

    def _judged(self, revenues: list[Floats]) -> Iterable[Floats]:
        return revenues
