"""The papers' cases, run through the same code as `compare` and set beside the published figures."""

import csv
import math
from collections import defaultdict
from dataclasses import replace
from typing import Any, Literal

from pydantic import BaseModel, field_validator

from booksim.errors import InputError, suggest
from booksim.model.problem import Problem
from booksim.model.schema.scenario import Scenario
from booksim.optimize.programs.cdlp import solve_cdlp
from booksim.readers.bundled import bundled_folder, bundled_scenarios
from booksim.readers.document import parse
from booksim.readers.scenario import load_scenario
from booksim.running.settings import Settings
from booksim.studies.compare import run_study
from booksim.studies.perfect_information import perfect_information
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import estimate, paired_gain

QUICK_SHARE, QUICK_LEAST = 0.025, 40
"""A quick run plays this share of a table's replications, and at least this many."""
CASE = ("scenario", "capacity", "demand", "no_purchase", "other")

Cell = dict[str, Any]


class Method(BaseModel):
    """How to get our figure for a published one."""

    kind: Literal["revenue", "bound", "foresight", "gain", "price"] = "revenue"
    controller: str | None = None
    quick: str | None = None
    over: str | None = None
    product: str | None = None


class Paper(BaseModel):
    """One paper's tables and methods."""

    citation: str
    replications: dict[int, int]
    methods: dict[str, Method]

    @field_validator("methods", mode="before")
    @classmethod
    def _plain_controllers(cls, methods: dict[str, Any]) -> dict[str, Any]:
        return {name: {"controller": method} if isinstance(method, str) else method for name, method in methods.items()}


class Papers(BaseModel):
    """The bundled description of the papers."""

    papers: dict[str, Paper]
    settings: dict[str, str]

    @classmethod
    def load(cls) -> "Papers":
        """Read it."""
        path = bundled_folder() / "papers" / "papers.yaml"
        return cls.model_validate(parse(path.read_text(encoding="utf-8"), str(path)))

    def scenario(self, cell: Cell) -> Scenario:
        """The scenario of a cell's case."""
        base, changes = load_scenario(bundled_scenarios()[cell["scenario"]]), dict[str, float]()
        weights = [float(word) for word in cell["no_purchase"].split()]
        for at, segment in enumerate(base.segments if weights else ()):
            changes[f"segments.{segment.id}.choice.no_purchase"] = weights[at % len(weights)]
        for key, _, value in (setting.partition("=") for setting in cell["other"].split()):
            changes[self.settings[key]] = math.sqrt(1 - float(value) ** 2) if key == "correlation" else float(value)
        return load_scenario(base, capacity=cell["capacity"], demand=cell["demand"], overrides=changes)


def published_cells(paper: str | None = None, table: int | None = None) -> list[Cell]:
    """The published figures. Raises InputError for a paper or table that there is none of."""
    with (bundled_folder() / "papers" / "published.csv").open(encoding="utf-8", newline="") as file:
        cells: list[Cell] = list(csv.DictReader(file))
    for cell in cells:
        cell |= {
            key: float(cell[key]) if cell[key] else None for key in ("capacity", "demand", "published", "plus_minus")
        }
        cell["table"] = int(cell["table"])
    for key, wanted in (("paper", paper and paper.lower()), ("table", table)):
        known = dict.fromkeys(str(cell[key]) for cell in cells)
        cells = [cell for cell in cells if wanted in (None, cell[key])]
        if not cells:
            raise InputError(f"There is no {key} '{wanted}' to reproduce. {suggest(str(wanted), known)}")
    return cells


def reproduce(paper: str | None, table: int | None, quick: bool, settings: Settings) -> list[Cell]:
    """Each published cell with `ours`, `ours_ci`, `difference`, `controller` and `replications`.

    The difference is a fraction of the published figure, or for a gain, percentage points.
    """
    papers, cells = Papers.load(), published_cells(paper, table)
    cases = defaultdict[tuple[Any, ...], list[Cell]](list)
    for cell in cells:
        cases[tuple(cell[key] for key in ("paper", "table", *CASE))].append(cell)
    for done, ((name, number, *_), own) in enumerate(cases.items()):
        if settings.progress:
            settings.progress("Reproducing", done, len(cases))
        full = papers.papers[name].replications[number]
        runs = settings.replications or (max(round(full * QUICK_SHARE), QUICK_LEAST) if quick else full)
        methods = [papers.papers[name].methods[cell["method"]] for cell in own]
        methods = [
            method.model_copy(update={"controller": method.quick}) if quick and method.quick else method
            for method in methods
        ]
        _fill(papers.scenario(own[0]), own, methods, replace(settings, replications=runs, progress=None))
    return cells


def _fill(scenario: Scenario, cells: list[Cell], methods: list[Method], settings: Settings) -> None:
    lineup = list(dict.fromkeys(spec for method in methods for spec in (method.controller, method.over) if spec))
    record = run_study(Record, scenario, lineup, settings) if lineup else None
    for cell, method in zip(cells, methods, strict=True):
        ours, low, high = _measure(scenario, record, method, settings)
        difference = ours - cell["published"] if method.kind == "gain" else ours / cell["published"] - 1
        cell |= {"ours": ours, "ours_ci": None if math.isnan(low) else [low, high], "difference": difference}
        cell |= {"kind": method.kind, "controller": method.controller, "replications": settings.replications}


def _measure(
    scenario: Scenario, record: Record | None, method: Method, settings: Settings
) -> tuple[float, float, float]:
    if method.kind == "foresight":
        return estimate(perfect_information(Problem(scenario), settings.replications or 1, settings.seed))
    if record is None or method.controller is None:
        return solve_cdlp(Problem(scenario)).value, math.nan, math.nan
    revenues = record.revenues(method.controller)
    if method.over:
        gain, low, high = paired_gain(revenues, record.revenues(method.over))
        return 100 * gain, 100 * low, 100 * high
    if method.product:
        products = record.table("products", method.controller)
        sold = products[products["product"] == method.product]
        return float(sold["revenue"].sum() / sold["bookings"].sum()), math.nan, math.nan
    return estimate(revenues)
