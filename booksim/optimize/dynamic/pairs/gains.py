"""What two legs' shared markets earn as a function of both their seat prices."""

from typing import NamedTuple

import numpy as np

from booksim.jit import kernel
from booksim.model.arrays import Flags, Floats, Ints, gather, owners
from booksim.model.blocks import Choices
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.dynamic.envelopes import Tracer, new_tracer, price_other_legs, trace_envelope
from booksim.optimize.dynamic.sampled_leg_dp import GRID, Curves, Stages, add_hinges, from_hinges, on_curve
from booksim.optimize.offer_sets.gains import Workspace, workspace

ROWS, COLUMNS = 48, 96
"""The grid of the first leg's price and of the second's, in markets where the two legs compete."""


class Pair(NamedTuple):
    """Two legs, the markets that they share, and in which of those every product takes both legs or neither."""

    first: int
    second: int
    markets: Ints
    through: Flags
    traffic: float
    """Expected sales that tie the two together."""


class PairGains(NamedTuple):
    """Margins a time unit, by stage and grid point."""

    alone: Floats
    """By leg of the pair: its curve, less its mean part in the shared markets."""
    through: Floats
    """By the price of both seats together."""
    competing: Floats
    """By the first leg's price and the second's."""


def find_pairs(problem: Problem) -> list[Pair]:
    """Every two legs that share a market with demand."""
    network, demand = problem.network, problem.open_demand()
    busy = problem.market_rates.any(axis=0)
    found: dict[tuple[int, int], list[tuple[int, bool, float]]] = {}
    for market in np.flatnonzero(busy).tolist():
        members = problem.members(market)
        picked, entries = gather(network.route_start, members)
        legs, slot = np.unique(network.route[entries], return_inverse=True)
        uses = np.zeros((len(legs), len(members)))
        uses[slot, owners(picked)] = 1
        weight = demand[members] + 0.1 * demand[members].mean()
        both, count = (uses * weight) @ uses.T, uses @ uses.T
        for a, b in zip(*np.triu_indices(len(legs), 1), strict=True):
            rivalry = (both[a, a] - both[a, b]) * (both[b, b] - both[a, b]) / (weight.sum() or 1.0)
            through = count[a, a] == count[a, b] == count[b, b]
            found.setdefault((int(legs[a]), int(legs[b])), []).append((market, through, both[a, b] + rivalry))
    return [
        Pair(*legs, np.array([row[0] for row in rows]), np.array([row[1] for row in rows]), sum(row[2] for row in rows))
        for legs, rows in found.items()
    ]


def pair_gains(problem: Problem, pair: Pair, stages: Stages, curves: Curves, sample: Floats, draws: int) -> PairGains:
    """The pair's gains, with any third leg's price averaged over `draws` departures of `sample`."""
    count, market = len(stages.edges) - 1, problem.choices.blocks.market[stages.block]
    cells = np.flatnonzero(np.isin(market, pair.markets))
    is_through = pair.through[np.searchsorted(pair.markets, market[cells])]
    legs = np.array([pair.first, pair.second])
    top, rows = curves.top[legs], 2 if pair.through.all() else ROWS + 1
    through, competing, floors = (
        np.zeros((count, GRID + 1)),
        np.zeros((count, rows, COLUMNS + 1)),
        np.zeros((count, rows)),
    )
    scratch = problem.once(workspace), problem.once(new_tracer)
    _sample(
        problem.network,
        problem.choices,
        *scratch,
        stages,
        cells,
        is_through,
        legs,
        top,
        sample,
        draws,
        through,
        competing,
        floors,
    )
    competing = from_hinges(competing, top[1] / COLUMNS) + floors[:, :, None]
    gains = PairGains(curves.gains[legs], from_hinges(through, top.min() / GRID), competing - competing[:, -1:, -1:])
    _take_out_means(gains, top, np.ascontiguousarray(sample[:, :128, legs]), np.zeros((2, max(ROWS, COLUMNS) + 1)))
    return gains


@kernel
def _sample(
    network: Network,
    choices: Choices,
    work: Workspace,
    tracer: Tracer,
    stages: Stages,
    cells: Ints,
    is_through: Flags,
    legs: Ints,
    top: Floats,
    sample: Floats,
    draws: int,
    through: Floats,
    competing: Floats,
    floors: Floats,
) -> None:
    for at in range(len(cells)):
        block, stage = stages.block[cells[at]], stages.stage[cells[at]]
        market = choices.blocks.market[block]
        own_draws = 1 if network.market_leg_start[market + 1] - network.market_leg_start[market] == 2 else draws
        own_draws *= 8 if is_through[at] and own_draws > 1 else 1
        weight = stages.rate[cells[at]] / own_draws
        for draw in range(own_draws):
            price_other_legs(
                network, market, sample[stage, (block * draws + draw) % sample.shape[1]], legs[1], legs[0], tracer
            )
            for row in range(1 if is_through[at] else ROWS + 1):
                count, floor, _ = trace_envelope(network, choices, work, block, 0, tracer)
                if is_through[at]:
                    add_hinges(tracer, count, weight, min(top[0], top[1]), through[stage])
                    continue
                add_hinges(tracer, count, weight, top[1], competing[stage, row])
                floors[stage, row] += weight * floor
                for product in network.members[network.member_start[market] : network.member_start[market + 1]]:
                    for leg in network.route[network.route_start[product] : network.route_start[product + 1]]:
                        tracer.base[product] -= top[0] / ROWS if leg == legs[0] else 0.0


@kernel
def _take_out_means(gains: PairGains, top: Floats, prices: Floats, scratch: Floats) -> None:
    """Take from each leg's curve what the shared markets add to it, at the other leg's sampled prices."""
    draws, rows, both = prices.shape[1], gains.competing.shape[1] - 1, GRID / min(top[0], top[1])
    for stage in range(len(prices)):
        by_first, by_second = scratch[0, : rows + 1], scratch[1, : COLUMNS + 1]
        for row in range(rows + 1):
            by_first[row] = 0.0
            for draw in range(draws):
                by_first[row] += (
                    on_curve(gains.competing[stage, row], prices[stage, draw, 1] * COLUMNS / top[1]) / draws
                )
        for column in range(COLUMNS + 1):
            by_second[column] = 0.0
            for draw in range(draws):
                by_second[column] += (
                    on_curve(gains.competing[stage, :, column], prices[stage, draw, 0] * rows / top[0]) / draws
                )
        for side in range(2):
            mean = by_second if side else by_first
            for point in range(GRID + 1):
                shared = on_curve(mean, point * (len(mean) - 1) / GRID)
                for draw in range(draws):
                    shared += (
                        on_curve(
                            gains.through[stage], (point * top[side] / GRID + prices[stage, draw, 1 - side]) * both
                        )
                        / draws
                    )
                gains.alone[side, stage, point] -= shared
