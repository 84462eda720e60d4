"""Each leg's demand as independent streams of bookings, each with what it adds to the network's revenue.

Markets open their fares from the dearest down. The marginal-revenue transformation then takes buy-down off what a
cheaper fare brings. A connection also pays for its other seats, and a customer who would take another flight adds only
what that would not have earned. Seat prices are a smooth fixed point and no LP's duals, so none is degenerate.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Flags, Floats, Ints, floats, gather, ints, owners, starts, totals
from booksim.model.problem import Problem
from booksim.model.refunds import no_show_refunds
from booksim.optimize.limits.emsr import marginal_revenues

STAGES = 30
"""The horizon is cut into this many equal stretches."""
FARE_LEVELS = 12
"""A market with more different fares opens them in this many groups."""
PRICE_ROUNDS = 30
_TINY = 1e-300


class Streams(NamedTuple):
    """By stream. Only bookings that are not cancelled count."""

    leg: Ints
    bookings: Floats
    """By stream and stage."""
    worth: Floats
    """What one of them adds to revenue, net of refunds, buy-down, recapture and the prices of its other seats."""
    loss: Floats
    """What denying one costs before compensation: the price paid, less the prices of the other seats that it frees."""


def leg_streams(problem: Problem, seats: Floats) -> Streams:
    """The streams of all legs, where each leg can take about `seats` bookings."""
    crossings = _Crossings(problem)
    levels = _fare_levels(problem)
    sales = [crossings.sales(levels <= level) for level in range(levels.max() + 1)]
    crossing, streams = _efficient_steps(crossings.leg, sales)

    def net_of(prices: Floats) -> Streams:
        other_seats = crossings.other_seats(prices)[crossing]
        margin_on_another_flight = np.maximum(streams.worth - crossings.recapturing_seats(prices)[crossing], 0.0)
        return streams._replace(
            worth=streams.worth - other_seats - crossings.recaptured[crossing] * margin_on_another_flight,
            loss=np.maximum(streams.loss - other_seats, 0.0),
        )

    prices = np.zeros(len(seats))
    for _ in range(PRICE_ROUNDS):
        prices = (prices + _last_seat_worth(net_of(prices), seats)) / 2
    return net_of(prices)


def _fare_levels(problem: Problem) -> Ints:
    """By product, the rank of its fare within its market, from 0 for the dearest."""
    fares = floats(product.fare for product in problem.scenario.products)
    levels = np.zeros(len(fares), np.int64)
    for market in range(len(problem.market_ids)):
        members = problem.members(market)
        different, rank = np.unique(-fares[members], return_inverse=True)
        levels[members] = rank * min(len(different), FARE_LEVELS) // len(different)
    return levels


class _Sales(NamedTuple):
    """By crossing, what an offer sells."""

    bookings: Floats
    """By crossing and stage."""
    revenue: Floats
    paid: Floats


class _Diversions(NamedTuple):
    """The bookings that a product gains when a crossing's leg is closed."""

    crossing: Ints
    product: Ints
    bookings: Floats


class _Crossings:
    """A crossing is one market on one leg. A use is one option on one of its legs."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        scenario, network, tastes = problem.scenario, problem.network, problem.tastes
        use_start, entries = gather(network.route_start, tastes.product)
        self._option = owners(use_start)
        self._product = tastes.product[self._option]
        self._segment = tastes.segment[self._option]
        legs = len(problem.leg_ids)
        keys, self._crossing = np.unique(
            network.market[self._product] * legs + network.route[entries], return_inverse=True
        )
        self.leg: Ints = keys % legs
        cancel = floats(segment.cancel for segment in scenario.segments)[self._segment]
        refund = floats(product.refund for product in scenario.products)[self._product]
        fare = floats(product.fare for product in scenario.products)[self._product]
        self._kept = 1 - cancel
        self._revenue = fare * (1 - cancel * refund - no_show_refunds(problem)[self._option])
        self._paid = fare * self._kept
        self._all_open = problem.option_demand()[self._option]
        self._diversions = self._divert(keys // legs)
        self._diverted = totals(self._diversions.crossing, self._diversions.bookings, len(keys))
        self.recaptured = np.minimum(self._diverted / np.maximum(self._total(self._all_open), _TINY), 1.0)
        """By crossing, the share of its bookings that other flights would get if the leg alone were closed."""

    def _divert(self, market: Ints) -> _Diversions:
        """Close every market's first leg, then every market's second, and so on. `market` is by crossing."""
        problem = self._problem
        first_crossing = starts(np.bincount(market, minlength=len(problem.market_ids)))
        turn = np.arange(len(market)) - first_crossing[market]
        all_open = problem.open_demand()
        parts = []
        for closing in range(turn.max() + 1):
            offered = np.ones(len(all_open), np.bool_)
            offered[self._product[turn[self._crossing] == closing]] = False
            gain = problem.open_demand(0.0, offered) - all_open
            gainers = np.flatnonzero(gain > 0)
            parts.append((first_crossing[problem.network.market[gainers]] + closing, gainers, gain[gainers]))
        return _Diversions._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))

    def sales(self, offered: Flags) -> _Sales:
        """What `offered` sells with seats for all, while its fare rules allow."""
        from scipy.sparse import coo_array

        problem, count = self._problem, len(self.leg)
        edges = np.linspace(0, problem.horizon, STAGES + 1)
        bookings = np.zeros((count, STAGES))
        sold = np.zeros(len(self._option))
        for begins, ends in pairwise(problem.phases):
            shares = problem.option_shares((problem.network.closes > begins) & offered)[self._option]
            cuts = np.clip(edges, begins, ends)
            stages = np.flatnonzero(np.diff(cuts) > 0)
            arrivals = np.array([problem.segment_demand(cuts[stage], cuts[stage + 1]) for stage in stages]).T
            kept = coo_array((shares * self._kept, (self._crossing, self._segment)), (count, len(arrivals)))
            bookings[:, stages] += kept @ arrivals
            sold += shares * arrivals.sum(axis=1)[self._segment]
        return _Sales(bookings, self._total(sold * self._revenue), self._total(sold * self._paid))

    def other_seats(self, prices: Floats) -> Floats:
        """By crossing, the mean price of the seats that its bookings take on other legs."""
        others = self._problem.by_product(prices)[self._product] - prices[self.leg[self._crossing]]
        return self._total(self._all_open * others) / np.maximum(self._total(self._all_open), _TINY)

    def recapturing_seats(self, prices: Floats) -> Floats:
        """By crossing, the mean price of the seats that its recaptured bookings would take."""
        crossing, product, bookings = self._diversions
        cost = totals(crossing, bookings * self._problem.by_product(prices)[product], len(self.leg))
        return cost / np.maximum(self._diverted, _TINY)

    def _total(self, by_use: Floats) -> Floats:
        return totals(self._crossing, by_use, len(self.leg))


def _efficient_steps(leg: Ints, by_level: list[_Sales]) -> tuple[Ints, Streams]:
    """A stream for each step along each crossing's efficient frontier, and the crossing that it belongs to."""
    nothing = _Sales._make(np.zeros_like(array) for array in by_level[0])
    bookings, revenue, paid = (np.stack(arrays, axis=1) for arrays in zip(nothing, *by_level, strict=True))
    sold = bookings.sum(axis=2)
    steps = []
    for at in range(len(leg)):
        added = marginal_revenues(sold[at, 1:].tolist(), revenue[at, 1:].tolist())[1]
        efficient = [level for level, demand in enumerate(added, 1) if demand > 0]
        steps += [(at, before, after) for before, after in pairwise([0, *efficient])]
    crossing, before, after = (ints(step[column] for step in steps) for column in range(3))
    size = sold[crossing, after] - sold[crossing, before]
    timing = np.maximum(bookings[crossing, after] - bookings[crossing, before], 0.0)
    return crossing, Streams(
        leg[crossing],
        timing * (size / np.maximum(timing.sum(axis=1), _TINY))[:, None],
        (revenue[crossing, after] - revenue[crossing, before]) / size,
        (paid[crossing, after] - paid[crossing, before]) / size,
    )


def _last_seat_worth(streams: Streams, seats: Floats) -> Floats:
    """By leg, the expected worth of the booking that gets the last seat, if the best of a Poisson demand are seated."""
    from scipy.special import gammainc

    order = np.lexsort((-streams.worth, streams.leg))
    leg, size = streams.leg[order], streams.bookings.sum(axis=1)[order]
    running = np.concatenate([[0.0], np.cumsum(size)])
    better = running[:-1] - running[starts(np.bincount(leg, minlength=len(seats)))[leg]]
    needed = np.maximum(seats[leg], 1.0)
    takes_last_seat = gammainc(needed, better + size) - gammainc(needed, better)
    return totals(leg, takes_last_seat * np.maximum(streams.worth[order], 0.0), len(seats))
