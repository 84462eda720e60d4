"""Leg DPs that face the other legs' seat prices as they really vary, by time and from one departure to the next.

For each stage of the horizon there is a sample of seat prices from practice departures, and a leg's gain curve is its
mean over that sample.
"""

from typing import NamedTuple

import numpy as np

from booksim.jit import allow_interrupt, inline, threaded_kernel, view
from booksim.model.arrays import Floats, grouped
from booksim.model.blocks import Choices
from booksim.model.network import Network, legs_of_market
from booksim.model.problem import Problem
from booksim.optimize.dynamic import leg_dp
from booksim.optimize.dynamic.envelopes import NO_PARTNER, Tracer, new_tracer, price_other_legs, trace_envelope
from booksim.optimize.dynamic.gain_curves import (
    GRID,
    GainCurves,
    GridDemand,
    Stages,
    Views,
    add_hinges,
    empty_demand,
    gain_curves,
    leg_views,
    on_curve,
    sales_rates,
)
from booksim.optimize.dynamic.leg_dp import LEGS_A_PIECE, Stepping, steps_for
from booksim.optimize.dynamic.price_table import PriceTable, empty_table, row_time, store_row
from booksim.optimize.offer_sets.gains import Workspace, workspace
from booksim.optimize.side_by_side import side_by_side

SALES_A_STEP = 2 * leg_dp.SALES_A_STEP
"""Steps are twice as long as in the plain leg DPs, since a search solves these many times over."""


class PriceSample(NamedTuple):
    """Seat prices that practice departures met.

    Attributes:
        prices: By stage, departure and leg, in money.
        draws: Over how many of the departures each block's gain is averaged.
    """

    prices: Floats
    draws: int


@view
def drawn_prices(sample: PriceSample, stage: int, block: int, draw: int) -> Floats:
    """By leg, the prices of one draw. Each block starts at its own place, so a few draws apiece cover the sample."""
    departure = (block * sample.draws + draw) % sample.prices.shape[1]
    prices: Floats = sample.prices[stage, departure]
    return prices


def sampled_curves(problem: Problem, stages: Stages, sample: PriceSample) -> GainCurves:
    """Each leg's mean gains, with the other legs' seat prices drawn from `sample`."""
    network = problem.network
    views = leg_views(problem, stages)
    demand = empty_demand(problem, stages, network.route, network.fare[problem.route_product])
    leg_start, by_leg = grouped(views.leg, len(problem.leg_ids))

    def sample_piece(tracing: tuple[Workspace, Tracer], legs: slice) -> None:
        own_views = Views._make(part[by_leg[leg_start[legs.start] : leg_start[legs.stop]]] for part in views)
        _sample_demand(network, problem.choices, *tracing, own_views, sample, demand)

    side_by_side(sample_piece, lambda: (workspace(problem), new_tracer(problem)), len(problem.leg_ids), LEGS_A_PIECE)
    return gain_curves(demand)


@threaded_kernel
def _sample_demand(
    network: Network,
    choices: Choices,
    work: Workspace,
    tracer: Tracer,
    views: Views,
    sample: PriceSample,
    demand: GridDemand,
) -> None:
    for at in range(len(views.leg)):
        leg = views.leg[at]
        block = views.block[at]
        stage = views.stage[at]
        market = choices.blocks.market[block]
        has_other_legs = len(legs_of_market(network, market)) > 1
        draws = sample.draws if has_other_legs else 1
        for draw in range(draws):
            price_other_legs(network, market, drawn_prices(sample, stage, block, draw), leg, NO_PARTNER, tracer)
            envelope = trace_envelope(network, choices, work, block, tracer)
            add_hinges(tracer, envelope.hinges, views.rate[at] / draws, demand.top[leg], demand.sales[leg, stage])


def solve_on_curves(problem: Problem, stages: Stages, curves: GainCurves, refinement: int = 1) -> PriceTable:
    """Every leg's DP. With Poisson arrivals, `refinement` multiplies the steps."""
    rates = sales_rates(curves)
    table = empty_table(problem, demand=rates @ np.diff(stages.edges))
    stepping = Stepping(stages.edges, problem.per_period, refinement)
    most_seats = int(table.width.max())

    def solve_piece(scratch: Floats, legs: slice) -> None:
        _solve(table, curves, rates, stepping, scratch, legs.start, legs.stop)

    side_by_side(solve_piece, lambda: np.zeros((2, most_seats)), len(problem.leg_ids), LEGS_A_PIECE)
    return table


@threaded_kernel
def _solve(
    table: PriceTable, curves: GainCurves, rates: Floats, stepping: Stepping, scratch: Floats, first: int, end: int
) -> None:
    """Fill in `table` for the legs from `first` up to `end`. The two rows of `scratch` hold prices by seat."""
    midpoint = scratch[1]
    edges = stepping.edges
    horizon = edges[-1]
    for leg in range(first, end):
        prices = scratch[0, : table.width[leg]]
        for seat in range(len(prices)):
            prices[seat] = 0.0
        to_grid = GRID / curves.top[leg]
        time = horizon
        stage = len(edges) - 2
        for row in range(1, table.rows[leg]):
            target = row_time(table, leg, row, horizon, stepping.per_period)
            while time > target:
                if time <= edges[stage]:
                    stage -= 1
                curve = curves.gains[leg, stage]
                until = max(target, edges[stage])
                span = time - until
                if stepping.per_period:
                    steps = int(span)
                else:
                    steps = stepping.refinement * steps_for(span * rates[leg, stage] / SALES_A_STEP)
                step = span / steps
                for _ in range(steps):
                    allow_interrupt()
                    if stepping.per_period:
                        _step_back(curve, to_grid, prices, prices, step, prices)
                    else:
                        _step_back(curve, to_grid, prices, prices, 0.5 * step, midpoint)
                        _step_back(curve, to_grid, prices, midpoint, step, prices)
                time = until
            store_row(table, leg, row, prices)


@inline
def _step_back(curve: Floats, to_grid: float, prices: Floats, read_at: Floats, step: float, result: Floats) -> None:
    """Write `prices` with `step` more time to go into `result`. They grow as fast as they would at `read_at`."""
    gain_below = 0.0
    for seat in range(len(prices)):
        gain = on_curve(curve, read_at[seat] * to_grid)
        result[seat] = prices[seat] + step * (gain - gain_below)
        gain_below = gain
