"""The results of a study: its tables, its events, and how they are stored."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa

from booksim.control.events import EVENTS
from booksim.engine.sellers.seller import Seller
from booksim.errors import InputError, suggest
from booksim.model.arrays import Floats
from booksim.model.cabins import with_cabins
from booksim.model.rivals.carriers import legs_of
from booksim.model.schema.scenario import Scenario
from booksim.running.lineup import ControllerSource
from booksim.running.registry import Plugins
from booksim.storage.event_log import EventFilter, read_log
from booksim.storage.folders import new_folder
from booksim.storage.layout import EVENTS_FOLDER, log_name, table_name
from booksim.storage.manifest import Manifest, read_manifest, write_manifest
from booksim.storage.table_files import read_table, write_table
from booksim.storage.tables import CABIN_TABLES, LEARNING_TABLES, RIVAL_TABLES, TABLES
from booksim.studies.results.replay import Replayer
from booksim.studies.results.statistics import INDEPENDENT

REPLAYS_KEPT = 2
"""About this many replayed logs for each controller stay in memory, since a story or a report reads one repeatedly."""


class Record:
    """A manifest and its tables, with the means to show any replication's events.

    Attributes:
        manifest: What was run, with which versions, and how long it took.
        replayer: Its controllers, prepared to play any replication again.
    """

    def __init__(
        self, manifest: Manifest, tables: dict[str, pd.DataFrame], sellers: list[Seller] | None = None
    ) -> None:
        self.manifest = manifest
        self._tables = tables
        self._folder: Path | None = None
        self.replayer = Replayer(manifest, sellers)
        self._replayed: dict[tuple[str, int], Any] = {}

    @classmethod
    def open(
        cls,
        path: str | os.PathLike[str],
        plugins: Plugins = (),
        controllers: Mapping[str, ControllerSource] | None = None,
    ) -> Self:
        """Read a stored run. The arguments and errors are those of `booksim.open_run`."""
        folder = Path(path)
        manifest = read_manifest(folder, Manifest)
        names: tuple[str, ...] = (*TABLES, *RIVAL_TABLES) if "rivals" in manifest.study else TABLES
        optional = (*CABIN_TABLES, *LEARNING_TABLES) if manifest.layout else CABIN_TABLES
        names += tuple(name for name in optional if (folder / table_name(name)).exists())
        record = cls(manifest, {name: read_table(folder, name) for name in names})
        record._folder = folder.resolve()
        record.replayer = Replayer(manifest, plugins=plugins, objects=controllers)
        return record

    def save(self, path: str | os.PathLike[str], overwrite: bool = False, logged: int | None = None) -> Path:
        """Store the run as a folder.

        Args:
            path: The folder.
            overwrite: Whether to replace a run that is stored there. Files that booksim did not write stay.
            logged: How many replications' events to keep, from the first. The default is one, or for a run that is
                stored already, as many as it has.

        Returns:
            The folder.

        Raises:
            InputError: If something is at `path` already, unless that is a run and `overwrite` is set.
        """
        if logged is None:
            logged = self.manifest.logged if self._folder else 1
        manifest = self.manifest.model_copy(update={"logged": min(self.manifest.replications, logged)})
        with new_folder(Path(path), overwrite) as folder:
            for name, table in self._tables.items():
                write_table(folder, name, table)
            self._write_logs(folder, manifest.logged)
            write_manifest(folder, manifest)
        self.manifest = manifest
        self._folder = Path(path).resolve()
        return Path(path)

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as it was simulated, with every factor and override applied."""
        return self.replayer.scenario

    @property
    def controllers(self) -> list[str]:
        """The controllers' names. The first is the baseline."""
        return [controller.name for controller in self.manifest.controllers]

    @property
    def rivals(self) -> dict[str, str]:
        """By carrier, the controller that each rival sells with. It is empty for an airline alone."""
        return {carrier: rival["spec"] for carrier, rival in self.manifest.study.get("rivals", {}).items()}

    @property
    def seed(self) -> int:
        """The seed of the customers."""
        return int(self.manifest.study["seed"])

    @property
    def trial_length(self) -> int:
        """Replication r is in trial r // trial_length, and trials are independent. It is 1 if no airline learns."""
        return self.manifest.layout[0] if self.manifest.layout else INDEPENDENT

    @property
    def bound(self) -> float | None:
        """The CDLP value, in money. None where it is no bound, as with rivals or cancellations."""
        return self.manifest.bound

    @property
    def has_cabins(self) -> bool:
        """Whether some leg has several cabins, so that there is a table `cabins`."""
        return "cabins" in self._tables

    @property
    def has_departures(self) -> bool:
        """Whether there is a table `departures`, as there is when some airline learns."""
        return "departures" in self._tables

    def with_cabins(self, legs: Iterable[str]) -> list[str]:
        """Legs' ids, each followed by those of its cabins, which is what events name.

        Args:
            legs: Ids of legs, or of single cabins such as L1:J.
        """
        return with_cabins(legs, self.scenario.legs if self.has_cabins else ())

    def table(self, name: str, controller: str | None = None) -> pd.DataFrame:
        """A copy of one of the stored tables. Counts and money are for one departure.

        Args:
            name: replications, legs, products, segments, pace, availability, seat_prices or, with cabins, cabins.
                These are about the airline alone. With rivals, airlines has every carrier's replications. If some
                airline learns, departures has the course of a trial.
            controller: Whose rows to give. The default is everyone's.

        Raises:
            InputError: If the run has no such table or controller.
        """
        if name not in self._tables:
            raise InputError(f"No table '{name}'. {suggest(name, self._tables)}")
        table = self._tables[name]
        if controller is None:
            return table.copy()
        own_rows = table["controller"] == self.named(controller)
        return table[own_rows].reset_index(drop=True)

    def revenues(self, controller: str) -> Floats:
        """A controller's revenue, net of refunds and denied boardings.

        Args:
            controller: Its name.

        Returns:
            By replication, in money.

        Raises:
            InputError: If the run has no such controller.
        """
        return self.table("replications", controller)["revenue"].to_numpy()

    def named(self, controller: str) -> str:
        """The run's name for a controller.

        Args:
            controller: Its name, whose options may be left off if that is unambiguous.

        Raises:
            InputError: If no controller matches, or several do.
        """
        if controller in self.controllers:
            return controller
        matches = [name for name in self.controllers if name.partition(":")[0] == controller]
        if len(matches) != 1:
            raise InputError(f"This run has no controller '{controller}'. {suggest(controller, self.controllers)}")
        return matches[0]

    def check_filter(self, replication: int, wanted: EventFilter) -> None:
        """Raise InputError if the run lacks the replication, or anything that is wanted by name."""
        if not 0 <= replication < self.manifest.replications:
            raise InputError(
                f"This run has no replication {replication}. Choose from 0 to {self.manifest.replications - 1}."
            )
        for field, known in self._filter_choices.items():
            for name in getattr(wanted, field):
                if name not in known:
                    hint = self._legs_numbered(name) if field == "legs" else ""
                    raise InputError(
                        f"This run has no {field.removesuffix('s')} '{name}'. {hint or suggest(name, known)}"
                    )

    def _legs_numbered(self, number: str) -> str:
        """A hint that names each leg with this flight number, as XA101 or 101/ZRH. Empty if there is none."""
        namesakes = []
        for leg in self.scenario.legs:
            flight, _, _ = leg.id.partition("/")
            if flight.removeprefix(leg.carrier or "") == number:
                namesakes.append(f"'{leg.id}'")
        return f"Did you mean {' or '.join(namesakes)}?" if namesakes else ""

    @cached_property
    def _filter_choices(self) -> dict[str, dict[str, None]]:
        """By field of an EventFilter, the names that it may hold. A market may have customers but no product."""
        segments = self._tables["segments"]
        return {
            "events": dict.fromkeys(EVENTS),
            "legs": dict.fromkeys(self.with_cabins([*self._tables["legs"]["leg"], *self._rival_legs()])),
            "segments": dict.fromkeys(segments["segment"]),
            "markets": dict.fromkeys([*self._tables["products"]["market"], *segments["market"]]),
            "carriers": dict.fromkeys(self.scenario.carriers()),
        }

    def _rival_legs(self) -> list[str]:
        return [leg.id for carrier in self.rivals for leg in legs_of(self.scenario, carrier)]

    def narrowed(self, wanted: EventFilter) -> EventFilter | None:
        """`wanted` without the names that this run lacks, or None if no event of this run could pass it."""
        own: dict[str, Any] = {}
        for field, known in self._filter_choices.items():
            own[field] = [name for name in getattr(wanted, field) if name in known]
            if getattr(wanted, field) and not own[field]:
                return None
        return replace(wanted, **own)

    def stream(self, controller: str, replication: int, wanted: EventFilter) -> Iterator[Any]:
        """A controller's events in one replication that pass `wanted`, as Arrow tables. `events` is simpler to use.

        Raises:
            InputError: As `check_filter` does, or if the log is damaged or cannot be replayed.
        """
        self.check_filter(replication, wanted)
        name = self.named(controller)
        source = self._stored_log(name, replication) or pa.BufferReader(self._replayed_log(name, replication))
        return read_log(source, replace(wanted, legs=self.with_cabins(wanted.legs)))

    def _write_logs(self, folder: Path, replications: int) -> None:
        (folder / EVENTS_FOLDER).mkdir()
        for place, name in enumerate(self.controllers):
            for replication in range(replications):
                target = folder / log_name(place, replication)
                if stored := self._stored_log(name, replication):
                    shutil.copyfile(stored, target)
                else:
                    target.write_bytes(self._replayed_log(name, replication))

    def _stored_log(self, controller: str, replication: int) -> Path | None:
        if self._folder is None:
            return None
        path = self._folder / log_name(self.controllers.index(controller), replication)
        return path if path.is_file() else None

    def _replayed_log(self, controller: str, replication: int) -> Any:
        """The bytes of a replay's log. Warns if it does not earn what the run did."""
        if (controller, replication) in self._replayed:
            return self._replayed[controller, replication]
        stored = self.revenues(controller)[replication]
        replay = self.replayer.play(controller, replication)
        self.replayer.check(controller, replication, replay.revenue, stored)
        if len(self._replayed) > REPLAYS_KEPT * len(self.controllers):
            self._replayed.clear()
        self._replayed[controller, replication] = replay.log
        return replay.log
