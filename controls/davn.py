"""Displacement-adjusted virtual nesting (Talluri and van Ryzin, chapter 3)."""

from pydantic import PositiveInt
from pydantic.dataclasses import dataclass

from booksim.toolkit import DlpModel, NestingPlan, Problem

from .nested import DEFAULT_SOLVES, NestedController


@dataclass
class Davn(NestedController):
    """Nested limits on buckets of fares less the DLP's prices for the other legs."""

    buckets: PositiveInt = 10
    solves: PositiveInt | None = None

    def prepare(self, problem: Problem) -> None:
        self.review_times = problem.review_times(self.solves, default=DEFAULT_SOLVES)
        seat_prices = problem.once(DlpModel).seat_prices
        self.follow(NestingPlan.virtual(problem, self.review_times, seat_prices, self.buckets))
