"""Probabilistic bid prices (ProBP; Bratu, 1998): EMSR values of seats, with connecting fares prorated by those."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from booksim.jit import inline, kernel, stretch
from booksim.model.arrays import Floats, Ints, floats, grouped, starts
from booksim.model.problem import Problem
from booksim.optimize.dynamic.price_table import PriceTable, ample_seats
from booksim.optimize.limits.buckets import opening_demand
from booksim.optimize.limits.moments import Seats, bucket_moments, relative_variance

MOST_ROUNDS = 50
SETTLED = 1e-4
"""Prices have settled when none moves by this share of the dearest fare."""
LEAST_WEIGHT = 1e-3
"""This share of the usual proration is added to each price, so that fares are split by that if all prices are 0."""
JUST_BELOW = 1 - 1e-4
"""A seat may be worth just the fare of the lowest open class, which must stay open."""


class _Legs(NamedTuple):
    """The products on each leg. All but `start` and `relative_variance` are by entry of `network.route`."""

    start: Ints
    entries: Ints
    """Each leg's, dearest first once they are prorated."""
    product: Ints
    leg: Ints
    usual_fare: Floats
    prorated_fare: Floats
    relative_variance: Floats


class _Demand(NamedTuple):
    """By product, from some time on."""

    mean: Floats
    variance: Floats


class ProratedPrices:
    """A plan that gives seat prices for any seats left.

    A seat's price is its EMSR-b value among the leg's products, each at its part of the fare. Each connecting fare is
    then split in proportion to its legs' prices, and both steps are repeated until the prices settle.

    Args:
        problem: The network, whose all-open demand is taken to be independent.
        times: The reviews, rising from 0.
    """

    def __init__(self, problem: Problem, times: Sequence[float]) -> None:
        self._problem = problem
        self._times = floats([*times, problem.horizon])
        products = np.arange(len(problem.product_ids))
        each_alone = Seats(products, products, products, problem.network.fare)
        self._mean, _, added = bucket_moments(problem, each_alone, len(products), problem.option_demands(self._times))
        self._variance = self._mean + added
        route = problem.network.route
        fares = problem.prorated_fares()
        shared = relative_variance(problem, problem.once(opening_demand))
        self._legs = _Legs(*grouped(route, len(problem.leg_ids)), problem.route_product, route, fares, fares, shared)
        demand = problem.by_leg(self._mean[0])
        most_sales = ample_seats(demand, problem.largest_party) + ample_seats(
            problem.by_leg(added[0]) + shared * demand**2, 1
        )
        self._widest = np.ceil(most_sales).astype(np.int64)

    def __deepcopy__(self, memo: dict[int, Any]) -> "ProratedPrices":
        return self  # it never changes, so replications can share it

    def table(self, seats: Ints, time: float) -> PriceTable:
        """Prices by seats left, from the latest review up to `time` until the next.

        The fares are prorated for `seats`, which is by leg. The prices are for the demand that is left halfway to
        the next review, since seats that are sold until then use some of it up.
        """
        network = self._problem.network
        review = int(np.searchsorted(self._times[:-1], time, "right")) - 1
        now, later = (_Demand(self._mean[at], self._variance[at]) for at in (review, review + 1))
        legs = self._legs._replace(entries=self._legs.entries.copy(), prorated_fare=self._legs.usual_fare.copy())
        seats = np.maximum(seats, 1)
        tolerance = SETTLED * self._problem.dearest_fare
        _prorate(legs, network.route_start, network.fare, now, seats, tolerance, np.zeros(len(seats)))

        width = np.minimum(np.maximum(self._problem.seats, seats), self._widest)
        start = starts(width)
        prices = np.zeros(start[-1])
        halfway = _Demand((now.mean + later.mean) / 2, (now.variance + later.variance) / 2)
        _fill_table(legs, halfway, start, prices)
        return PriceTable(start[:-1], width, np.ones_like(width), np.zeros(len(width)), 0.0, prices)


@inline
def _sort_by_fare(entries: Ints, fare: Floats) -> None:
    """Dearest first, by Shell's method, which has little to do when they are nearly in order."""
    gap = len(entries)
    while gap > 1:
        gap = max(gap // 3, 1)
        for end in range(gap, len(entries)):
            entry = entries[end]
            at = end
            while at >= gap and fare[entries[at - gap]] < fare[entry]:
                entries[at] = entries[at - gap]
                at -= gap
            entries[at] = entry


@inline
def _value_seats(legs: _Legs, leg: int, demand: _Demand, first_seat: int, values: Floats) -> None:
    """Write the EMSR-b value of each seat from `first_seat` on: what the dearest products that protect it expect."""
    entries = stretch(legs.entries, legs.start[leg], legs.start[leg + 1])
    taken = 0
    mean = variance = revenue = 0.0
    last_fare = math.inf
    for at in range(len(values)):
        while True:
            deviation = math.sqrt(variance + legs.relative_variance[leg] * mean**2)
            value = (
                revenue / mean * math.erfc((first_seat + at - 0.5 - mean) / (deviation * math.sqrt(2))) / 2
                if mean > 0
                else 0.0
            )
            if taken == len(entries) or value >= legs.prorated_fare[entries[taken]]:
                break
            product = legs.product[entries[taken]]
            last_fare = legs.prorated_fare[entries[taken]]
            mean += demand.mean[product]
            variance += demand.variance[product]
            revenue += demand.mean[product] * last_fare
            taken += 1
        values[at] = min(value, JUST_BELOW * last_fare)


@kernel
def _prorate(
    legs: _Legs, route_start: Ints, fare: Floats, demand: _Demand, seats: Ints, tolerance: float, prices: Floats
) -> None:
    for rounds_left in range(MOST_ROUNDS - 1, -1, -1):
        largest_move = 0.0
        for leg in range(len(prices)):
            before = prices[leg]
            _sort_by_fare(stretch(legs.entries, legs.start[leg], legs.start[leg + 1]), legs.prorated_fare)
            _value_seats(legs, leg, demand, seats[leg], stretch(prices, leg, leg + 1))
            largest_move = max(largest_move, abs(prices[leg] - before))
        if largest_move < tolerance or rounds_left == 0:
            return
        for product in range(len(fare)):
            total = 0.0
            for entry in range(route_start[product], route_start[product + 1]):
                total += prices[legs.leg[entry]] + LEAST_WEIGHT * legs.usual_fare[entry]
            for entry in range(route_start[product], route_start[product + 1]):
                weight = prices[legs.leg[entry]] + LEAST_WEIGHT * legs.usual_fare[entry]
                legs.prorated_fare[entry] = fare[product] * weight / total if total > 0 else 0.0


@kernel
def _fill_table(legs: _Legs, demand: _Demand, start: Ints, prices: Floats) -> None:
    for leg in range(len(start) - 1):
        _value_seats(legs, leg, demand, 1, stretch(prices, start[leg], start[leg + 1]))
