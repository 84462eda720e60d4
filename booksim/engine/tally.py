"""What the engines count."""

from typing import NamedTuple

import numpy as np

from booksim.control.events import OUTCOMES
from booksim.engine.sellers.seller import Marketplace
from booksim.model.arrays import Floats, Ints

TOTALS = (
    "sales",
    "refunds",
    "denied_cost",
    "customers",
    "bookings",
    "cancellations",
    "no_shows",
    "denied_boardings",
    "seats_sold",
    "distance_sold",
)
SALES, REFUNDS, DENIED_COST, CUSTOMERS, BOOKINGS, CANCELLATIONS, NO_SHOWS, DENIED, SEATS_SOLD, DISTANCE_SOLD = range(10)
PRODUCT_COUNTS = ("bookings", "cancellations", "no_shows", "denied_boardings", "takings")
BOOKED, CANCELLED, ABSENT, BUMPED, TAKINGS = range(5)
SEGMENT_TAKINGS, SEGMENT_BUMPED = len(OUTCOMES), len(OUTCOMES) + 1

TIME_BINS = 30
PROFILED = 50
"""Availability and seat prices over time come from the replications below this number."""


class Tally(NamedTuple):
    """`totals` has a row for each replication. The rest are whole numbers summed over replications."""

    totals: Floats
    product: Ints
    segment: Ints
    """By segment: the count of each outcome, then takings and denied boardings."""
    leg: Ints
    """By leg: seats flown, and departures that left full."""
    pace: Ints
    """Bookings by time bin and class."""
    shoppers: Ints
    """By market and time bin. This and the next two are empty unless a profiled replication is among those played."""
    shown: Ints
    """By market-and-class and time bin: shoppers who found the class open."""
    seat_prices: Ints
    """By leg and time bin: the sum of the prices that shoppers met, and their count."""


def new_tally(marketplace: Marketplace, first: int, last: int) -> Tally:
    """Zeros for replications `first` up to `last`."""

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    legs, profiled = len(marketplace.capacity), first < PROFILED
    return Tally(
        totals=np.zeros((last - first, len(TOTALS))),
        product=zeros(len(marketplace.fare), len(PRODUCT_COUNTS)),
        segment=zeros(len(marketplace.market), len(OUTCOMES) + 2),
        leg=zeros(legs, 2),
        pace=zeros(TIME_BINS, int(marketplace.network.fare_class.max()) + 1),
        shoppers=zeros((int(marketplace.true_market.max()) + 1) * profiled, TIME_BINS),
        shown=zeros((int(marketplace.market_class.max()) + 1) * profiled, TIME_BINS),
        seat_prices=zeros(legs * profiled, TIME_BINS, 2),
    )


def combine(parts: list[Tally]) -> Tally:
    """The tally of consecutive ranges of replications."""
    sums = [[array for array in arrays if len(array)] or [arrays[0]] for arrays in list(zip(*parts, strict=True))[1:]]
    return Tally(np.concatenate([part.totals for part in parts]), *(sum(arrays[1:], arrays[0]) for arrays in sums))


def net_revenue(totals: Floats) -> Floats:
    """Sales less refunds and the cost of denied boardings."""
    return totals[..., SALES] - totals[..., REFUNDS] - totals[..., DENIED_COST]
