"""The independent-demand benchmark of Bront et al., section 6."""

from booksim import Controller
from booksim.toolkit import BidPrices, DlpModel, Problem, independent_hinges, solve_leg_dps


class Indep(Controller):
    """Bid prices from a DLP and leg DPs that take all-open sales for independent demand."""

    usual_renewal = 13

    def prepare(self, problem: Problem) -> None:
        hinges = independent_hinges(problem, problem.once(DlpModel).seat_prices)
        self.rule = BidPrices(solve_leg_dps(problem, hinges).table)
