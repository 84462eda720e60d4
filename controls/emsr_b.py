"""EMSR-b (Belobaba), with the fare adjustment of Fiig et al. as an option."""

from typing import Annotated

from pydantic import Field, PositiveInt
from pydantic.dataclasses import dataclass

from booksim.toolkit import NestingPlan, Problem

from .nested import DEFAULT_SOLVES, NestedController


@dataclass
class EmsrB(NestedController):
    """Nested limits for each leg's classes, from all-open demand and prorated fares."""

    adjust: bool | Annotated[float, Field(ge=0, le=1)] = False
    solves: PositiveInt | None = None

    def prepare(self, problem: Problem) -> None:
        self.review_times = problem.review_times(self.solves, default=DEFAULT_SOLVES)
        self.follow(NestingPlan.by_class(problem, self.review_times, self.adjust))
