"""From the controllers that a user names to sellers that are ready to sell."""

import contextlib
import copy
import time
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from booksim.control.controller import Controller
from booksim.control.knowledge import Knowledge, contested_markets, own_markets, with_demand_of, without_nests
from booksim.control.learner import Learner
from booksim.control.rules.checks.inspector import Inspector
from booksim.engine.sellers.admission import prepared_rule
from booksim.engine.sellers.airline import Airline, build_outlet
from booksim.engine.sellers.failures import describe_failure
from booksim.engine.sellers.seller import Seller, build_marketplace
from booksim.engine.sellers.sharing import fresh_copy, left_unchanged
from booksim.errors import ControllerError, InputError
from booksim.learning.forecasting.problems import blank_problem
from booksim.model.limit_table import LimitRow, LimitTable
from booksim.model.problem import Problem
from booksim.model.rivals.carriers import Carrier
from booksim.model.schema.fields import ScenarioError
from booksim.model.schema.parts import overbooking_limit
from booksim.model.schema.scenario import Scenario
from booksim.optimize.limits.overbooking import booking_allowance
from booksim.readers.scenario import ScenarioSource, load_scenario
from booksim.readers.tables.limits import read_limits
from booksim.running.registry import Registry, is_controller_class, name_of
from booksim.running.specs import build_controller, join_spec, options_of
from booksim.running.trials.options import Learns, how_it_learns

DEFAULT_LINEUP = ("emsr-b", "fcfs", "cdlp", "dcomp", "auto")
DEFAULT_CONTROLLER = "dcomp"
"""What `run` plays if the scenario names no controller."""

ControllerSource = str | Controller | type[Controller]
Lineup = ControllerSource | Iterable[ControllerSource] | Mapping[str, ControllerSource] | None
"""Specs such as "dcomp:beta=0.5", controller objects or classes; as a mapping, each with the name to show."""
KeptTables = Mapping[str, Iterable[Sequence[Any]]]
"""The rows of a controller's tables, by the attribute that holds each."""


@dataclass
class LineupEntry:
    """A controller that is checked but not yet prepared. `spec` is None if it came as an object."""

    name: str
    spec: str | None
    controller: Controller
    knowledge: Knowledge
    equivalent_spec: str | None = None
    """For an object that has nothing but tables to it, the spec that makes it again from their kept rows."""
    learns: Learns | None = None

    def identity(self) -> dict[str, Any]:
        """What a stored run keeps in order to make this controller again, or to notice that it has changed."""
        identity: dict[str, Any] = {"name": self.name, "spec": self.spec or self.equivalent_spec}
        if self.spec is None:
            attributes = vars(self.controller)
            plain = {key: value for key, value in attributes.items() if isinstance(value, str | float | int)}
            identity["object"] = f"{type(self.controller).__qualname__}({plain})"
        beliefs = self.knowledge.beliefs
        identity["beliefs"] = beliefs.to_dict() if beliefs else None
        if self.learns:
            identity |= {"learn": self.learns.name, "renew": self.learns.renewal}
        if tables := _tables_of(self.controller):
            identity["tables"] = {key: [list(row) for row in table.rows or ()] for key, table in tables.items()}
        return identity


class FirstOnly(list[ControllerSource]):
    """An empty line-up that stands for the scenario's first controller alone, or else dcomp."""


def check_lineup(scenario: Scenario, lineup: Lineup, registry: Registry) -> list[LineupEntry]:
    """Check a line-up. A name that comes again gets #2, #3 and so on. Raises InputError."""
    labelled = _labelled_sources(lineup)
    if not labelled:
        specs = _default_specs(scenario, registry, first_only=isinstance(lineup, FirstOnly))
        labelled = _labelled_sources(specs)
    entries: dict[str, LineupEntry] = {}
    for label, source in labelled:
        entry = check_entry(scenario, source, registry)
        entry.name = free_name(label or entry.name, entries)
        entries[entry.name] = entry
    return list(entries.values())


def _labelled_sources(lineup: Lineup) -> list[tuple[str | None, ControllerSource]]:
    """Each controller, after the name that the user gave it, if any."""
    if lineup is None:
        return []
    if isinstance(lineup, Mapping):
        return list(lineup.items())
    if isinstance(lineup, str) or not isinstance(lineup, Iterable):
        return [(None, lineup)]
    return [(None, source) for source in lineup]


def _default_specs(scenario: Scenario, registry: Registry, first_only: bool) -> Sequence[str]:
    """The scenario's own line-up, or else booksim's. A fault in the scenario's is reported at its place in the file."""
    if not scenario.controllers:
        return [DEFAULT_CONTROLLER] if first_only else DEFAULT_LINEUP
    specs = scenario.controllers[:1] if first_only else scenario.controllers
    for number, spec in enumerate(specs):
        try:
            check_entry(scenario, spec, registry)
        except InputError as error:
            raise ScenarioError(("controllers", number), str(error)) from None
    return specs


def free_name(wanted: str, taken: Container[str]) -> str:
    """`wanted`, with #2, #3 and so on if it is taken."""
    name = wanted
    repeat = 1
    while name in taken:
        repeat += 1
        name = f"{wanted}#{repeat}"
    return name


def check_entry(
    scenario: Scenario,
    source: ControllerSource,
    registry: Registry,
    beliefs: Any = None,
    tables: KeptTables | None = None,
) -> LineupEntry:
    """Check one controller, and read its tables. `beliefs` and `tables` replace its own. Raises InputError."""
    given = _controller_from(source, registry)
    controller = _with_tables_read(given, scenario, tables or {})
    name = source if isinstance(source, str) else (controller.name or name_of(type(controller)))
    try:
        limit = limit_of(controller, scenario)
    except ValueError as error:
        raise InputError(f"Controller '{name}': overbook: {error}.") from None
    if limit != "none" and scenario.overbooking is None:
        raise InputError(f"Controller '{name}' overbooks, so the scenario needs 'overbooking: {{denied_cost: ...}}'.")
    beliefs = beliefs or controller.beliefs
    believed = None if beliefs is None else believed_scenario(scenario, beliefs)
    spec = source if isinstance(source, str) else None
    learns = how_it_learns(name, controller, believed is not None, registry)
    return LineupEntry(name, spec, controller, Knowledge(believed, limit), _equivalent_spec(given, registry), learns)


def _tables_of(controller: Controller) -> dict[str, LimitTable]:
    return {key: value for key, value in vars(controller).items() if isinstance(value, LimitTable)}


def _with_tables_read(controller: Controller, scenario: Scenario, kept: KeptTables) -> Controller:
    """The controller, or if it has tables a copy with their rows, so that the user's own reads them anew next time."""
    tables = _tables_of(controller)
    if not tables:
        return controller
    reader = copy.copy(controller)
    for key, table in tables.items():
        if key in kept:
            read = LimitTable(table.source, tuple(LimitRow(*row) for row in kept[key]))
        else:
            read = read_limits(table, scenario)
        setattr(reader, key, read)
    return reader


def _equivalent_spec(controller: Controller, registry: Registry) -> str | None:
    kind = type(controller)
    name = name_of(kind)
    options: dict[str, Any] = {key: table.name for key, table in _tables_of(controller).items()}
    if not options or name not in registry.names() or registry.find(name) is not kind:
        return None
    own_attributes = vars(controller).keys() - {"name", "beliefs", "overbook"}
    if not options.keys() == own_attributes == options_of(kind).keys():
        return None
    if controller.overbook is not None:
        options["overbook"] = controller.overbook
    return join_spec(name, options)


def _controller_from(source: ControllerSource, registry: Registry) -> Controller:
    if isinstance(source, str):
        return build_controller(source, registry)
    if isinstance(source, Controller):
        return source
    if is_controller_class(source):
        return source()
    raise InputError(f"{source!r} is not a controller. Give a name, or an instance of a booksim.Controller subclass.")


def believed_scenario(truth: Scenario, beliefs: ScenarioSource) -> Scenario:
    """The true supply with the demand of `beliefs`: a scenario, or "logit". Raises InputError if they don't fit."""
    if beliefs == "logit":
        return without_nests(truth)
    return with_demand_of(truth, load_scenario(beliefs))


def limit_of(controller: Controller, scenario: Scenario) -> str | float:
    """The controller's own overbooking limit, or else the scenario's. Raises ValueError if its own is no limit."""
    if controller.overbook is not None:
        return overbooking_limit(controller.overbook)
    return scenario.overbooking.limit if scenario.overbooking else "none"


def check_rivals(scenario: Scenario, registry: Registry) -> dict[str, LineupEntry]:
    """By carrier, each rival's controller. Raises ScenarioError."""
    entries = {}
    for carrier, spec in scenario.rival_specs().items():
        try:
            entries[carrier] = replace(check_entry(scenario, spec, registry), name=f"{spec}, of {carrier}")
        except InputError as error:
            raise ScenarioError(("rivals", carrier), str(error)) from None
    return entries


def prepare_rivals(truth: Problem, entries: Mapping[str, LineupEntry]) -> list[Airline]:
    """Let each rival that has products plan. Every controller of a line-up then meets the same ones."""
    return [
        _prepare_airline(truth, entries[carrier.name], number)
        for number, carrier in enumerate(truth.carriers)
        if carrier.name and carrier.name in entries and carrier.products.stop > carrier.products.start
    ]


def prepare(truth: Problem, entry: LineupEntry, rivals: Sequence[Airline] = ()) -> tuple[Seller, float]:
    """Let a copy of the controller plan, unless it learns. Also return the seconds that took."""
    started = time.perf_counter()
    airlines = [_prepare_airline(truth, entry, carrier=0), *rivals]
    return Seller(truth, airlines, build_marketplace(truth, airlines)), time.perf_counter() - started


def _learning_airline(truth: Problem, entry: LineupEntry, learns: Learns, carrier: Carrier) -> Airline:
    """It has not planned yet, since it has nothing to plan on."""
    blank = blank_problem(truth.written, carrier.name, own_markets(truth, carrier))
    limit = entry.knowledge.overbooking_limit
    blank.allowance = booking_allowance(blank, "none" if limit == "auto" else limit)
    learner = Learner(
        entry.controller, learns.forecaster, learns.renewal, limit, blank, contested_markets(truth, carrier, blank)
    )
    outlet = build_outlet(truth, blank, carrier, sees_segments=False)
    return Airline(entry.name, entry.controller, blank, carrier, outlet, Inspector(blank), learner)


def _prepare_airline(truth: Problem, entry: LineupEntry, carrier: int) -> Airline:
    if entry.learns:
        return _learning_airline(truth, entry, entry.learns, truth.carriers[carrier])
    with _preparing(entry):
        problem = entry.knowledge.problem(truth, carrier, entry.controller.sees_segments)
    with left_unchanged(entry.name, problem), _preparing(entry):
        controller = fresh_copy(entry.controller)
        controller.prepare(problem)
        if controller.sets_prices and problem.notes:
            controller.notes = [*controller.notes, *problem.notes]
        outlet = build_outlet(truth, problem, truth.carriers[carrier], controller.sees_segments)
    airline = Airline(entry.name, controller, problem, truth.carriers[carrier], outlet, Inspector(problem))
    prepared_rule(airline)  # so that a bad rule is reported before any sale
    return airline


@contextlib.contextmanager
def _preparing(entry: LineupEntry) -> Iterator[None]:
    """Name the controller in any error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Controller '{entry.name}': {error}") from error
    except Exception as error:
        raise ControllerError(
            f"Controller '{entry.name}' failed while preparing: {describe_failure(error)}."
        ) from error
