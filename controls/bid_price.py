"""Bid prices from several sources, plain or raised (Meissner and Strauss, sections 3 and 5)."""

from typing import Literal

from pydantic import PositiveInt
from pydantic.dataclasses import dataclass

from booksim import Controller, State
from booksim.toolkit import (
    BidPrices,
    CdlpModel,
    DlpModel,
    PriceTable,
    Problem,
    RaisedPrices,
    decompose,
    fixed_prices,
    solve_cdlp,
    solve_cmip,
)

from .gradient import TunedPrices

DEFAULT_SOLVES = 5
"""For the sources that are solved again, if neither `solves` nor the scenario's reviews say when."""


@dataclass
class BidPrice(Controller):
    """Open a product when its fare exceeds the bid prices of its legs."""

    source: Literal["dcomp", "cdlp", "dlp", "cmip", "gradient"] = "dcomp"
    raise_: bool = False
    solves: PositiveInt | None = None
    steps: PositiveInt = 400

    usual_renewal = 13

    def __post_init__(self) -> None:
        if self.source in ("dcomp", "cmip") and self.solves not in (None, 1):
            raise ValueError(f"source={self.source} is solved once, so it takes no solves; cdlp, dlp and gradient do")

    def prepare(self, problem: Problem) -> None:
        self.problem = problem
        if self.source == "dcomp":
            self._use(decompose(problem).table)
        elif self.source == "cmip":
            periods = None  # the default
            sets_prices = False
            plan = problem.once(solve_cmip, periods, sets_prices)
            self._use(fixed_prices(plan.seat_prices))
        else:
            self.review_times = problem.review_times(self.solves, default=DEFAULT_SOLVES)
            self.model: CdlpModel | DlpModel | TunedPrices
            if self.source == "gradient":
                self.model = TunedPrices(problem, self.review_times, self.steps)
            elif self.source == "cdlp":
                self.model = solve_cdlp(problem)
            else:
                self.model = problem.once(DlpModel)
            self._use(fixed_prices(self.model.seat_prices))
        self.fixed_plan = len(self.review_times) <= 1
        if self.raise_ and problem.largest_party > 1:
            self.notes = ["it finds its raises as if all customers were single travellers."]

    def review(self, state: State) -> None:
        if self.fixed_plan:  # a learner has reviews all the same, at which the log shows its forecast
            return
        self.model.resolve(state.seats, state.time)
        if isinstance(self.rule, BidPrices):  # it remembers nothing, so it can stay
            self.rule.table.prices[:] = self.model.seat_prices
        else:
            self._use(fixed_prices(self.model.seat_prices))

    def _use(self, table: PriceTable) -> None:
        self.rule = RaisedPrices.over(self.problem, table) if self.raise_ else BidPrices(table)
