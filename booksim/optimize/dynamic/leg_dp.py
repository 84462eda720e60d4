"""A dynamic program for each leg, giving seat prices by time and seats left (Bront et al., section 5)."""

import functools
import math
from typing import NamedTuple

import numpy as np

from booksim.activity import doing
from booksim.jit import allow_interrupt, inline, kernel
from booksim.model.arguments import check_time, numbers, seats_by_leg
from booksim.model.arrays import Floats, Ints, starts, totals, without_noise
from booksim.model.problem import Problem
from booksim.optimize.dynamic.envelopes import Hinges, choice_hinges
from booksim.optimize.programs.cdlp import solve_cdlp

TABLE_ENTRIES = 24_000_000
"""Beyond this many prices in all, tables are kept on a coarser grid of times and read by interpolation."""
SALES_A_STEP = 0.25
"""With Poisson arrivals, a step of the second-order scheme holds at most this many expected sales."""
REFINEMENT = 4
"""A bound is worked out again with this many times the steps."""


class PriceTable(NamedTuple):
    """Seat prices by leg, seats left and time to go."""

    start: Ints
    width: Ints
    """By leg: the seats that have a price of their own. More seats than that share the last."""
    rows: Ints
    density: Floats
    """By leg: rows a time unit."""
    last_sale: float
    """Time to go is counted from here: per period, a sale is weighed against the periods after its own."""
    prices: Floats
    """Single precision would not do: prices often leave two offer sets equally good, and its rounding would choose."""


class Decomposition(NamedTuple):
    """Leg DPs, with the expected earnings of each leg's seats."""

    table: PriceTable
    values: Floats


def fixed_prices(prices: Floats) -> PriceTable:
    """A table that gives one price for each leg, whatever the time and the seats left."""
    return PriceTable(*_one_price_each(len(prices)), 0.0, np.array(prices, np.float64))


@functools.lru_cache(4)
def _one_price_each(legs: int) -> tuple[Ints, Ints, Ints, Floats]:
    return np.arange(legs), np.ones(legs, np.int64), np.ones(legs, np.int64), np.zeros(legs)


def blend(table: PriceTable, prices: Floats, beta: float) -> PriceTable:
    """`beta` of the table's prices, and the rest of a fixed price for each leg."""
    prices = numbers("prices", prices, len(table.start), "leg")
    if beta == 1:
        return table
    fixed = np.repeat((1 - beta) * prices, table.width * table.rows)
    return table._replace(prices=beta * table.prices + fixed)


@inline
def look_up(table: PriceTable, leg: int, seats: int, time: float) -> float:
    """The price of a leg's next seat."""
    place = max(table.last_sale - time, 0.0) * table.density[leg]
    row = int(place)
    at = np.uint64(table.start[leg] + (min(max(seats, 1), table.width[leg]) - 1) * table.rows[leg] + row)
    price = float(table.prices[at])
    return price if place == row else price + (place - row) * (float(table.prices[at + np.uint64(1)]) - price)


def prices_at(table: PriceTable, seats: Ints, time: float) -> Floats:
    """The price of every leg's next seat. Raises ValueError unless there are seats for each leg."""
    check_time(time)
    seats = seats_by_leg(seats, len(table.start)).astype(np.int64)
    prices = np.zeros(len(seats))
    _look_up_all(table, seats, float(time), prices)
    return prices


@kernel
def _look_up_all(table: PriceTable, seats: Ints, time: float, prices: Floats) -> None:
    for leg in range(len(seats)):
        prices[leg] = look_up(table, leg, seats[leg], time)


def empty_table(problem: Problem, demand: Floats) -> PriceTable:
    """A table of zeros that is large enough for legs with at most this much expected demand."""
    horizon = problem.horizon
    width = np.clip(problem.seats, 1, np.ceil(demand + 8 * np.sqrt(demand) + 12)).astype(np.int64)
    affordable = max(TABLE_ENTRIES // int(width.sum()), 16)
    if problem.per_period:
        stride = np.full(len(demand), float(math.ceil(horizon / affordable)))
    else:
        stride = horizon / np.clip(np.ceil(without_noise(4 * demand)), min(200, affordable), affordable)
    rows = np.ceil(horizon / stride - 1e-9).astype(np.int64) + 2
    start = starts(width * rows)
    return PriceTable(start[:-1], width, rows, 1 / stride, horizon - problem.per_period, np.zeros(start[-1]))


@inline
def steps_for(least: float) -> int:
    """The whole number of steps above `least`, which rounding error may have left just under a whole number."""
    return int(least * (1 + 1e-9)) + 1


@inline
def row_time(table: PriceTable, leg: int, row: int, horizon: float, per_period: bool) -> float:
    """The time whose values a row holds."""
    time: float = max(horizon - row / table.density[leg], 0.0)
    return float(round(time)) if per_period else time


@doing("solving the leg DPs")
def solve_leg_dps(problem: Problem, hinges: Hinges, refinement: int = 1) -> Decomposition:
    """Solve every leg's DP for the demand in `hinges`. With Poisson arrivals, `refinement` multiplies the steps.

    Raises ValueError for hinges that are not of this problem.
    """
    legs, blocks = len(problem.leg_ids), problem.choices.blocks
    hinges = hinges.checked(problem)
    order = np.lexsort((-hinges.fare, hinges.leg))
    block = hinges.block[order]
    table = empty_table(problem, totals(hinges.leg, hinges.share * problem.block_demand()[hinges.block], legs))
    first = starts(np.bincount(hinges.leg, minlength=legs))
    spans = np.stack([hinges.fare[order], hinges.share[order], blocks.begins[block], blocks.ends[block]], axis=1)
    values, scratch = np.zeros(legs), np.zeros((5, max(int(table.width.max()), int(np.diff(first).max())) + 2))
    _solve(
        table,
        first,
        spans,
        blocks.market[block],
        problem.edges,
        problem.market_rates,
        problem.per_period,
        refinement,
        scratch,
        values,
    )
    return Decomposition(table, np.where(problem.seats > 0, values, 0.0))


@inline
def _gains(
    prices: Floats, width: int, hinges: Floats, count: int, rate: Floats, earning: Floats, change: Floats
) -> None:
    """How fast each seat's price grows with time to go. `rate` and `earning` add up over hinges, dearest first."""
    paying, below = 0, 0.0
    for seat in range(width):
        while paying < count and hinges[paying, 0] > prices[seat]:
            paying += 1
        while paying > 0 and hinges[paying - 1, 0] <= prices[seat]:
            paying -= 1
        gain = earning[paying] - rate[paying] * prices[seat]
        change[seat] = gain - below
        below = gain


@kernel
def _solve(
    table: PriceTable,
    first: Ints,
    spans: Floats,
    market: Ints,
    edges: Floats,
    rates: Floats,
    per_period: bool,
    refinement: int,
    scratch: Floats,
    values: Floats,
) -> None:
    prices, trial, change, rate, earning = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for leg in range(len(values)):
        hinges, count, width = spans[first[leg] : first[leg + 1]], first[leg + 1] - first[leg], table.width[leg]
        for seat in range(width):
            prices[seat] = 0.0
        time, piece = edges[-1], len(edges) - 1
        for row in range(1, table.rows[leg]):
            target = row_time(table, leg, row, edges[-1], per_period)
            while time > target:
                if time <= edges[piece]:
                    piece -= 1
                    for hinge in range(count):
                        inside = hinges[hinge, 2] <= edges[piece] < hinges[hinge, 3]
                        arriving = hinges[hinge, 1] * rates[piece, market[first[leg] + hinge]] if inside else 0.0
                        rate[hinge + 1] = rate[hinge] + arriving
                        earning[hinge + 1] = earning[hinge] + arriving * hinges[hinge, 0]
                until = max(target, edges[piece])
                steps = int(time - until)
                if not per_period:
                    steps = refinement * steps_for((time - until) * rate[count] / SALES_A_STEP)
                step = (time - until) / steps
                for _ in range(steps):
                    allow_interrupt()
                    _gains(prices, width, hinges, count, rate, earning, change)
                    if not per_period:
                        for seat in range(width):
                            trial[seat] = prices[seat] + 0.5 * step * change[seat]
                        _gains(trial, width, hinges, count, rate, earning, change)
                    for seat in range(width):
                        prices[seat] += step * change[seat]
                time = until
            for seat in range(width):
                table.prices[table.start[leg] + seat * table.rows[leg] + row] = prices[seat]
        for seat in range(width):
            values[leg] += prices[seat]


@doing("valuing each leg's demand")
def dual_hinges(problem: Problem) -> Hinges:
    """Each leg's demand, with the other legs' seats at the CDLP's duals."""
    return choice_hinges(problem, solve_cdlp(problem).seat_prices)


def _decompose(problem: Problem) -> Decomposition:
    return solve_leg_dps(problem, problem.once(dual_hinges))


def decompose(problem: Problem) -> Decomposition:
    """The leg DPs at the CDLP's duals, solved once and shared."""
    return problem.once(_decompose)


def value_ceiling(coarse: float, fine: float) -> float:
    """A DP's value with its error added, given what it came to with and without `REFINEMENT`.

    The error shrinks with the square of the step, so that of `fine` is about a fifteenth of the difference.
    """
    return fine + abs(fine - coarse) / REFINEMENT
