"""The papers' cases, run through the same code as `compare` and set beside the published figures."""

import contextlib
import csv
import itertools
import math
from collections import defaultdict
from collections.abc import Generator
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, field_validator

from booksim.errors import InputError, suggest
from booksim.model.problem import Problem
from booksim.model.schema.scenario import Scenario
from booksim.optimize.programs.cdlp import solve_cdlp
from booksim.optimize.side_by_side import available_cores
from booksim.readers.bundled import bundled_folder, bundled_scenarios
from booksim.readers.document import parse
from booksim.readers.scenario import load_scenario
from booksim.running.settings import Settings
from booksim.running.workers import LocalWorkers, may_have_workers
from booksim.studies.compare import run_study
from booksim.studies.perfect_information import perfect_information
from booksim.studies.results.airlines import Market
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import INDEPENDENT, Estimate, estimate, paired_gain

QUICK_SHARE = 0.025
QUICK_LEAST = 40
"""A quick run plays this share of a table's replications, and at least this many."""
CASES_A_WORKER = 3
"""With fewer, a worker would often be left idle by another's long case, so they share each case's replications."""
CASE = ("scenario", "capacity", "demand", "no_purchase", "other")
"""The columns of published.csv that set a case apart within its table."""
_NUMBERS = ("capacity", "demand", "published", "plus_minus")

Cell = dict[str, Any]
"""A row of published.csv: one figure in one table of a paper."""


class Method(BaseModel):
    """How to get our figure for a published one."""

    kind: Literal["revenue", "bound", "foresight", "gain", "price"] = "revenue"
    controller: str | None = None
    quick: str | None = None
    """The controller that stands in for it in a quick run."""
    over: str | None = None
    """For a gain, the baseline."""
    product: str | None = None
    """For a price, the product whose mean price it is."""
    carrier: str | None = None
    """For a rival's revenue, that rival."""

    def quickened(self) -> "Method":
        """The method as a quick run plays it."""
        return self.model_copy(update={"controller": self.quick}) if self.quick else self


class Paper(BaseModel):
    """One paper's tables and methods."""

    citation: str
    title: str | None = None
    """If it is not the name with a capital."""
    only_by_name: bool = False
    """Whether it takes too long to be run with the others."""
    replications: dict[int, int]
    """By table."""
    methods: dict[str, Method]

    @field_validator("methods", mode="before")
    @classmethod
    def _plain_controllers(cls, methods: dict[str, Any]) -> dict[str, Any]:
        return {name: {"controller": method} if isinstance(method, str) else method for name, method in methods.items()}


class Papers(BaseModel):
    """The bundled description of the papers."""

    papers: dict[str, Paper]
    settings: dict[str, str]
    """The --set path of each setting in the column `other`."""

    @classmethod
    def load(cls) -> "Papers":
        """Read it."""
        path = bundled_folder() / "papers" / "papers.yaml"
        return cls.model_validate(parse(path.read_text(encoding="utf-8"), str(path)))

    def scenario(self, cell: Cell) -> Scenario:
        """The scenario of a cell's case."""
        base = load_scenario(bundled_scenarios()[cell["scenario"]])
        changes = {}
        weights = [float(word) for word in cell["no_purchase"].split()]
        for segment, weight in zip(base.segments, itertools.cycle(weights)):
            changes[f"segments.{segment.id}.choice.no_purchase"] = weight
        rivals = {}
        for setting in cell["other"].split():
            key, _, text = setting.partition("=")
            if key in base.rival_specs():
                rivals[key] = text
                continue
            value = float(text)
            if key == "correlation":  # the scenario holds the nest's dissimilarity
                value = math.sqrt(1 - value**2)
            changes[self.settings[key]] = value
        return load_scenario(base, capacity=cell["capacity"], demand=cell["demand"], overrides=changes, rivals=rivals)


def published_cells(paper: str | None = None, table: int | None = None) -> list[Cell]:
    """The published figures, by default of all papers but those that are run only by name.

    Raises InputError for a paper or table that there is none of.
    """
    with (bundled_folder() / "papers" / "published.csv").open(encoding="utf-8", newline="") as file:
        cells: list[Cell] = list(csv.DictReader(file))
    for cell in cells:
        for key in _NUMBERS:
            cell[key] = float(cell[key]) if cell[key] else None
        cell["table"] = int(cell["table"])
    if paper is None:
        papers = Papers.load().papers
        cells = [cell for cell in cells if not papers[cell["paper"]].only_by_name]
    cells = _only(cells, "paper", paper and paper.lower())
    return _only(cells, "table", table)


def _only(cells: list[Cell], key: str, wanted: str | int | None) -> list[Cell]:
    """The cells that have the wanted value, or all if it is None. Raises InputError if none has."""
    kept = [cell for cell in cells if wanted is None or cell[key] == wanted]
    if not kept:
        known = dict.fromkeys(str(cell[key]) for cell in cells)
        raise InputError(f"There is no {key} '{wanted}' to reproduce. {suggest(str(wanted), known)}")
    return kept


def reproduce(paper: str | None, table: int | None, quick: bool, settings: Settings) -> list[Cell]:
    """Each published cell with `ours`, `ours_ci`, `difference`, `controller` and `replications`.

    The difference is a fraction of the published figure, or for a gain, percentage points. It is None where no figure
    is published.
    """
    papers = Papers.load()
    cells = published_cells(paper, table)
    cases = [_case_of(papers, case_cells, quick, settings) for case_cells in _by_case(cells)]
    settings.show_progress("Reproducing", 0, len(cases))
    with contextlib.closing(_figures_of(cases, settings)) as finished:
        for done, (number, figures) in enumerate(finished, start=1):
            for cell, ours in zip(cases[number].cells, figures, strict=True):
                cell.update(ours)
            settings.show_progress("Reproducing", done, len(cases))
    return cells


class _Case(NamedTuple):
    """The cells that one study answers, with a method for each."""

    scenario: Scenario
    cells: list[Cell]
    methods: list[Method]
    settings: Settings


Figures = tuple[int, list[Cell]]
"""A case's number, and what we add to each of its cells."""


class _WholeCases(NamedTuple):
    """Work for processes that each plan and play a case by themselves."""

    cases: list[_Case]

    def play(self, first: int, last: int) -> list[Figures]:
        return [(number, _figures(self.cases[number], workers=1)) for number in range(first, last)]


def _case_of(papers: Papers, cells: list[Cell], quick: bool, settings: Settings) -> _Case:
    first = cells[0]
    source = papers.papers[first["paper"]]
    replications = source.replications[first["table"]]
    methods = [source.methods[cell["method"]] for cell in cells]
    if quick:
        replications = max(round(replications * QUICK_SHARE), QUICK_LEAST)
        methods = [method.quickened() for method in methods]
    case_settings = replace(settings, replications=settings.replications or replications, progress=None)
    return _Case(papers.scenario(first), cells, methods, case_settings)


def _figures_of(cases: list[_Case], settings: Settings) -> Generator[Figures, None, None]:
    """As the cases finish. Many are played side by side, since planning and making tables keep only one core busy."""
    workers = settings.workers or available_cores()
    if settings.cluster or workers == 1 or len(cases) < CASES_A_WORKER * workers or not may_have_workers():
        for number, case in enumerate(cases):
            yield number, _figures(case, settings.workers)
        return
    with contextlib.closing(LocalWorkers(_WholeCases(cases), workers)) as pool:
        for number in range(len(cases)):
            if number >= workers:
                yield from pool.collect()
            pool.submit(number, number + 1)
        for _ in range(workers):
            yield from pool.collect()


def _by_case(cells: list[Cell]) -> list[list[Cell]]:
    """Group the cells that one study can answer."""
    cases = defaultdict(list)
    for cell in cells:
        case = tuple(cell[key] for key in ("paper", "table", *CASE))
        cases[case].append(cell)
    return list(cases.values())


def _figures(case: _Case, workers: int | None) -> list[Cell]:
    """Play one case, and return what we add to each of its cells."""
    settings = replace(case.settings, workers=workers)
    specs = [spec for method in case.methods for spec in (method.controller, method.over) if spec]
    lineup = list(dict.fromkeys(specs))
    record = run_study(Record, case.scenario, lineup, settings) if lineup else None
    figures = []
    for cell, method in zip(case.cells, case.methods, strict=True):
        ours = _measure(case.scenario, record, method, settings)
        figures.append(
            {
                "ours": ours.mean,
                "ours_ci": None if math.isnan(ours.low) else [ours.low, ours.high],
                "difference": _difference(ours.mean, cell["published"], method),
                "kind": method.kind,
                "controller": method.controller,
                "replications": settings.replications,
            }
        )
    return figures


def _difference(ours: float, published: float | None, method: Method) -> float | None:
    if published is None:
        return None
    return ours - published if method.kind == "gain" else ours / published - 1


def _measure(scenario: Scenario, record: Record | None, method: Method, settings: Settings) -> Estimate:
    """Our figure: in money, or for a gain in percent."""
    if method.kind == "foresight":
        foreseen = perfect_information(Problem(scenario), settings.replications or 1, settings.seed)
        return estimate(foreseen, INDEPENDENT)
    if record is None or method.controller is None:
        return Estimate.without_interval(solve_cdlp(Problem(scenario)).value)
    revenues = record.revenues(method.controller)
    if method.carrier:
        revenues = Market(record, method.controller).revenues()[method.carrier]
    if method.over:
        gain = paired_gain(revenues, record.revenues(method.over), record.trial_length)
        return Estimate(100 * gain.mean, 100 * gain.low, 100 * gain.high)
    if method.product:
        products = record.table("products", method.controller)
        sold = products[products["product"] == method.product]
        return Estimate.without_interval(float(sold["revenue"].sum() / sold["bookings"].sum()))
    return estimate(revenues, record.trial_length)
