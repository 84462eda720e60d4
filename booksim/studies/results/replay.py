"""Play a replication of a run again, for its events."""

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import pyarrow as pa

from booksim.engine.sellers.airline import Airline
from booksim.engine.sellers.seller import Seller
from booksim.errors import InputError
from booksim.model.problem import Problem
from booksim.model.schema.scenario import Scenario
from booksim.readers.scenario import load_scenario
from booksim.running.corrections import missing_corrections
from booksim.running.job import choose_engine
from booksim.running.lineup import ControllerSource, check_entry, prepare, prepare_rivals
from booksim.running.registry import Plugins, Registry
from booksim.running.trials.layout import Layout
from booksim.running.trials.trial import Trial
from booksim.storage.event_log import write_log
from booksim.storage.manifest import Manifest

REPLAY_TOLERANCE = 1e-9
"""A replay's revenue may differ by this much, as a share or in money, and still count as the same."""


class ReplayWarning(UserWarning):
    """A replayed replication did not earn what the stored one did."""


class Replay(NamedTuple):
    """A replication's events, as the bytes of a Parquet file, and what it earned."""

    log: Any
    revenue: float


class Replayer:
    """A run's sellers. A fresh run has them at hand; a stored one prepares each again when it is first needed."""

    def __init__(
        self,
        manifest: Manifest,
        sellers: list[Seller] | None = None,
        plugins: Plugins = (),
        objects: Mapping[str, ControllerSource] | None = None,
    ) -> None:
        self._manifest = manifest
        self._sellers = {seller.name: seller for seller in sellers or ()}
        self._trials: dict[str, Trial] = {}
        self._plugins = plugins
        self._objects = objects or {}

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as it was simulated."""
        if self._sellers:
            any_seller = next(iter(self._sellers.values()))
            return any_seller.truth.written
        return load_scenario(self._manifest.study["scenario"])

    def play(self, controller: str, replication: int) -> Replay:
        """Raises InputError if the controller's code is not at hand."""
        sink = pa.BufferOutputStream()
        seed = int(self._manifest.study["seed"])
        revenue = write_log(self.seller_at(controller, replication), seed, replication, sink)
        return Replay(sink.getvalue(), revenue)

    def seller_at(self, controller: str, replication: int) -> Seller:
        """The airlines as they met a replication. If any learns, its trial is played up to there."""
        seller = self.seller(controller)
        if not (seller.learns and self._manifest.layout):
            return seller
        layout = Layout(*self._manifest.layout)
        number, scored_before = divmod(replication, layout.length)
        departure = layout.warm_up + scored_before
        trial = self._trials.get(controller)
        if trial is None or trial.number != number or trial.played > departure:
            seed = int(self._manifest.study["seed"])
            trial = self._trials[controller] = Trial(seller, choose_engine(seller, "auto"), seed, layout, number)
        return trial.skip_to(departure)

    def check(self, controller: str, replication: int, revenue: float, stored: float) -> bool:
        """Whether a replay earned what the run did. Warns if not."""
        if math.isclose(revenue, stored, rel_tol=REPLAY_TOLERANCE, abs_tol=REPLAY_TOLERANCE):
            return True
        message = (
            f"The replay of '{controller}', replication {replication}, differs from the stored run: it earns "
            f"{revenue:,.2f}, not {stored:,.2f}. {self._why_it_differs(controller)}"
        )
        warnings.warn(message, ReplayWarning, stacklevel=3)
        return False

    def _why_it_differs(self, controller: str) -> str:
        """The likely reasons that a replay earned something else than the run did."""
        corrections = missing_corrections(self._manifest.corrections, self.seller(controller))
        if not corrections:
            return (
                "The controller or a library has changed, or the controller draws random numbers other than state.rng."
            )
        reason = (
            "The run was stored before a correction to booksim that can change this controller's decisions: "
            f"{'; '.join(corrections)}. The customers are the same. Run the study again for corrected results."
        )
        has_other_plugins = sorted(self._registry.digests.values()) != self._manifest.study["plug-ins"]
        if self._plugins and has_other_plugins:
            reason += " The plug-in files differ from the run's too."
        return reason

    @cached_property
    def _truth(self) -> Problem:
        return Problem(self.scenario)

    @cached_property
    def _registry(self) -> Registry:
        return Registry(self._plugins)

    @cached_property
    def _rivals(self) -> list[Airline]:
        entries = {}
        for carrier, stored in self._manifest.study.get("rivals", {}).items():
            if self._is_unknown_spec(stored["spec"]):
                raise InputError(
                    f"The run must be replayed for this, which needs the code of '{stored['spec']}', "
                    f"which {carrier} sells with. Pass that with --plugin FILE.py."
                )
            entry = check_entry(self.scenario, stored["spec"], self._registry, stored["beliefs"], stored.get("tables"))
            entry.name = stored["name"]
            entries[carrier] = entry
        return prepare_rivals(self._truth, entries)

    def seller(self, name: str) -> Seller:
        """Raises InputError if the code of the controller, or of a rival's, is not at hand."""
        if name not in self._sellers:
            self._sellers[name] = self._prepare_again(name)
        return self._sellers[name]

    def _prepare_again(self, name: str) -> Seller:
        stored = next(controller for controller in self._manifest.controllers if controller.name == name)
        source = self._objects.get(name) or stored.spec
        if source is None or self._is_unknown_spec(source):
            mend = "with --plugin FILE.py" if source else f"as open_run(..., controllers={{'{name}': ...}})"
            raise InputError(f"The run must be replayed for this, which needs the code of '{name}'. Pass that {mend}.")
        entry = check_entry(self.scenario, source, self._registry, stored.beliefs, stored.tables)
        entry.name = name
        seller, _ = prepare(self._truth, entry, self._rivals)
        return seller

    def _is_unknown_spec(self, source: ControllerSource) -> bool:
        if not isinstance(source, str):
            return False
        kind, _, _ = source.partition(":")
        return kind.strip() not in self._registry.names()
