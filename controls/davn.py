"""Displacement-adjusted virtual nesting (Talluri and van Ryzin, chapter 3)."""

from pydantic import PositiveInt
from pydantic.dataclasses import dataclass

from booksim import Controller
from booksim.toolkit import DlpModel, NestedLimits, Problem, virtual_nesting

DEFAULT_SOLVES = 10
"""How often the limits are set, if neither `solves` nor the scenario's reviews say when."""


@dataclass
class Davn(Controller):
    """Nested limits on buckets of fares less the DLP's prices for the other legs."""

    buckets: PositiveInt = 10
    solves: PositiveInt | None = None

    def prepare(self, problem: Problem) -> None:
        self.review_times = problem.review_times(self.solves, default=DEFAULT_SOLVES)
        seat_prices = problem.once(DlpModel).seat_prices
        self.rule = NestedLimits(virtual_nesting(problem, self.review_times, seat_prices, self.buckets))
