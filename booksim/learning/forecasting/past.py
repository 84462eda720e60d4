"""What an airline has seen of its last departures, by review period."""

from collections.abc import Sequence
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from booksim.jit import inline, kernel
from booksim.learning.history import History, Stretches
from booksim.learning.sales import CLOSED, Booked, Changes, Sales
from booksim.learning.sales_rows import rows_of
from booksim.model.arrays import Flags, Floats, Ints, floats, grouped, totals
from booksim.model.problem import Problem
from booksim.model.schema.learning import Learning

USUAL_PERIODS = 10
"""If the scenario has no reviews."""


class Periods(NamedTuple):
    """One departure, by product and period."""

    bookings: Floats
    at_lowest: Floats
    cancellations: Floats
    no_shows: Floats
    open: Floats
    closed_at_end: Flags


class Departure(NamedTuple):
    """One airline's record of one departure."""

    sales: Sales
    periods: Periods
    parties: Ints
    """How many bookings were for nobody, one passenger, two and so on."""
    has_attrition: bool


def period_edges(problem: Problem) -> Floats:
    """From 0 to the horizon: the scenario's reviews, and the times at which fare rules end a product's sales."""
    return np.unique([*problem.review_times(None, USUAL_PERIODS), *problem.network.closes, problem.horizon])


class Past:
    """An airline's own sales in its last departures, the oldest first. Treat it as read-only.

    Attributes:
        problem: The airline's legs, products and fare rules, with no demand.
        edges: Of the periods, as times since sales opened, from 0 to the horizon.
        settings: The scenario's `learning`.
        so_far: How many departures the trial has had, with those that are no longer kept.
        contested: By market of `problem`: whether a rival sells there too, as anyone can see from the timetables.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Learning,
        departures: Sequence[Departure],
        so_far: int = 0,
        contested: Flags | None = None,
    ) -> None:
        self.problem = problem
        self.edges: Floats = problem.once(period_edges)
        self.settings = settings
        self.so_far = max(so_far, len(departures))
        self.contested = np.zeros(len(problem.market_ids), np.bool_) if contested is None else contested
        self._departures = departures

    def __len__(self) -> int:
        return len(self._departures)

    @cached_property
    def bookings(self) -> Floats:
        """By departure, product and period: passengers, also if they cancelled later."""
        return np.array([departure.periods.bookings for departure in self._departures])

    @cached_property
    def at_lowest(self) -> Floats:
        """Those of `bookings` that were made while no lower fare was open on the same itinerary."""
        return np.array([departure.periods.at_lowest for departure in self._departures])

    @cached_property
    def cancellations(self) -> Floats:
        """Those of `bookings` that were cancelled later."""
        return np.array([departure.periods.cancellations for departure in self._departures])

    @cached_property
    def no_shows(self) -> Floats:
        """Those of `bookings` that did not show up."""
        return np.array([departure.periods.no_shows for departure in self._departures])

    @cached_property
    def open(self) -> Floats:
        """Like `bookings`: the share of the period for which the product was on sale."""
        return np.array([departure.periods.open for departure in self._departures])

    @cached_property
    def cut_short(self) -> Flags:
        """Like `bookings`: whether the product was closed at the period's end, though the fare rules allowed it."""
        return np.array([departure.periods.closed_at_end for departure in self._departures]) & self.allowed

    @cached_property
    def allowed(self) -> Flags:
        """By product and period: whether the fare rules allow a sale."""
        return self.problem.network.closes[:, None] > self.edges[:-1]

    @cached_property
    def parties(self) -> Floats:
        """The shares of the bookings that were for one passenger, two and so on."""
        counts = [departure.parties[1:] for departure in self._departures]
        if max(map(len, counts)) == 1:
            return np.ones(1)
        by_size = floats(map(sum, zip_longest(*counts, fillvalue=0)))
        return by_size / float(by_size.sum())

    @property
    def has_attrition(self) -> bool:
        """Whether anybody cancelled or stayed away."""
        return any(departure.has_attrition for departure in self._departures)

    def history(self) -> History:
        """The same departures as `booksim history` would write them, with a stretch for each change in a market."""
        problem = self.problem
        market = problem.network.market
        parts = []
        stretches = []
        so_far = 0
        for number, (sales, *_) in enumerate(self._departures):
            rows = rows_of(sales, market, self.edges[:-1])
            used, stretch = np.unique(rows.stretch, return_inverse=True)
            before = problem.horizon - rows.edges
            stretches.append((np.full(len(used), number), rows.edge_market[used], before[used], before[used + 1]))
            booked = sales.booked
            counts = [
                totals(rows.booking_row, booked.party * among, len(stretch))
                for among in (True, booked.cancelled_at < np.inf, booked.is_no_show)
            ]
            parts.append((so_far + stretch, rows.product, rows.price, *counts))
            so_far += len(used)
        stretch, product, price, bookings, cancellations, no_shows = map(np.concatenate, zip(*parts, strict=True))
        return History(
            source="the past departures",
            is_timed=True,
            departure_ids=[str(number) for number in range(len(self))],
            market_ids=problem.market_ids,
            product_ids=problem.product_ids,
            product_market=market,
            stretches=Stretches._make(map(np.concatenate, zip(*stretches, strict=True))),
            stretch=stretch,
            product=product,
            bookings=bookings,
            open=np.ones(len(product)),
            price=price,
            cancellations=cancellations,
            no_shows=no_shows,
        )


class _Ladders(NamedTuple):
    """Each itinerary's products."""

    itinerary: Ints
    start: Ints
    products: Ints
    fare: Floats


def _ladders(problem: Problem) -> _Ladders:
    itinerary = problem.network.itinerary
    return _Ladders(itinerary, *grouped(itinerary, itinerary.max() + 1), problem.supply.fare)


def departure_of(problem: Problem, sales: Sales) -> Departure:
    """`sales` are the airline's own, by the product numbers of its `problem`."""
    edges = problem.once(period_edges)
    shape = len(problem.product_ids), len(edges) - 1
    sums = np.zeros((len(Periods._fields) - 1, *shape))
    periods = Periods._make([*sums, np.ones(shape, np.bool_)])
    change_start, order = grouped(sales.changes.product, shape[0])
    changes = Changes._make(column[order] for column in sales.changes)
    _add_open_times(changes, change_start, edges, periods)
    _add_bookings(sales.booked, sales.per_period, changes, change_start, problem.once(_ladders), edges, periods)
    has_attrition = bool(periods.cancellations.any() or periods.no_shows.any())
    return Departure(sales, periods, np.bincount(sales.booked.party, minlength=2), has_attrition)


@kernel
def _add_open_times(changes: Changes, change_start: Ints, edges: Floats, periods: Periods) -> None:
    """`changes` are in order of product."""
    for product in range(len(change_start) - 1):
        for change in range(change_start[product], change_start[product + 1]):
            if changes.price[change] == CLOSED:
                continue
            opens = changes.time[change]
            closes = changes.time[change + 1] if change + 1 < change_start[product + 1] else edges[-1]
            for period in range(len(edges) - 1):
                begins = edges[period]
                ends = edges[period + 1]
                periods.open[product, period] += max(min(closes, ends) - max(opens, begins), 0.0) / (ends - begins)
                if opens < ends <= closes:
                    periods.closed_at_end[product, period] = False


@inline
def _was_open(changes: Changes, change_start: Ints, product: int, time: float) -> bool:
    """Just before `time`."""
    is_open = False
    for change in range(change_start[product], change_start[product + 1]):
        if changes.time[change] < time:
            is_open = changes.price[change] != CLOSED
    return is_open


@kernel
def _add_bookings(
    booked: Booked,
    per_period: bool,
    changes: Changes,
    change_start: Ints,
    ladders: _Ladders,
    edges: Floats,
    periods: Periods,
) -> None:
    period = 0
    for booking in range(len(booked.product)):
        product = booked.product[booking]
        party = booked.party[booking]
        while booked.time[booking] >= edges[period + 1]:
            period += 1
        booked_by = booked.time[booking] + 1 if per_period else booked.time[booking]
        itinerary = ladders.itinerary[product]
        is_lowest = True
        for other in ladders.products[ladders.start[itinerary] : ladders.start[itinerary + 1]]:
            if ladders.fare[other] < ladders.fare[product] and _was_open(changes, change_start, other, booked_by):
                is_lowest = False
        periods.bookings[product, period] += party
        periods.at_lowest[product, period] += party if is_lowest else 0
        periods.cancellations[product, period] += party if booked.cancelled_at[booking] < np.inf else 0
        periods.no_shows[product, period] += party if booked.is_no_show[booking] else 0
