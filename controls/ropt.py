"""Re-optimisation of the CDLP (Bront et al., section 6)."""

from pydantic import PositiveInt
from pydantic.dataclasses import dataclass

from booksim import Controller, State
from booksim.toolkit import BestOffer, Problem, fixed_prices, solve_cdlp


@dataclass
class Ropt(Controller):
    """The best offer set against the CDLP's duals, re-solved as seats sell."""

    solves: PositiveInt | None = None

    def prepare(self, problem: Problem) -> None:
        self.choices, self.model = problem.choices, solve_cdlp(problem)
        self.review_times = problem.review_times(self.solves, default=10)
        self.rule = BestOffer(fixed_prices(self.model.seat_prices), self.choices)

    def review(self, state: State) -> None:
        self.model.resolve(state.seats, state.time)
        self.rule = BestOffer(fixed_prices(self.model.seat_prices), self.choices)
