"""The reviews: when they are held, and how each turns the bookings so far into a factor on every leg's demand."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from booksim.auto.budget import LEVELS_SHARE
from booksim.auto.revision.expected import Expected, cut_steps, expected_after, expected_bookings
from booksim.auto.revision.factors import estimate_factors, varies_beyond_poisson
from booksim.auto.revision.levels import Levels
from booksim.auto.search import tune_policy
from booksim.control.controller import Controller
from booksim.control.rules.coupled_prices import AS_PLANNED, CoupledPrices, Revision
from booksim.control.state import State
from booksim.model.arrays import Ints, totals
from booksim.model.problem import Problem

REVIEW_SHARES = (0.02, 0.05, 0.09, 0.14, 0.2, 0.28, 0.37, 0.47, 0.58, 0.69, 0.8, 0.9)
"""The shares of the expected shoppers who have come by each review. The first bookings teach most."""
FEWEST_BOOKINGS = 1_000
"""With so many Poisson bookings, a forecast that is 20% out is over four standard deviations out by half way."""
SHOWN_DECIMALS = 3


def is_worth_revising(problem: Problem) -> bool:
    """Whether demand varies between departures, is learned, or has bookings enough to show up a wrong forecast.

    Args:
        problem: What to plan on.

    Returns:
        True if reviews are likely to earn more than they cost in time.
    """
    if problem.is_learned or varies_beyond_poisson(problem):
        return True
    demand = problem.open_demand()
    seats_wanted = problem.by_leg(demand)
    share_seated = np.minimum(seats_wanted, problem.seats).sum() / (seats_wanted.sum() or 1.0)
    return bool(share_seated * demand.sum() >= FEWEST_BOOKINGS)


class Outlook(NamedTuple):
    """What a departure's reviews have found so far.

    Attributes:
        reviews: How many have been held.
        seats: By leg, those left at the last.
        expected: The bookings that the forecast expected by then, given what was open.
        factor: The estimate of the whole network's demand over the forecast.
    """

    reviews: int
    seats: Ints
    expected: Expected
    factor: float


class Reviser:
    """All that the reviews can work out ahead. It holds nothing of any one departure, so replications share it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._levels: Levels | None = None
        self.times = _review_times(problem)
        self._steps = [cut_steps(problem, begins, ends) for begins, ends in pairwise([0.0, *self.times])]
        tastes = problem.tastes
        option, leg, _ = problem.leg_use(np.arange(len(tastes.product)), tastes.product, tastes.weight)
        pairs, pair = np.unique(np.stack([leg, tastes.segment[option]]), axis=1, return_inverse=True)
        self._leg, self._segment = pairs
        self._weights = []
        """By review and pair of leg and segment: the segment's share of the leg's demand to come."""
        for time in self.times:
            to_come = problem.option_demand(time)[option]
            on_leg = totals(leg, to_come, len(problem.leg_ids))
            share = to_come / np.where(on_leg > 0, on_leg, 1.0)[leg]
            self._weights.append(totals(pair, share, len(self._leg)))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Reviser":
        return self

    def levels(self) -> Levels:
        """They are solved when first asked for, and come out the same whenever that is."""
        if self._levels is None:
            self._levels = Levels(self.problem)
        return self._levels

    def opening(self) -> Outlook:
        """Before any booking."""
        nothing = np.zeros(len(self.problem.segment_ids))
        return Outlook(0, self.problem.seats, Expected(nothing, nothing), factor=1.0)

    def is_due(self, outlook: Outlook, time: float) -> bool:
        """Whether the next review's time has come."""
        return outlook.reviews < len(self.times) and time >= self.times[outlook.reviews]

    def review(self, outlook: Outlook, rule: CoupledPrices, state: State) -> tuple[Outlook, Revision]:
        """Hold the next review, of sales under `rule`. Return the new outlook, and the rule's new revision."""
        problem = self.problem
        steps = self._steps[outlook.reviews]
        bookings = expected_bookings(problem, rule, steps, outlook.seats, state.seats)
        expected = expected_after(problem, outlook.expected, steps, bookings)
        held = totals(problem.network.market, state.held, len(problem.market_ids))
        factors = estimate_factors(problem, held, expected.staying + expected.leaving)
        parts = self._weights[outlook.reviews] * np.log(factors.segments)[self._segment]
        demand = np.exp(totals(self._leg, parts, len(problem.leg_ids)))
        revision = self.levels().revision(demand) if parts.any() else AS_PLANNED
        return Outlook(outlook.reviews + 1, state.seats.copy(), expected, factors.network), revision


def _review_times(problem: Problem) -> list[float]:
    arrivals = problem.rates.sum(axis=1) * np.diff(problem.edges)
    arrived = np.concatenate([[0.0], np.cumsum(arrivals)])
    times = np.interp(np.array(REVIEW_SHARES) * arrived[-1], arrived, problem.edges)
    times = np.unique(np.round(times) if problem.per_period else times)
    return [float(time) for time in times if 0 < time < problem.horizon]


class RevisingController(Controller):
    """A controller whose seat prices follow the demand that its bookings show, once it calls `tune_and_revise`."""

    _reviser: Reviser | None = None

    @property
    def revises_demand(self) -> bool:
        """Whether `tune_and_revise` has been called."""
        return self._reviser is not None

    def tune_and_revise(self, problem: Problem, budget: float, whole_network: bool = True) -> str:
        """In `prepare`: set `rule` as `tune_policy` does, and `review_times` to a dozen reviews that revise it.

        Args:
            problem: What to plan on.
            budget: As for `tune_policy`. Where demand varies, a tenth of it goes to prices for other demand.
            whole_network: As for `tune_policy`.

        Returns:
            A description of the method that won the search.
        """
        self._reviser = Reviser(problem)
        if varies_beyond_poisson(problem):  # otherwise the levels wait until some departure shows the forecast wrong
            self._reviser.levels()
            budget *= 1 - LEVELS_SHARE
        method, self.rule = tune_policy(problem, budget, whole_network)
        self._outlook = self._reviser.opening()
        self.review_times = self._reviser.times
        return method

    def review(self, state: State) -> None:
        """Revise the rule, if one of the dozen reviews is due. Call this from a `review` of your own."""
        if self._reviser and isinstance(self.rule, CoupledPrices) and self._reviser.is_due(self._outlook, state.time):
            self._outlook, revision = self._reviser.review(self._outlook, self.rule, state)
            self.rule = self.rule._replace(revision=revision)

    def explain(self, state: State) -> dict[str, Any]:
        """The `demand_factor`: the whole network's demand over the forecast, as estimated so far."""
        return {"demand_factor": round(self._outlook.factor, SHOWN_DECIMALS)} if self._reviser else {}
