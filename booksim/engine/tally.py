"""What the engines count."""

from typing import NamedTuple

import numpy as np

from booksim.control.events import OUTCOMES
from booksim.engine.sellers.seller import Marketplace
from booksim.engine.totals import DENIED_COST, REFUNDS, SALES, TIME_BINS, TOTALS
from booksim.jit import inline
from booksim.model.arrays import Floats, Ints

PRODUCT_COUNTS = ("bookings", "cancellations", "no_shows", "denied_boardings", "spill", "recapture")
PRODUCT_BOOKINGS, PRODUCT_CANCELLATIONS, PRODUCT_NO_SHOWS, PRODUCT_DENIED, PRODUCT_SPILL, PRODUCT_RECAPTURE = range(6)
PRODUCT_TAKINGS = len(PRODUCT_COUNTS)
"""The columns of `Tally.product`: its counts, and then its takings. Spill and recapture go by what was found closed."""
SEGMENT_TAKINGS, SEGMENT_DENIED = len(OUTCOMES), len(OUTCOMES) + 1
"""The columns of `Tally.segment`, after one for each outcome."""
SEATS_FLOWN, LEFT_FULL, UPGRADED_INTO = range(3)
"""The columns of `Tally.leg`."""
PRICE_SUM, PRICE_COUNT = range(2)
"""The last axis of `Tally.seat_prices`."""

DEAREST_SEAT_PRICE = 2.0**42
"""In money units, about a thousand times the dearest fare. A higher one only closes its leg, and would spoil a sum."""
PROFILED = 50
"""Availability and seat prices over time come from the replications below this number."""


class Tally(NamedTuple):
    """`totals` has a row for each replication. The rest are whole numbers, summed over replications.

    Takings are sales less what was given back, in the marketplace's `money_unit`. Rivals have their totals, products
    and legs here, and the rest is the seller's own.
    """

    totals: Floats
    product: Ints
    segment: Ints
    leg: Ints
    pace: Ints
    """Bookings by time bin and class."""
    shoppers: Ints
    """By market and time bin. This and the next two are empty unless a profiled replication is among those played."""
    shown: Ints
    """By market-and-class and time bin: shoppers who found the class open."""
    seat_prices: Ints
    """By leg and time bin: the sum of the prices that shoppers met, and their count."""
    course: Ints
    """By departure within a trial, the columns of `running.course`. It is empty unless the study has trials."""


@inline
def money_units(marketplace: Marketplace, money: float) -> int:
    """An amount of money, as the tally counts it."""
    return int(money * marketplace.units_of_money + 0.5)


@inline
def time_bin(marketplace: Marketplace, time: float) -> int:
    """Which of TIME_BINS equal parts of the horizon holds a time."""
    return min(int(time * marketplace.bins_a_time_unit), TIME_BINS - 1)


def new_tally(marketplace: Marketplace, first: int, last: int) -> Tally:
    """Zeros for replications `first` up to `last`."""

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    def if_profiled(rows: int) -> int:
        return int(rows) if first < PROFILED else 0

    legs = len(marketplace.distance)
    return Tally(
        totals=np.zeros((last - first, marketplace.leg_totals.max() + len(TOTALS))),
        product=zeros(len(marketplace.fare), PRODUCT_TAKINGS + 1),
        segment=zeros(len(marketplace.market), SEGMENT_DENIED + 1),
        leg=zeros(legs, UPGRADED_INTO + 1),
        pace=zeros(TIME_BINS, int(marketplace.network.fare_class.max()) + 1),
        shoppers=zeros(if_profiled(marketplace.true_market.max() + 1), TIME_BINS),
        shown=zeros(if_profiled(marketplace.market_class.max() + 1), TIME_BINS),
        seat_prices=zeros(if_profiled(legs), TIME_BINS, PRICE_COUNT + 1),
        course=zeros(0, 0),
    )


def combine(parts: list[Tally]) -> Tally:
    """The tally of consecutive ranges of replications."""
    totals, *counts = zip(*parts, strict=True)
    return Tally(np.concatenate(totals), *map(_sum_of_filled, counts))


def _sum_of_filled(arrays: tuple[Ints, ...]) -> Ints:
    first, *others = [array for array in arrays if len(array)] or arrays[:1]
    return sum(others, first)


def net_revenue(totals: Floats) -> Floats:
    """Sales less refunds and the cost of denied boardings."""
    return totals[..., SALES] - totals[..., REFUNDS] - totals[..., DENIED_COST]
