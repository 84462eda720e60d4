"""Seat prices by leg, seats left and time: the table that the leg DPs fill in and the rules read."""

import functools
import math
from typing import NamedTuple

import numpy as np

from booksim.jit import Reference, bind, inline, kernel, prefetch
from booksim.model.arguments import check_time, numbers, seats_by_leg
from booksim.model.arrays import Floats, Ints, starts, without_noise
from booksim.model.problem import Problem

TABLE_ENTRIES = 24_000_000
"""Beyond this many prices in all, tables are kept on a coarser grid of times and read by interpolation."""
FEWEST_ROWS = 16
"""A leg may have this many rows of time even where that passes `TABLE_ENTRIES`."""
ROWS_A_SALE = 4
USUAL_ROWS = 200
"""With Poisson arrivals, a leg has `ROWS_A_SALE` rows for each expected sale, and this many at least if they fit."""
AMPLE_DEVIATIONS = 8
AMPLE_EXTRA_SEATS = 12
"""Poisson demand all but never passes its mean by `AMPLE_DEVIATIONS` standard deviations and this many seats."""
PRICES_A_CACHE_LINE = 8


class PriceTable(NamedTuple):
    """Seat prices by leg, seats left and time to go. `prices_at` reads them.

    Attributes:
        start: By leg, where its prices begin in `prices`.
        width: By leg, the seats that have a price of their own. More seats than that share the last.
        rows: By leg, the times that have prices of their own. Row 0 has no time to go, and prices between two rows
            are interpolated.
        density: By leg, in rows a time unit.
        last_sale: The time from which time to go is counted. It is the horizon, or with arrivals per period the last
            period, since a sale is weighed against the periods after its own.
        prices: In money, flat: by leg, then by seats left from 1 up, then by row.
    """

    start: Ints
    width: Ints
    rows: Ints
    density: Floats
    last_sale: float
    # Single precision would not do: prices often leave two offer sets equally good, and its rounding would choose.
    prices: Floats


def fixed_prices(prices: Floats) -> PriceTable:
    """A table that gives one price for each leg, whatever the time and the seats left.

    Args:
        prices: By leg, in money.

    Returns:
        A table that holds a copy of the prices.
    """
    start, width, rows, density = _one_price_each(len(prices))
    return PriceTable(start, width, rows, density, last_sale=0.0, prices=np.array(prices, np.float64))


@functools.lru_cache(4)
def _one_price_each(legs: int) -> tuple[Ints, Ints, Ints, Floats]:
    """The start, width, rows and density of fixed prices. They are shared, since every re-solve asks for them."""
    return np.arange(legs), np.ones(legs, np.int64), np.ones(legs, np.int64), np.zeros(legs)


def blend(table: PriceTable, prices: Floats, beta: float) -> PriceTable:
    """Mix a table's prices with a fixed price for each leg.

    Args:
        table: Prices by leg, seats left and time.
        prices: By leg, in money.
        beta: The weight of the table, from 0 to 1. The fixed prices have the rest.

    Returns:
        A table of the same shape, which is `table` itself if `beta` is 1.

    Raises:
        ValueError: If `prices` is not one number for each leg.
    """
    prices = numbers("prices", prices, len(table.start), "leg")
    if beta == 1:
        return table
    fixed = np.repeat((1 - beta) * prices, table.width * table.rows)
    return table._replace(prices=beta * table.prices + fixed)


def prices_at(table: PriceTable, seats: Ints, time: float) -> Floats:
    """The price of every leg's next seat.

    Args:
        table: Prices by leg, seats left and time.
        seats: By leg, the seats left. A leg with none has the price of its last seat.
        time: Since sales opened, in the scenario's time units.

    Returns:
        By leg, in money.

    Raises:
        ValueError: If `seats` is not one count for each leg, or `time` is not a time.
    """
    check_time(time)
    seats = seats_by_leg(seats, len(table.start)).astype(np.int64)
    prices = np.zeros(len(seats))
    arguments = Reference(table), seats, float(time), prices
    bind(_look_up_all, *arguments)(*arguments)  # which is quicker, for controllers that ask at every review
    return prices


@kernel
def _look_up_all(table: PriceTable, seats: Ints, time: float, prices: Floats) -> None:
    for leg in range(len(seats)):
        prices[leg] = look_up(table, leg, seats[leg], time)


@inline
def _fetch_later_prices(table: PriceTable, leg: int, entry: int) -> None:
    """A table outgrows the cache. The next look is a few rows on, at these seats or after a sale at one fewer."""
    prefetch(table.prices, entry - PRICES_A_CACHE_LINE)
    after_sale = entry - table.rows[leg]
    prefetch(table.prices, after_sale - 1)
    prefetch(table.prices, after_sale - 1 - PRICES_A_CACHE_LINE)


@inline
def look_up(table: PriceTable, leg: int, seats: int, time: float) -> float:
    """The price of a leg's next seat."""
    place: float = max(table.last_sale - time, 0.0) * table.density[leg]
    row = int(place)
    seat = min(max(seats, 1), table.width[leg]) - 1
    at = table.start[leg] + seat * table.rows[leg] + row
    _fetch_later_prices(table, leg, at)
    entry = np.uint64(at)  # which spares Numba's test for a negative index
    price = float(table.prices[entry])
    if place == row:
        return price
    next_price = float(table.prices[entry + np.uint64(1)])
    return price + (place - row) * (next_price - price)


def ample_seats(demand: Floats, largest_party: int) -> Floats:
    """More seats than Poisson arrivals with these mean passengers will ever take."""
    seats: Floats = demand + AMPLE_DEVIATIONS * np.sqrt(demand * largest_party) + AMPLE_EXTRA_SEATS * largest_party
    return seats


def last_sale_time(problem: Problem) -> float:
    """The time from which a DP's table counts time to go."""
    return problem.horizon - 1 if problem.per_period else problem.horizon


def empty_table(problem: Problem, demand: Floats) -> PriceTable:
    """A table of zeros that is large enough for legs with at most this much expected demand."""
    horizon = problem.horizon
    width = np.clip(problem.seats, 1, np.ceil(ample_seats(demand, problem.largest_party))).astype(np.int64)
    affordable_rows = max(TABLE_ENTRIES // int(width.sum()), FEWEST_ROWS)
    if problem.per_period:
        periods_a_row = math.ceil(horizon / affordable_rows)
        spacing = np.full(len(demand), float(periods_a_row))
    else:
        wanted_rows = np.ceil(without_noise(ROWS_A_SALE * demand))
        spacing = horizon / np.clip(wanted_rows, min(USUAL_ROWS, affordable_rows), affordable_rows)
    intervals = np.ceil(horizon / spacing - 1e-9).astype(np.int64)  # rounding error must not add one
    rows = intervals + 2  # one at each end of every interval, and a spare for interpolation to read
    start = starts(width * rows)
    return PriceTable(start[:-1], width, rows, 1 / spacing, last_sale_time(problem), np.zeros(start[-1]))


@inline
def row_time(table: PriceTable, leg: int, row: int, horizon: float, per_period: bool) -> float:
    """The time whose values a row holds."""
    time: float = max(horizon - row / table.density[leg], 0.0)
    return float(round(time)) if per_period else time


@inline
def store_row(table: PriceTable, leg: int, row: int, prices: Floats) -> None:
    """Write one row of a leg's prices, which are by seat."""
    for seat in range(table.width[leg]):
        table.prices[table.start[leg] + seat * table.rows[leg] + row] = prices[seat]
