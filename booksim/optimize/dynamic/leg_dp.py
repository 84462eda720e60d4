"""A dynamic program for each leg, giving seat prices by time and seats left (Bront et al., section 5)."""

from typing import NamedTuple

import numpy as np

from booksim.activity import doing
from booksim.jit import allow_interrupt, inline, kernel
from booksim.model.arrays import Floats, Ints, starts, totals
from booksim.model.problem import Problem
from booksim.optimize.dynamic.envelopes import Hinges, choice_hinges
from booksim.optimize.dynamic.price_table import PriceTable, empty_table, row_time
from booksim.optimize.programs.cdlp import solve_cdlp

SALES_A_STEP = 0.25
"""With Poisson arrivals, a step of the second-order scheme holds at most this many expected sales."""
REFINEMENT = 4
"""A bound is worked out again with this many times the steps."""


class Decomposition(NamedTuple):
    """Leg DPs, with the expected earnings of each leg's seats."""

    table: PriceTable
    values: Floats


@inline
def steps_for(least: float) -> int:
    """The whole number of steps above `least`, which rounding error may have left just under a whole number."""
    return int(least * (1 + 1e-9)) + 1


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
