"""The choice-based MIP of Clough, Jacobs and Gel, section 3."""

from typing import Any

from pydantic import PositiveInt
from pydantic.dataclasses import dataclass

from booksim import Controller, State
from booksim.toolkit import OfferSchedule, Problem, solve_cmip


@dataclass
class Cmip(Controller):
    """One policy for each market and period, with at most one class open on an itinerary."""

    periods: PositiveInt | None = None

    usual_renewal = 26

    def prepare(self, problem: Problem) -> None:
        plan = problem.once(solve_cmip, self.periods, self.sets_prices)
        self.rule = OfferSchedule.of(problem, plan.slots)
        self.planned_revenue = plan.value
        stopped = "" if plan.finished else ", from a MIP that stopped at its node limit"
        self.notes = [f"its planned revenue is {plan.value:,.2f}{stopped}."]

    def explain(self, state: State) -> dict[str, Any]:
        return {"planned_revenue": round(self.planned_revenue, 2)}
