"""The CDLP's offer sets as a schedule (Bront et al., section 6)."""

from typing import Any, Literal

from pydantic import PositiveInt
from pydantic.dataclasses import dataclass

from booksim import Controller, State
from booksim.toolkit import OfferSchedule, Problem, schedule, solve_cdlp


@dataclass
class Cdlp(Controller):
    """Offer each of the CDLP's sets for its time, less what is sold out."""

    order: Literal["widest", "random"] = "widest"
    solves: PositiveInt | None = None

    usual_renewal = 13

    def prepare(self, problem: Problem) -> None:
        self.problem = problem
        self.review_times = problem.review_times(self.solves)
        model = solve_cdlp(problem)
        self.sets, self.shoppers = model.offer_sets()
        self.seat_prices = model.seat_prices
        self.model = model if len(self.review_times) > 1 else None
        self.rule = OfferSchedule.of(problem, schedule(problem, self.sets, self.shoppers))
        self.fixed_plan = self.order == "widest" and self.model is None

    def start(self, state: State) -> None:
        if self.order == "random":
            slots = schedule(self.problem, self.sets, self.shoppers, rng=state.rng)
            self.rule = OfferSchedule.of(self.problem, slots)

    def review(self, state: State) -> None:
        if self.model:
            self.model.resolve(state.seats, state.time)
            self.seat_prices = self.model.seat_prices
            rng = state.rng if self.order == "random" else None
            sets, shoppers = self.model.offer_sets()
            slots = schedule(self.problem, sets, shoppers, state.time, rng)
            self.rule = OfferSchedule.of(self.problem, slots)

    def explain(self, state: State) -> dict[str, Any]:
        return {"seat_prices": dict(zip(self.problem.leg_ids, self.seat_prices.round(2).tolist(), strict=True))}
