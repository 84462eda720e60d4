"""What each market sells on each of its legs, and where its customers go when that leg is closed.

A crossing is one market on one leg. A use is one option on one of its legs.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Flags, Floats, Ints, floats, gather, owners, starts, totals
from booksim.model.problem import Problem
from booksim.model.refunds import no_show_refunds

STAGES = 30
"""The horizon is cut into this many equal stretches."""
TINY = 1e-300
"""Keeps a divisor from being 0."""


class Sales(NamedTuple):
    """By crossing, what an offer sells."""

    bookings: Floats
    """By crossing and stage: those that are not cancelled."""
    revenue: Floats
    """From all bookings, net of refunds."""
    paid: Floats
    """The fares of those that are not cancelled."""


class _Diversions(NamedTuple):
    """The bookings that a product gains when a crossing's leg is closed."""

    crossing: Ints
    product: Ints
    bookings: Floats


class Crossings:
    """A problem's crossings, in order of market and leg.

    Attributes:
        leg: By crossing: its leg.
        recaptured: By crossing: the share of its bookings that other flights would get if the leg alone were closed.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        scenario = problem.scenario
        network = problem.network
        legs = len(problem.leg_ids)

        # By use.
        use_start, route_entries = gather(network.route_start, problem.tastes.product)
        self._option = owners(use_start)
        self._product = problem.tastes.product[self._option]
        self._segment = problem.tastes.segment[self._option]
        market_and_leg = network.market[self._product] * legs + network.route[route_entries]
        keys, self._crossing = np.unique(market_and_leg, return_inverse=True)
        cancel = floats(segment.cancel for segment in scenario.segments)[self._segment]
        refund = floats(product.refund for product in scenario.products)[self._product]
        fare = floats(product.fare for product in scenario.products)[self._product]
        self._kept = 1 - cancel
        self._revenue = fare * (1 - cancel * refund - no_show_refunds(problem)[self._option])
        self._paid = fare * self._kept
        self._all_open = problem.option_demand()[self._option]

        # By crossing.
        self.leg: Ints = keys % legs
        self._diversions = self._divert(market=keys // legs)
        self._diverted = totals(self._diversions.crossing, self._diversions.bookings, len(keys))
        self._demand = np.maximum(self._total(self._all_open), TINY)
        self.recaptured = np.minimum(self._diverted / self._demand, 1.0)

    def _divert(self, market: Ints) -> _Diversions:
        """Close every market's first leg, then every market's second, and so on. `market` is by crossing."""
        problem = self._problem
        first_crossing = starts(np.bincount(market, minlength=len(problem.market_ids)))
        place_in_market = np.arange(len(market)) - first_crossing[market]
        everything = np.ones(len(problem.product_ids), np.bool_)
        all_open = problem.open_demand(0.0, everything)  # by default, a Q forecast is at the dearest fare it would pay
        crossings, products, bookings = [], [], []
        for place in range(place_in_market.max() + 1):
            is_closed_use = place_in_market[self._crossing] == place
            offered = everything.copy()
            offered[self._product[is_closed_use]] = False
            gained = problem.open_demand(0.0, offered) - all_open
            gainers = np.flatnonzero(gained > 0)
            crossings.append(first_crossing[problem.network.market[gainers]] + place)
            products.append(gainers)
            bookings.append(gained[gainers])
        return _Diversions(np.concatenate(crossings), np.concatenate(products), np.concatenate(bookings))

    def sales(self, offered: Flags) -> Sales:
        """What `offered` sells with seats for all, while its fare rules allow."""
        from scipy.sparse import coo_array

        problem = self._problem
        count = len(self.leg)
        edges = np.linspace(0, problem.horizon, STAGES + 1)
        bookings = np.zeros((count, STAGES))
        sold = np.zeros(len(self._option))  # by use
        for begins, ends in pairwise(problem.phases):
            on_sale = problem.network.closes > begins
            shares = problem.option_shares(on_sale & offered)[self._option]
            cuts = np.clip(edges, begins, ends)
            stages = np.flatnonzero(np.diff(cuts) > 0)
            # Arrivals are by segment and stage, and what one arrival books and keeps is by crossing and segment.
            arrivals = np.array([problem.segment_demand(cuts[stage], cuts[stage + 1]) for stage in stages]).T
            kept = coo_array((shares * self._kept, (self._crossing, self._segment)), shape=(count, len(arrivals)))
            bookings[:, stages] += kept @ arrivals
            sold += shares * arrivals.sum(axis=1)[self._segment]
        return Sales(bookings, revenue=self._total(sold * self._revenue), paid=self._total(sold * self._paid))

    def other_seats(self, prices: Floats) -> Floats:
        """By crossing, the mean price of the seats that its bookings take on other legs."""
        others = self._problem.by_product(prices)[self._product] - prices[self.leg[self._crossing]]
        return self._total(self._all_open * others) / self._demand

    def recapturing_seats(self, prices: Floats) -> Floats:
        """By crossing, the mean price of the seats that its recaptured bookings would take."""
        crossing, product, bookings = self._diversions
        cost = totals(crossing, bookings * self._problem.by_product(prices)[product], len(self.leg))
        return cost / np.maximum(self._diverted, TINY)

    def _total(self, by_use: Floats) -> Floats:
        return totals(self._crossing, by_use, len(self.leg))
