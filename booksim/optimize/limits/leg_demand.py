"""Each leg's demand as independent streams of bookings, each with what it adds to the network's revenue.

Markets open their fares from the dearest down. The marginal-revenue transformation then takes buy-down off what a
cheaper fare brings. A connection also pays for its other seats, and a customer who would take another flight adds only
what that would not have earned. Seat prices are a smooth fixed point and no LP's duals, so none is degenerate.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, Ints, floats, ints, starts, totals
from booksim.model.problem import Problem
from booksim.optimize.limits.crossings import TINY, Crossings, Sales
from booksim.optimize.limits.emsr import marginal_revenues

FARE_LEVELS = 12
"""A market with more different fares opens them in this many groups."""
PRICE_ROUNDS = 30
"""Each round moves the seat prices half way to the worth of the last seat, which damps their swings."""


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
    crossings = Crossings(problem)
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


class _Step(NamedTuple):
    """A move along one crossing's efficient frontier, from one number of open fare levels to a larger one."""

    crossing: int
    before: int
    after: int


def _efficient_steps(leg: Ints, by_level: list[Sales]) -> tuple[Ints, Streams]:
    """For each step along each crossing's efficient frontier: the crossing, and a stream. `leg` is by crossing."""
    # These four are by crossing and number of open fare levels, and `bookings` also by stage.
    bookings = _from_nothing([sales.bookings for sales in by_level])
    revenue = _from_nothing([sales.revenue for sales in by_level])
    paid = _from_nothing([sales.paid for sales in by_level])
    sold = bookings.sum(axis=2)

    steps = []
    for number in range(len(leg)):
        _, added_demand = marginal_revenues(sold[number, 1:].tolist(), revenue[number, 1:].tolist())
        efficient = [levels for levels, demand in enumerate(added_demand, start=1) if demand > 0]
        steps += [_Step(number, before, after) for before, after in pairwise([0, *efficient])]
    crossing = ints(step.crossing for step in steps)
    before = ints(step.before for step in steps)
    after = ints(step.after for step in steps)

    def added(amount: Floats) -> Floats:
        return amount[crossing, after] - amount[crossing, before]

    # A step may lose bookings in some stage. Its net gain is then spread over the stages that gain.
    size = added(sold)
    timing = np.maximum(added(bookings), 0.0)
    net_share = size / np.maximum(timing.sum(axis=1), TINY)
    streams = Streams(
        leg=leg[crossing],
        bookings=timing * net_share[:, None],
        worth=added(revenue) / size,
        loss=added(paid) / size,
    )
    return crossing, streams


def _from_nothing(by_level: list[Floats]) -> Floats:
    """Stack arrays by crossing along a second axis, after zeros for the offer of nothing."""
    return np.stack([np.zeros_like(by_level[0]), *by_level], axis=1)


def _last_seat_worth(streams: Streams, seats: Floats) -> Floats:
    """By leg, the expected worth of the booking that gets the last seat, if the best of a Poisson demand are seated."""
    from scipy.special import gammainc

    paying = np.flatnonzero(streams.worth > 0)  # the rest come last, and are worth nothing
    order = paying[np.lexsort((-streams.worth[paying], streams.leg[paying]))]
    leg = streams.leg[order]
    demand = streams.bookings.sum(axis=1)[order]
    demand_before = np.concatenate([[0.0], np.cumsum(demand)])
    first_of_leg = starts(np.bincount(leg, minlength=len(seats)))
    better_demand = demand_before[:-1] - demand_before[first_of_leg[leg]]
    last_seat = np.maximum(seats[leg], 1.0)
    # gammainc(n, mean) is the chance that a Poisson demand reaches n.
    fills_the_leg = gammainc(last_seat, better_demand + demand)
    is_best = np.arange(len(leg)) == first_of_leg[leg]
    takes_last_seat = np.where(is_best, fills_the_leg, np.diff(fills_the_leg, prepend=0.0))
    return totals(leg, takes_last_seat * streams.worth[order], len(seats))
