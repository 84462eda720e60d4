"""The results of a study: its tables, its events, and how they are stored."""

import math
import os
import shutil
import warnings
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from booksim.control.events import EVENTS
from booksim.engine.sellers.seller import Seller
from booksim.errors import InputError, suggest
from booksim.model.arrays import Floats
from booksim.model.problem import Problem
from booksim.model.schema.scenario import Scenario
from booksim.readers.scenario import load_scenario
from booksim.running.corrections import missing_corrections
from booksim.running.lineup import ControllerSource, check_entry, prepare
from booksim.running.registry import Plugins, Registry
from booksim.storage.event_log import EventFilter, read_log, write_log
from booksim.storage.folders import MANIFEST, new_folder
from booksim.storage.manifest import Manifest, read_manifest
from booksim.storage.tables import TABLES


class ReplayWarning(UserWarning):
    """A replayed replication did not earn what the stored one did."""


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """Read a stored table. Raises InputError if it is missing or damaged."""
    try:
        with pq.ParquetFile(folder / f"{name}.parquet") as file:
            table: pd.DataFrame = file.read(use_threads=False).to_pandas(use_threads=False)
    except (OSError, pa.ArrowException):
        raise InputError(
            f"{folder / name}.parquet: the table is missing or damaged. Restore it, or run again."
        ) from None
    return table


def write_table(folder: Path, name: str, table: pd.DataFrame) -> None:
    """Store a table."""
    pq.write_table(pa.Table.from_pandas(table, preserve_index=False, nthreads=1), folder / f"{name}.parquet")


class Record:
    """A manifest and its tables, with the means to show any replication's events."""

    def __init__(
        self, manifest: Manifest, tables: dict[str, pd.DataFrame], sellers: list[Seller] | None = None
    ) -> None:
        self.manifest, self._tables = manifest, tables
        self._sellers = {seller.name: seller for seller in sellers or ()}
        self._folder: Path | None = None
        self._plugins: Plugins = ()
        self._objects: Mapping[str, ControllerSource] = {}
        self._replayed: dict[tuple[str, int], Any] = {}

    @classmethod
    def open(
        cls,
        path: str | os.PathLike[str],
        plugins: Plugins = (),
        controllers: Mapping[str, ControllerSource] | None = None,
    ) -> Self:
        """Read a stored run. Raises InputError if it is missing or damaged."""
        folder = Path(path)
        record = cls(read_manifest(folder, Manifest), {name: read_table(folder, name) for name in TABLES})
        record._folder, record._plugins, record._objects = folder.resolve(), plugins, controllers or {}
        return record

    def save(self, path: str | os.PathLike[str], overwrite: bool = False, logged: int | None = None) -> Path:
        """Store the run as a folder, with the events of its first `logged` replications (by default one).

        Raises InputError if something is at `path` already, unless that is a run and `overwrite` is set.
        """
        kept = min(
            self.manifest.replications, (self.manifest.logged if self._folder else 1) if logged is None else logged
        )
        manifest = self.manifest.model_copy(update={"logged": kept})
        with new_folder(Path(path), overwrite) as folder:
            for name, table in self._tables.items():
                write_table(folder, name, table)
            (folder / "events").mkdir()
            for name in self.controllers:
                for replication in range(kept):
                    source, target = self._log(name, replication), folder / self._log_name(name, replication)
                    shutil.copyfile(source, target) if isinstance(source, Path) else target.write_bytes(source)
            (folder / MANIFEST).write_text(manifest.model_dump_json(indent=1), encoding="utf-8")
        self.manifest, self._folder = manifest, Path(path).resolve()
        return Path(path)

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as it was simulated, with every factor and override applied."""
        if self._sellers:
            return next(iter(self._sellers.values())).truth.scenario
        return load_scenario(self.manifest.study["scenario"])

    @property
    def controllers(self) -> list[str]:
        """The controllers' names. The first is the baseline."""
        return [controller.name for controller in self.manifest.controllers]

    @property
    def seed(self) -> int:
        """The seed of the customers."""
        return int(self.manifest.study["seed"])

    @property
    def bound(self) -> float | None:
        """The CDLP value, or None where cancellations, overbooking or uneven refunds keep it from being a bound."""
        return self.manifest.bound

    def table(self, name: str, controller: str | None = None) -> pd.DataFrame:
        """One of the stored tables, for all controllers or for one."""
        if name not in self._tables:
            raise InputError(f"No table '{name}'. {suggest(name, self._tables)}")
        table = self._tables[name]
        return (
            table.copy()
            if controller is None
            else table[table["controller"] == self.named(controller)].reset_index(drop=True)
        )

    def revenues(self, controller: str) -> Floats:
        """A controller's revenue in each replication."""
        return self.table("replications", controller)["revenue"].to_numpy()

    def named(self, controller: str) -> str:
        """The run's name for a controller, whose options may be left off if that is unambiguous."""
        matches = [name for name in self.controllers if name == controller]
        matches = matches or [name for name in self.controllers if name.partition(":")[0] == controller]
        if len(matches) != 1:
            raise InputError(f"This run has no controller '{controller}'. {suggest(controller, self.controllers)}")
        return matches[0]

    def check_filter(self, replication: int, wanted: EventFilter) -> None:
        """Raise InputError for a replication or a name that the run lacks."""
        if not 0 <= replication < self.manifest.replications:
            raise InputError(
                f"This run has no replication {replication}. Choose from 0 to {self.manifest.replications - 1}."
            )
        known = (
            ("event", wanted.events, EVENTS),
            ("leg", wanted.legs, self._tables["legs"]["leg"]),
            ("segment", wanted.segments, self._tables["segments"]["segment"]),
            ("market", wanted.markets, self._tables["products"]["market"]),
        )
        for kind, names, choices in known:
            for name in set(names) - set(choices) if names else ():
                raise InputError(f"This run has no {kind} '{name}'. {suggest(name, dict.fromkeys(choices))}")

    def stream(self, controller: str, replication: int, wanted: EventFilter) -> Iterator[Any]:
        """One replication's events as Arrow tables."""
        self.check_filter(replication, wanted)
        source = self._log(self.named(controller), replication)
        return read_log(source if isinstance(source, Path) else pa.BufferReader(source), wanted)

    def _log_name(self, controller: str, replication: int) -> str:
        return f"events/{self.controllers.index(controller)}-{replication}.parquet"

    def _log(self, controller: str, replication: int) -> Path | Any:
        """The stored file, or the bytes of a replay."""
        if self._folder and (path := self._folder / self._log_name(controller, replication)).is_file():
            return path
        if (controller, replication) not in self._replayed:
            sink, stored = pa.BufferOutputStream(), self.revenues(controller)[replication]
            revenue = write_log(self._seller(controller), self.seed, replication, sink)
            if not math.isclose(revenue, stored, rel_tol=1e-9, abs_tol=1e-9):
                message = (
                    f"The replay of '{controller}', replication {replication}, differs from the stored run: it earns "
                    f"{revenue:,.2f}, not {stored:,.2f}. {self._why_replay_differs(controller)}"
                )
                warnings.warn(message, ReplayWarning, stacklevel=2)
            if len(self._replayed) > 2 * len(self.controllers):
                self._replayed.clear()
            self._replayed[controller, replication] = sink.getvalue()
        return self._replayed[controller, replication]

    def _why_replay_differs(self, controller: str) -> str:
        corrections = missing_corrections(self.manifest.corrections, self._seller(controller))
        if not corrections:
            return (
                "The controller or a library has changed, or the controller draws random numbers other than state.rng."
            )
        has_other_plugins = sorted(self._registry.digests.values()) != self.manifest.study["plug-ins"]
        return (
            f"The run was stored before a correction to booksim that can change this controller's decisions: "
            f"{'; '.join(corrections)}. The customers are the same. Run the study again for corrected results."
            + (" The plug-in files differ from the run's too." if self._plugins and has_other_plugins else "")
        )

    @cached_property
    def _truth(self) -> Problem:
        return Problem(self.scenario)

    @cached_property
    def _registry(self) -> Registry:
        return Registry(self._plugins)

    def _seller(self, name: str) -> Seller:
        if name not in self._sellers:
            stored = self.manifest.controllers[self.controllers.index(name)]
            source = self._objects.get(name) or stored.spec
            if source is None or (
                isinstance(source, str) and source.partition(":")[0].strip() not in self._registry.names()
            ):
                mend = "with --plugin FILE.py" if source else f"as open_run(..., controllers={{'{name}': ...}})"
                raise InputError(
                    f"This replication's log was not kept, and its replay needs the code of '{name}'. Pass that {mend}."
                )
            entry = check_entry(self.scenario, source, self._registry, stored.beliefs)
            entry.name = name
            self._sellers[name] = prepare(self._truth, entry)[0]
        return self._sellers[name]
