"""A dynamic program for each leg, giving seat prices by time and seats left (Bront et al., section 5).

A party takes its seats together, at their mean price. Each of a block's hinges has the block's mix of sizes.
"""

from typing import NamedTuple

import numpy as np

from booksim.activity import doing
from booksim.jit import allow_interrupt, inline, threaded_kernel
from booksim.model.arrays import Floats, Ints, starts, totals
from booksim.model.blocks import shares_in_blocks
from booksim.model.problem import Problem
from booksim.optimize.dynamic.hinges import Hinges, choice_hinges
from booksim.optimize.dynamic.price_table import PriceTable, empty_table, row_time, store_row
from booksim.optimize.programs.cdlp import cdlp_seat_prices
from booksim.optimize.side_by_side import side_by_side

SALES_A_STEP = 0.25
"""With Poisson arrivals, a step of the second-order scheme holds at most this many expected sales."""
REFINEMENT = 4
"""A bound is worked out again with this many times the steps."""
ROUNDING = 1e-9
"""The share by which rounding error may have moved a count of steps off a whole number."""
LEGS_A_PIECE = 4
"""How many a thread takes at a time, which is some milliseconds of work."""


class Decomposition(NamedTuple):
    """The leg DPs' results.

    Attributes:
        table: Seat prices by leg, seats left and time.
        values: By leg, in money: what its seats are expected to earn from the opening of sales.
    """

    table: PriceTable
    values: Floats


class Stepping(NamedTuple):
    """How a DP steps back through time.

    Attributes:
        edges: The times between which demand is steady, from 0 to the horizon. No step crosses one.
        per_period: Whether a step is a period. Otherwise arrivals are Poisson, and steps follow the midpoint rule.
        refinement: With Poisson arrivals, a factor on the count of steps.
    """

    edges: Floats
    per_period: bool
    refinement: int


class _Demand(NamedTuple):
    """Hinges by leg and then dearest first, with when and where their shoppers come.

    Attributes:
        start: By leg, where its hinges begin, and then where the last leg's end.
        fare: By hinge, in money.
        share: By hinge, in sales a shopper.
        begins: By hinge, when its block begins.
        ends: By hinge, when its block ends.
        market: By hinge, its block's market.
        market_rates: By time slice and market, in shoppers a time unit.
        block: By hinge.
        party_shares: By block and size from 1 up, the share of its passengers who travel in such parties.
    """

    start: Ints
    fare: Floats
    share: Floats
    begins: Floats
    ends: Floats
    market: Ints
    market_rates: Floats
    block: Ints
    party_shares: Floats


class _Scratch(NamedTuple):
    """One leg's DP at one time.

    Attributes:
        prices: By seat.
        midpoint: By seat, the prices half a step on.
        growth: By seat, how fast its price grows with time to go.
        sales_rate: By size of party from 1 up and count of hinges, the seats that so many of the dearest sell in a
            time unit.
        revenue_rate: Likewise, what they earn.
    """

    prices: Floats
    midpoint: Floats
    growth: Floats
    sales_rate: Floats
    revenue_rate: Floats


def decompose(problem: Problem) -> Decomposition:
    """Solve each leg's DP, with the other legs' seats at the CDLP's duals.

    Args:
        problem: What to plan on.

    Returns:
        Seat prices in `table`, and in `values` what each leg's seats are expected to earn, both in money. They are
        solved once and shared by all who plan on `problem`, so do not change them.
    """
    return problem.once(_decompose)


def _decompose(problem: Problem) -> Decomposition:
    return solve_leg_dps(problem, problem.once(dual_hinges))


@doing("valuing each leg's demand")
def dual_hinges(problem: Problem) -> Hinges:
    """Each leg's demand, with the other legs' seats at the CDLP's duals."""
    return choice_hinges(problem, cdlp_seat_prices(problem))


@doing("solving the leg DPs")
def solve_leg_dps(problem: Problem, hinges: Hinges, refinement: int = 1) -> Decomposition:
    """Solve every leg's DP for the demand in `hinges`.

    Args:
        problem: What to plan on.
        hinges: Each leg's demand, as from `independent_hinges`.
        refinement: With Poisson arrivals, a factor on the count of time steps.

    Returns:
        Seat prices in `table`, and in `values` what each leg's seats are expected to earn, both in money.

    Raises:
        ValueError: If the hinges are not of this problem.
    """
    legs = len(problem.leg_ids)
    hinges = hinges.checked(problem)
    expected_sales = hinges.share * problem.block_demand()[hinges.block]
    table = empty_table(problem, totals(hinges.leg, expected_sales, legs))
    demand = _sorted_demand(problem, hinges)
    most_seats = int(table.width.max())
    most_hinges = int(np.diff(demand.start).max())
    stepping = Stepping(problem.edges, problem.per_period, refinement)
    values = np.zeros(legs)

    def new_scratch() -> _Scratch:
        return _Scratch(
            prices=np.zeros(most_seats),
            midpoint=np.zeros(most_seats),
            growth=np.zeros(most_seats),
            sales_rate=np.zeros((problem.largest_party, most_hinges + 1)),
            revenue_rate=np.zeros((problem.largest_party, most_hinges + 1)),
        )

    def solve_piece(scratch: _Scratch, piece: slice) -> None:
        _solve(table, demand, stepping, scratch, values, piece.start, piece.stop)

    side_by_side(solve_piece, new_scratch, legs, LEGS_A_PIECE)
    return Decomposition(table, np.where(problem.seats > 0, values, 0.0))


def value_ceiling(coarse: float, fine: float) -> float:
    """A DP's value with its error added, given what it came to without and with `REFINEMENT`.

    The error shrinks with the square of the step, so that of `fine` is about a fifteenth of the difference.
    """
    return fine + abs(fine - coarse) / REFINEMENT


def _sorted_demand(problem: Problem, hinges: Hinges) -> _Demand:
    blocks = problem.choices.blocks
    order = np.lexsort((-hinges.fare, hinges.leg))
    block = hinges.block[order]
    return _Demand(
        start=starts(np.bincount(hinges.leg, minlength=len(problem.leg_ids))),
        fare=hinges.fare[order],
        share=hinges.share[order],
        begins=blocks.begins[block],
        ends=blocks.ends[block],
        market=blocks.market[block],
        market_rates=problem.market_rates,
        block=block,
        party_shares=_party_shares(problem),
    )


def _party_shares(problem: Problem) -> Floats:
    blocks = problem.choices.blocks
    if problem.largest_party == 1:
        return np.ones((len(blocks.market), 1))
    return shares_in_blocks(blocks, problem.party_shares)


@inline
def steps_for(least: float) -> int:
    """The whole number of steps above `least`, which rounding error may have left just under a whole number."""
    return int(least * (1 + ROUNDING)) + 1


@threaded_kernel
def _solve(
    table: PriceTable, demand: _Demand, stepping: Stepping, scratch: _Scratch, values: Floats, first: int, end: int
) -> None:
    """Fill in `table` and `values` for the legs from `first` up to `end`, going back from departure on each."""
    edges = stepping.edges
    horizon = edges[-1]
    prices = scratch.prices
    for leg in range(first, end):
        fares = demand.fare[demand.start[leg] : demand.start[leg + 1]]
        seats = table.width[leg]
        for seat in range(seats):
            prices[seat] = 0.0
        time = horizon
        time_slice = len(edges) - 1
        for row in range(1, table.rows[leg]):
            target = row_time(table, leg, row, horizon, stepping.per_period)
            while time > target:
                if time <= edges[time_slice]:
                    time_slice -= 1
                    _add_up_demand(demand, leg, time_slice, edges[time_slice], scratch)
                until = max(target, edges[time_slice])
                span = time - until
                if stepping.per_period:
                    steps = int(span)
                else:
                    most_sales = 0.0
                    for row_of_size in range(len(scratch.sales_rate)):
                        most_sales += span * scratch.sales_rate[row_of_size, len(fares)]
                    steps = stepping.refinement * steps_for(most_sales / SALES_A_STEP)
                step = span / steps
                for _ in range(steps):
                    allow_interrupt()
                    _step_back(fares, seats, step, stepping.per_period, scratch)
                time = until
            store_row(table, leg, row, prices)
        for seat in range(seats):
            values[leg] += prices[seat]


@inline
def _add_up_demand(demand: _Demand, leg: int, time_slice: int, begins: float, scratch: _Scratch) -> None:
    """Set the leg's sales rates and revenue rates for the time slice that starts at `begins`."""
    first = demand.start[leg]
    for rank in range(demand.start[leg + 1] - first):
        hinge = first + rank
        sales = 0.0
        if demand.begins[hinge] <= begins < demand.ends[hinge]:
            sales = demand.share[hinge] * demand.market_rates[time_slice, demand.market[hinge]]
        for row in range(len(scratch.sales_rate)):
            of_size = sales * demand.party_shares[demand.block[hinge], row]
            scratch.sales_rate[row, rank + 1] = scratch.sales_rate[row, rank] + of_size
            scratch.revenue_rate[row, rank + 1] = scratch.revenue_rate[row, rank] + of_size * demand.fare[hinge]


@inline
def _step_back(fares: Floats, seats: int, step: float, per_period: bool, scratch: _Scratch) -> None:
    """Add `step` of time to go to the prices."""
    _find_growth(fares, seats, scratch.prices, scratch)
    if not per_period:
        for seat in range(seats):
            scratch.midpoint[seat] = scratch.prices[seat] + 0.5 * step * scratch.growth[seat]
        _find_growth(fares, seats, scratch.midpoint, scratch)
    for seat in range(seats):
        scratch.prices[seat] += step * scratch.growth[seat]


@inline
def _find_growth(fares: Floats, seats: int, prices: Floats, scratch: _Scratch) -> None:
    """Set `scratch.growth` at these prices: the leg's gain with each seat, less its gain with one seat fewer."""
    paying = 0  # the hinges with a fare above the price, which change little from one seat to the next
    gain_below = 0.0
    for seat in range(seats):
        price = prices[seat]
        paying = _count_above(fares, price, paying)
        gain = scratch.revenue_rate[0, paying] - scratch.sales_rate[0, paying] * price
        scratch.growth[seat] = gain - gain_below
        gain_below = gain
    for party in range(2, len(scratch.sales_rate) + 1):
        _add_party_growth(fares, seats, prices, party, scratch)


@inline
def _add_party_growth(fares: Floats, seats: int, prices: Floats, party: int, scratch: _Scratch) -> None:
    """Add to `scratch.growth` what parties of one size bring. They gain nothing where seats are too few."""
    paying = 0
    gain_below = 0.0
    cost = 0.0  # of the party's seats
    for seat in range(seats):
        cost += prices[seat]
        first_taken = seat + 1 - party
        if first_taken >= 0:
            price = cost / party
            paying = _count_above(fares, price, paying)
            gain = scratch.revenue_rate[party - 1, paying] - scratch.sales_rate[party - 1, paying] * price
            scratch.growth[seat] += gain - gain_below
            gain_below = gain
            cost -= prices[first_taken]


@inline
def _count_above(fares: Floats, price: float, guess: int) -> int:
    """How many of the falling `fares` are above `price`, found by walking from `guess`."""
    count = guess
    while count < len(fares) and fares[count] > price:
        count += 1
    while count > 0 and fares[count - 1] <= price:
        count -= 1
    return count
