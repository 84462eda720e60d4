"""Make the problem that a learner plans on, from its forecast and from what its past says of the rest."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter, ValidationError

from booksim.learning.forecasting.forecaster import BuyUp, ChoiceForecast, Forecast
from booksim.learning.forecasting.learned_problem import Demand, LearnedProblem, no_demand, with_buy_up
from booksim.learning.forecasting.past import Past
from booksim.learning.forecasting.variances import Variances, estimate_variances
from booksim.model.arrays import Floats, grouped, totals
from booksim.model.network import routes_of
from booksim.model.problem import Problem
from booksim.model.refunds import net_fares
from booksim.model.rivals.carriers import legs_of, products_of
from booksim.model.schema.parts import Segment, Uncertainty
from booksim.model.schema.scenario import Scenario

LEAST_DEMAND = 1e-4
"""In each period that its rules allow, so that a plan gives even a product that has never sold its chance."""
PRIOR_BOOKINGS = 20.0
"""A class's show rate leans on that of all classes as much as on this many bookings of its own."""

_SEGMENTS = TypeAdapter(tuple[Segment, ...])


class Attrition(NamedTuple):
    """The chances by product."""

    cancel: Floats
    no_show: Floats


def blank_problem(scenario: Scenario, carrier: str | None, markets: Sequence[Sequence[int]]) -> Problem:
    """A carrier's supply, with a segment for each product and nothing at all of the true demand.

    An itinerary's classes are always in one market, since a forecast may have customers buy up among them.
    """
    products = products_of(scenario, carrier)
    own = {
        "legs": legs_of(scenario, carrier),
        "products": products,
        "segments": tuple(no_demand(product.id, [product.id]) for product in products),
    }
    forgotten = {"curves": {}, "uncertainty": Uncertainty(), "forecast": 1.0, "base": None, "warnings": ()}
    supply = scenario.model_copy(update=own | forgotten | {"airline": None, "rivals": {}})
    blank = Problem(supply, [*markets, *_ladders_of(supply)])
    blank.close_what_has_no_seats()
    return blank


def _ladders_of(scenario: Scenario) -> list[list[int]]:
    """The products of each itinerary, in any cabin."""
    itinerary, _, _ = routes_of(scenario)
    start, products = grouped(itinerary, itinerary.max() + 1)
    return [ladder.tolist() for ladder in np.split(products, start[1:-1])]


def problem_of(past: Past, forecast: Any, bias: float = 1.0) -> Problem:
    """With `bias` times the forecast's demand, at fares net of refunds. Raises ValueError if that is no forecast."""
    if isinstance(forecast, ChoiceForecast):
        problem = _with_choices(past, forecast, bias)
    else:
        problem = _with_lists(past, forecast if isinstance(forecast, Forecast) else Forecast(forecast), bias)
    if problem.per_period:
        problem.rates /= np.maximum(problem.rates.sum(axis=1, keepdims=True), 1.0)
    problem.network = problem.network._replace(fare=net_fares(problem))
    return problem


def _checked(name: str, values: Any, shape: tuple[int, ...], meaning: str) -> Floats:
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        array = np.zeros(())
    if array.shape != shape:
        found = f"the shape {array.shape}" if array.ndim else f"a {type(values).__name__}"
        raise ValueError(f"{name} must be an array by {meaning}, of the shape {shape}, not {found}")
    is_fit = np.isfinite(array) & (array >= 0)
    if not is_fit.all():
        first = np.argwhere(~is_fit)[0].tolist()
        found = f"{array[tuple(first)]:g} at {first}, by {meaning}"
        raise ValueError(f"{name} must hold finite numbers of at least 0, but has {found}")
    return array


def _with_lists(past: Past, forecast: Forecast, bias: float) -> Problem:
    layout = blank = past.problem
    products, periods = past.allowed.shape
    demand = _checked("its demand", forecast.demand, (products, periods), "product and period")
    by_segment = (np.maximum(demand, LEAST_DEMAND) * past.allowed).T
    cancel, no_show = attrition(past)
    if forecast.buy_up is not None:
        buy_up = _checked_buy_up(past, forecast.buy_up)
        layout = blank.once(with_buy_up, tuple(buy_up.frat5.tolist()))
        in_own_period = np.tile(np.eye(periods), len(buy_up.customers)) * buy_up.customers.ravel()
        by_segment = np.hstack([by_segment, in_own_period])
        at_lowest = past.at_lowest.sum(axis=(0, 2)) + LEAST_DEMAND
        cancel, no_show = (
            np.append(own, np.full(buy_up.customers.size, np.average(own, weights=at_lowest)))
            for own in (cancel, no_show)
        )

    variances = _variances(past, forecast.by_departure)
    uncertainty = Uncertainty.model_construct(network=variances.network**0.5, market=variances.market**0.5)
    rates = bias * by_segment / np.diff(past.edges)[:, None]
    factor_variance = np.full(len(cancel), variances.product)
    return LearnedProblem(
        layout,
        Demand(past.edges, np.ascontiguousarray(rates), factor_variance, uncertainty, cancel, no_show, past.parties),
    )


def _checked_buy_up(past: Past, buy_up: BuyUp) -> BuyUp:
    shape = int(past.problem.network.itinerary.max()) + 1, len(past.edges) - 1
    frat5 = _checked("its frat5", buy_up.frat5, shape[1:], "period")
    if frat5.min() <= 1:
        raise ValueError("its frat5 must be above 1")
    return BuyUp(_checked("its customers", buy_up.customers, shape, "itinerary and period"), frat5)


def _variances(past: Past, by_departure: Floats | None) -> Variances:
    blank = past.problem
    if blank.per_period:  # which has no room for a busier departure
        return Variances()
    if by_departure is None:
        by_departure = past.bookings.sum(axis=2)
    demand = _checked("its by_departure", by_departure, (len(past), len(blank.product_ids)), "departure and product")
    sizes = np.arange(1, len(past.parties) + 1)
    return estimate_variances(demand, blank.network.market, float(past.parties @ sizes**2 / (past.parties @ sizes)))


def attrition(past: Past) -> Attrition:
    """Each class's share of bookings that were cancelled, and of the others that stayed away."""
    fare_class = past.problem.network.fare_class
    if not past.has_attrition:
        return Attrition(np.zeros(len(fare_class)), np.zeros(len(fare_class)))
    classes = len(past.problem.class_ids)

    def by_class(counts: Floats) -> Floats:
        return totals(fare_class, counts.sum(axis=(0, 2)), classes)

    def chance(lost: Floats, among: Floats) -> Floats:
        common = lost.sum() / max(among.sum(), 1.0)
        by_class: Floats = (lost + PRIOR_BOOKINGS * common) / (among + PRIOR_BOOKINGS)
        return by_class[fare_class]

    booked = by_class(past.bookings)
    cancelled = by_class(past.cancellations)
    return Attrition(chance(cancelled, booked), chance(by_class(past.no_shows), booked - cancelled))


def _with_choices(past: Past, forecast: ChoiceForecast, bias: float) -> Problem:
    blank = past.problem
    market = blank.network.market
    try:
        segments = _SEGMENTS.validate_python(forecast.segments) or blank.scenario.segments
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(step) for step in first["loc"] if not str(step).startswith("<"))
        raise ValueError(f"in its segments, at {place}: {first['msg']}") from None
    for segment in segments:
        names = [name for _, name in segment.choice.mentions()]
        if unknown := [name for name in names if name not in blank.product_number]:
            raise ValueError(f"its segment {segment.id} considers '{unknown[0]}', which the airline does not sell")
        if len({market[blank.product_number[name]] for name in names}) > 1:
            raise ValueError(f"its segment {segment.id} considers the products of more than one market")
    keys = {
        "segments": tuple(segment.with_demand_times(bias, blank.horizon) for segment in segments),
        "uncertainty": Uncertainty() if blank.per_period else Uncertainty.model_validate(forecast.uncertainty),
    }
    markets = [blank.members(number).tolist() for number in range(len(blank.market_ids))]
    problem = Problem(blank.written.model_copy(update=keys), markets)
    problem.is_learned = True
    problem.close_what_has_no_seats()
    return problem
