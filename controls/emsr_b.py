"""EMSR-b (Belobaba), with the fare adjustment of Fiig et al. as an option."""

from pydantic import PositiveInt
from pydantic.dataclasses import dataclass

from booksim import Controller
from booksim.toolkit import NestedLimits, Problem, class_nesting

DEFAULT_SOLVES = 10
"""How often the limits are set, if neither `solves` nor the scenario's reviews say when."""


@dataclass
class EmsrB(Controller):
    """Nested limits for each leg's classes, from all-open demand and prorated fares."""

    adjust: bool = False
    solves: PositiveInt | None = None

    def prepare(self, problem: Problem) -> None:
        self.review_times = problem.review_times(self.solves, default=DEFAULT_SOLVES)
        self.rule = NestedLimits(class_nesting(problem, self.review_times, self.adjust))
