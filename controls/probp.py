"""Probabilistic bid prices (Bratu), the industry's usual control by origin and destination."""

from pydantic import PositiveInt
from pydantic.dataclasses import dataclass

from booksim import Controller, State
from booksim.toolkit import BidPrices, Problem, ProratedPrices

DEFAULT_SOLVES = 10
"""How often the fares are prorated, if neither `solves` nor the scenario's reviews say when."""


@dataclass
class Probp(Controller):
    """Bid prices from each leg's EMSR values, with connecting fares prorated by those until they settle."""

    solves: PositiveInt | None = None

    def prepare(self, problem: Problem) -> None:
        self.review_times = problem.review_times(self.solves, default=DEFAULT_SOLVES)
        self.plan = ProratedPrices(problem, self.review_times)
        self.rule = BidPrices(self.plan.table(problem.seats, 0.0))

    def review(self, state: State) -> None:
        self.rule = BidPrices(self.plan.table(state.seats, state.time))
