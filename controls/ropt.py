"""Re-optimisation of the CDLP (Bront et al., section 6)."""

from pydantic import PositiveInt
from pydantic.dataclasses import dataclass

from booksim import Controller, State
from booksim.toolkit import BestOffer, Problem, fixed_prices, solve_cdlp

DEFAULT_SOLVES = 10
"""How often the CDLP is solved, if neither `solves` nor the scenario's reviews say when."""


@dataclass
class Ropt(Controller):
    """The best offer set against the CDLP's duals, re-solved as seats sell."""

    solves: PositiveInt | None = None

    usual_renewal = 13

    def prepare(self, problem: Problem) -> None:
        self.model = solve_cdlp(problem)
        self.review_times = problem.review_times(self.solves, default=DEFAULT_SOLVES)
        self.table = fixed_prices(self.model.seat_prices)
        self.rule = BestOffer(self.table, problem.choices_by_party)

    def review(self, state: State) -> None:
        self.model.resolve(state.seats, state.time)
        self.table.prices[:] = self.model.seat_prices  # which is quicker than installing a new rule
