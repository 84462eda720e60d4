"""What an airline knows of its customers, and the problem that its controller therefore plans on."""

import math
from dataclasses import dataclass

import numpy as np

from booksim.errors import InputError
from booksim.model.arrays import Flags, Ints, floats, ints
from booksim.model.problem import Problem
from booksim.model.refunds import net_fares, no_show_refunds
from booksim.model.rivals.carriers import Carrier
from booksim.model.rivals.own_view import own_view
from booksim.model.schema.choice import Logit, NestedLogit
from booksim.model.schema.parts import Segment
from booksim.model.schema.scenario import Scenario
from booksim.optimize.limits.overbooking import booking_allowance

_DEMAND = ("segments", "curves", "arrivals", "uncertainty", "forecast")


@dataclass(frozen=True)
class Knowledge:
    """All that a controller is told, beyond the supply that everyone sees."""

    beliefs: Scenario | None = None
    """The scenario with the demand that the airline expects, or None if it knows the true one."""
    overbooking_limit: str | float = "none"

    def problem(self, truth: Problem, carrier: int = 0, sees_segments: bool = False) -> Problem:
        """The problem that one of the true problem's `carriers` plans on.

        Controllers who know the truth share theirs, and so their plans.
        """
        keeps_segments = sees_segments and truth.has_rivals
        if self.beliefs is None:
            return truth.once(_problem_to_plan_on, None, self.overbooking_limit, carrier, keeps_segments)
        return _problem_to_plan_on(truth, self.beliefs, self.overbooking_limit, carrier, keeps_segments)


def without_nests(truth: Scenario) -> Scenario:
    """The scenario as it looks to a planner who takes every nested logit for a plain one."""
    return truth.model_copy(update={"segments": tuple(_without_nests(segment) for segment in truth.segments)})


def with_right_forecast(scenario: Scenario) -> Scenario:
    """The scenario without the errors that its `forecast` keys give the airline."""
    segments = tuple(segment.model_copy(update={"forecast": 1.0}) for segment in scenario.segments)
    return scenario.model_copy(update={"forecast": 1.0, "segments": segments})


def with_demand_of(truth: Scenario, other: Scenario) -> Scenario:
    """The true supply with another scenario's demand. Raises InputError if they don't fit."""
    if other.horizon != truth.horizon:
        raise InputError(
            f"beliefs={other.name}: its horizon is {other.horizon:g}, not {truth.horizon:g}. Make them equal."
        )
    products = {product.id for product in truth.products}
    for segment in other.segments:
        for _, name in segment.choice.mentions():
            if name not in products:
                raise InputError(
                    f"beliefs={other.name}: segment {segment.id} considers '{name}', which {truth.name} does not sell. "
                    "Use the same product ids in both."
                )
    return truth.model_copy(update={key: getattr(other, key) for key in _DEMAND} | {"base": None})


def _without_nests(segment: Segment) -> Segment:
    choice = segment.choice
    if not isinstance(choice, NestedLogit):
        return segment
    key = "utilities" if choice.nests[0].weights is None else "weights"
    merged = {name: value for nest in choice.nests for name, value in getattr(nest, key).items()}
    shared = choice.model_dump(include={"no_purchase", "price_sensitivity"})
    if elsewhere := [nest.elsewhere for nest in choice.nests if nest.elsewhere is not None]:
        walking_away = float(np.logaddexp.reduce([choice.outside_utility(), *elsewhere]))
        shared["no_purchase"] = walking_away if key == "utilities" else math.exp(walking_away)
    return segment.model_copy(update={"choice": Logit.model_validate({"model": "mnl", key: merged, **shared})})


def _problem_to_plan_on(
    truth: Problem, believed: Scenario | None, limit: str | float, carrier: int, keeps_segments: bool
) -> Problem:
    """The forecast demand, fares net of expected refunds, and the seats to overbook: `truth` if nothing differs."""
    scenario = believed or truth.written
    own = truth.carriers[carrier]
    view = own_view(scenario, own.name, keeps_segments) if truth.has_rivals else None
    scenario = view.scenario if view else scenario
    forecast = floats(scenario.forecast * segment.forecast for segment in scenario.segments)
    is_true_forecast = bool((forecast == 1).all())
    is_truth = scenario is truth.written and is_true_forecast
    if is_truth and limit == "none" and truth.capacity.all() and not _may_refund(truth):
        return truth
    if not is_true_forecast:
        scenario = scenario.model_copy(update={"base": None})  # or else rehearsals would draw the base's true demand
    problem = truth.twin() if scenario is truth.written else Problem(scenario, own_markets(truth, own))
    if view:
        problem.whole_segment = ints(view.whole)
        problem.notes = view.notes
    problem.rates *= forecast
    if problem.per_period:
        problem.rates /= np.maximum(problem.rates.sum(axis=1, keepdims=True), 1.0)
    problem.close_what_has_no_seats()
    problem.network = problem.network._replace(fare=net_fares(problem))
    problem.allowance = booking_allowance(problem, limit)
    return problem


def own_markets(truth: Problem, carrier: Carrier) -> list[list[int]]:
    """What a planner must keep together, since a shopper must find all the airline's products within one market."""
    return [own_members(truth, market, carrier).tolist() for market in range(len(truth.market_ids))]


def contested_markets(truth: Problem, carrier: Carrier, own: Problem) -> Flags:
    """By market of the carrier's `own` problem: whether its shoppers can buy from a rival too."""
    true_market = truth.network.market
    rivals_markets = np.delete(true_market, carrier.products)
    is_contested = np.isin(true_market[carrier.products], rivals_markets)
    return np.isin(np.arange(len(own.market_ids)), own.network.market[is_contested])


def own_members(truth: Problem, market: int, carrier: Carrier) -> Ints:
    """A carrier's products in a true market, by their numbers in its own problem."""
    members = truth.members(market)
    first: int = carrier.products.start
    own: Ints = members[(members >= first) & (members < carrier.products.stop)]
    return own - first


def net_of_refunds(truth: Problem) -> Problem:
    """The true demand at the fares less their expected refunds, with no overbooking: the problem behind the bound."""
    if not _may_refund(truth):
        return truth
    problem = truth.twin()
    problem.network = problem.network._replace(fare=net_fares(problem))
    return problem


def _may_refund(problem: Problem) -> bool:
    return bool(problem.cancel.any() or no_show_refunds(problem).any())
