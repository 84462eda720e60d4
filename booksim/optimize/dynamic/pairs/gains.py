"""What two legs' shared markets earn as a function of both their seat prices."""

from typing import NamedTuple

import numpy as np

from booksim.jit import inline, threaded_kernel
from booksim.model.arrays import Flags, Floats, Ints
from booksim.model.blocks import Choices
from booksim.model.network import Network, legs_of_market, legs_of_product, products_of_market
from booksim.model.problem import Problem
from booksim.optimize.dynamic.envelopes import Tracer, price_other_legs, trace_envelope
from booksim.optimize.dynamic.gain_curves import GRID, GainCurves, Stages, add_hinges, gains_on_grid, on_curve
from booksim.optimize.dynamic.pairs.leg_pairs import Pair
from booksim.optimize.dynamic.sampled_leg_dp import PriceSample, drawn_prices
from booksim.optimize.offer_sets.gains import Workspace

FIRST_GRID = 48
SECOND_GRID = 96
"""Intervals of each leg's price where the two compete. Each of the first's costs an envelope, so it has fewer."""
THROUGH_DRAWS = 8
"""A through market needs one envelope a draw and not a grid of them, so it can afford this many times the draws."""
MEAN_DEPARTURES = 128
"""The most departures over which a partner's price is averaged, since each costs a pass over every curve."""


class PairGains(NamedTuple):
    """A pair's margins a time unit.

    Attributes:
        top: By leg of the pair, the price at the last point of its grids.
        alone: By leg of the pair, stage and grid point: its gain curve, less its mean part in the shared markets.
        through: By stage and the price of both seats together, on a grid up to the lower `top`.
        competing: By stage, the first leg's price and the second's. Where they never compete it has two rows of zeros.
    """

    top: Floats
    alone: Floats
    through: Floats
    competing: Floats


class _SharedCells(NamedTuple):
    """The cells of the markets that two `legs` share, as in `Stages`, and whether each is of a `through` market."""

    legs: Ints
    block: Ints
    stage: Ints
    rate: Floats
    through: Flags


class _PairDemand(NamedTuple):
    """The shared markets' hinges on the grids of `PairGains`, as sales a time unit.

    Attributes:
        top: By leg of the pair.
        through: By stage and the price of both seats.
        competing: By stage, the first leg's price and the second's. The hinges are in the second's price.
        floors: By stage and the first leg's price, the gain a time unit when the second leg sells nothing.
    """

    top: Floats
    through: Floats
    competing: Floats
    floors: Floats


def pair_gains(
    problem: Problem,
    pair: Pair,
    stages: Stages,
    curves: GainCurves,
    sample: PriceSample,
    work: Workspace,
    tracer: Tracer,
) -> PairGains:
    """The pair's gains, with any third leg's price drawn from `sample`."""
    cells = _shared_cells(problem, pair, stages)
    top = curves.top[cells.legs]
    stage_count = len(stages.edges) - 1
    first_points = 2 if pair.through.all() else FIRST_GRID + 1
    demand = _PairDemand(
        top,
        through=np.zeros((stage_count, GRID + 1)),
        competing=np.zeros((stage_count, first_points, SECOND_GRID + 1)),
        floors=np.zeros((stage_count, first_points)),
    )
    _sample_demand(problem.network, problem.choices, work, tracer, cells, sample, demand)

    competing = gains_on_grid(demand.competing, top[1] / SECOND_GRID) + demand.floors[:, :, None]
    without_either_leg = competing[:, -1:, -1:]
    gains = PairGains(
        top,
        alone=curves.gains[cells.legs],
        through=gains_on_grid(demand.through, top.min() / GRID),
        competing=competing - without_either_leg,
    )
    own_prices = np.ascontiguousarray(sample.prices[:, :MEAN_DEPARTURES, cells.legs])
    _take_out_means(gains, own_prices, np.zeros(first_points), np.zeros(SECOND_GRID + 1))
    return gains


def _shared_cells(problem: Problem, pair: Pair, stages: Stages) -> _SharedCells:
    market = problem.choices.blocks.market[stages.block]
    is_shared = np.isin(market, pair.markets)
    return _SharedCells(
        legs=np.array([pair.first, pair.second]),
        block=stages.block[is_shared],
        stage=stages.stage[is_shared],
        rate=stages.rate[is_shared],
        through=pair.through[np.searchsorted(pair.markets, market[is_shared])],
    )


@threaded_kernel
def _sample_demand(
    network: Network,
    choices: Choices,
    work: Workspace,
    tracer: Tracer,
    cells: _SharedCells,
    sample: PriceSample,
    demand: _PairDemand,
) -> None:
    """Fill in `demand`, from envelopes in the second leg's price."""
    first_leg = cells.legs[0]
    second_leg = cells.legs[1]
    first_top = demand.top[0]
    second_top = demand.top[1]
    for cell in range(len(cells.block)):
        block = cells.block[cell]
        stage = cells.stage[cell]
        market = choices.blocks.market[block]
        has_third_leg = len(legs_of_market(network, market)) > 2
        draws = sample.draws if has_third_leg else 1
        if cells.through[cell] and draws > 1:
            draws *= THROUGH_DRAWS
        rate = cells.rate[cell] / draws
        for draw in range(draws):
            price_other_legs(network, market, drawn_prices(sample, stage, block, draw), second_leg, first_leg, tracer)
            if cells.through[cell]:
                envelope = trace_envelope(network, choices, work, block, tracer)
                add_hinges(tracer, envelope.hinges, rate, min(first_top, second_top), demand.through[stage])
            else:
                for point in range(FIRST_GRID + 1):
                    envelope = trace_envelope(network, choices, work, block, tracer)
                    add_hinges(tracer, envelope.hinges, rate, second_top, demand.competing[stage, point])
                    demand.floors[stage, point] += rate * envelope.floor
                    _raise_price(network, market, first_leg, first_top / FIRST_GRID, tracer)


@inline
def _raise_price(network: Network, market: int, leg: int, rise: float, tracer: Tracer) -> None:
    """Take `rise` from the margin of each of the market's products on `leg`."""
    for product in products_of_market(network, market):
        for flown in legs_of_product(network, product):
            if flown == leg:
                tracer.margin[product] -= rise


@threaded_kernel
def _take_out_means(gains: PairGains, prices: Floats, by_first: Floats, by_second: Floats) -> None:
    """Take from each leg's curve what the shared markets add to it, at the other leg's sampled prices.

    `prices` are by stage, departure and leg of the pair. The scratch `by_first` and `by_second` hold the competing
    markets' mean gain on each leg's grid.
    """
    top = gains.top
    departures = prices.shape[1]
    to_through_grid = GRID / min(top[0], top[1])
    for stage in range(len(prices)):
        for point in range(len(by_first)):
            by_first[point] = _mean_on_curve(gains.competing[stage, point], prices[stage, :, 1], top[1])
        for point in range(len(by_second)):
            by_second[point] = _mean_on_curve(gains.competing[stage, :, point], prices[stage, :, 0], top[0])
        through = gains.through[stage]
        for side in range(2):
            competing = by_first if side == 0 else by_second
            for point in range(GRID + 1):
                price = point * top[side] / GRID
                shared = on_curve(competing, point * (len(competing) - 1) / GRID)
                for departure in range(departures):
                    both_seats = price + prices[stage, departure, 1 - side]
                    shared += on_curve(through, both_seats * to_through_grid) / departures
                gains.alone[side, stage, point] -= shared


@inline
def _mean_on_curve(curve: Floats, prices: Floats, top: float) -> float:
    """A curve's mean value at `prices`, if its grid ends at the price `top`."""
    intervals = len(curve) - 1
    mean = 0.0
    for at in range(len(prices)):
        mean += on_curve(curve, prices[at] * intervals / top) / len(prices)
    return mean
