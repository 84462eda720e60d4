"""Decomposition by leg (Bront et al., section 5), which is also the GOS of Meissner and Strauss."""

from typing import Annotated

from pydantic import Field
from pydantic.dataclasses import dataclass

from booksim import Controller
from booksim.toolkit import BestOffer, Problem, blend, decompose, solve_cdlp


@dataclass
class Dcomp(Controller):
    """The best offer set against seat prices from one dynamic program for each leg."""

    beta: Annotated[float, Field(ge=0, le=1)] = 1.0

    usual_renewal = 13

    def prepare(self, problem: Problem) -> None:
        table = decompose(problem).table
        if self.beta < 1:
            table = blend(table, solve_cdlp(problem).seat_prices, self.beta)
        self.rule = BestOffer(table, problem.choices_by_party)
