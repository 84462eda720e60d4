"""A bound from splitting each fare among the legs of its market (after Topaloglu 2009, and with choice).

Each leg runs its own DP for its parts of the fares, and offers whatever suits it. The legs' values then add up to a
bound for any split. The split may change from stage to stage, and a subgradient method looks for a low one.
"""

from typing import NamedTuple

import numpy as np

from booksim.jit import inline, kernel
from booksim.model.arrays import Floats, Ints, gather, owners, totals
from booksim.model.blocks import Choices, block_sales
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.dynamic import work_estimates
from booksim.optimize.dynamic.envelopes import Tracer, new_tracer, trace_envelope
from booksim.optimize.dynamic.leg_dp import REFINEMENT, value_ceiling
from booksim.optimize.dynamic.price_table import PriceTable, look_up
from booksim.optimize.dynamic.sampled_leg_dp import (
    GRID,
    Curves,
    Stages,
    add_hinges,
    cut_stages,
    from_hinges,
    on_curve,
    solve_on_curves,
)
from booksim.optimize.offer_sets.best_offer import best_offer
from booksim.optimize.offer_sets.gains import Workspace, workspace
from booksim.optimize.programs.cdlp import solve_cdlp

SECONDS = 3.0
"""The work allowed, on the scale of `effort`."""
LEAST_STEPS, MOST_STEPS = 15, 120


class _Split(NamedTuple):
    """A view is one leg's look at one block in one stage. It has a part of the fare of each product of the market."""

    cell: Ints
    leg: Ints
    start: Ints
    parts: Floats


def lagrangian_bound(problem: Problem) -> float | None:
    """The bound, or None if some market is too large to enumerate or the work would be too much."""
    network, blocks, legs = problem.network, problem.choices.blocks, len(problem.leg_ids)
    if problem.choices.searched or not problem.open_demand().any() or len(problem.edges) * legs > 20_000:
        return None
    stages = cut_stages(problem, 12, keep_slices=True)
    market = blocks.market[stages.block]
    picked, entries = gather(network.market_leg_start, market)
    cell, leg = owners(picked), network.market_legs[entries]
    seat_steps = problem.seats * (
        problem.horizon if problem.per_period else 8 * problem.by_leg(problem.open_demand()) + 200
    )
    seconds = (
        3 * work_estimates.trace_seconds(problem)[market[cell]].sum()
        + 2.5 * work_estimates.LEG_STATE * seat_steps.sum()
        + 4e-8 * GRID * legs * len(stages.edges)
    )
    if (steps := min(int(SECONDS / seconds), MOST_STEPS)) < LEAST_STEPS:
        return None
    start, entries = gather(network.member_start, market[cell])
    view, product = owners(start), network.members[entries]
    group = np.unique(cell[view] * len(network.fare) + product, return_inverse=True)[1]
    flown = np.isin(product * legs + leg[view], problem.route_product * legs + network.route)
    # Start where the bound is no worse than the CDLP's: each leg gets its dual, and an equal share of the margin.
    duals, sharers = solve_cdlp(problem).seat_prices, np.bincount(group)[group]
    split = _Split(
        cell, leg, start, flown * duals[leg[view]] + (network.fare - problem.by_product(duals))[product] / sharers
    )
    scratch, lowest, velocity = (workspace(problem), new_tracer(problem)), np.inf, np.zeros(len(product))
    best = None
    for step in range(steps):
        top = np.full(legs, 1e-12 * problem.dearest_fare)
        np.maximum.at(top, leg[view], split.parts)
        hinges, sales = np.zeros((legs, len(stages.edges) - 1, GRID + 1)), np.zeros(len(product))
        value, finite = _trace_views(network, problem.choices, *scratch, stages, split, top, hinges)
        curves = Curves(top, from_hinges(hinges, top[:, None, None] / GRID))
        table = solve_on_curves(problem, stages, curves)
        rough = value + _opening_value(problem, table)
        if finite and rough < lowest:
            lowest = rough
            best = value, curves
        chances = np.zeros(hinges.shape)
        _price_chances(
            table,
            problem.seats,
            stages.edges,
            curves,
            problem.per_period,
            np.zeros(int(table.width.max()) + 2),
            chances,
        )
        _view_sales(network, problem.choices, *scratch, stages, split, top, np.cumsum(chances, axis=2), sales)
        mean = (totals(group, sales, group.max() + 1) / np.bincount(group))[group]
        velocity = 0.7 * velocity + (sales - mean) * network.fare[product]
        split.parts[:] -= 0.25 * (1 - step / steps) ** 2 * velocity
    if best is None:
        return None
    value, curves = best
    refined = solve_on_curves(problem, stages, curves, REFINEMENT)
    return value_ceiling(lowest, value + _opening_value(problem, refined))


def _opening_value(problem: Problem, table: PriceTable) -> float:
    """What all legs' seats are worth when sales open."""
    value = 0.0
    for leg in np.flatnonzero(problem.seats):
        prices = table.prices[table.start[leg] :][: table.width[leg] * table.rows[leg]]
        value += float(prices.reshape(table.width[leg], -1)[:, -1].sum())
    return value


@inline
def _set_view(network: Network, market: int, split: _Split, view: int, tracer: Tracer) -> None:
    for slot in range(split.start[view + 1] - split.start[view]):
        product = network.members[network.member_start[market] + slot]
        tracer.base[product], tracer.flagged[product] = split.parts[split.start[view] + slot], False
        for leg in network.route[network.route_start[product] : network.route_start[product + 1]]:
            tracer.flagged[product] |= leg == split.leg[view]


@kernel
def _trace_views(
    network: Network,
    choices: Choices,
    work: Workspace,
    tracer: Tracer,
    stages: Stages,
    split: _Split,
    top: Floats,
    hinges: Floats,
) -> tuple[float, bool]:
    """Fill in the hinges. Return what the legs earn without using a seat, and whether the hinges fit the grid."""
    total, fits = 0.0, True
    for view in range(len(split.leg)):
        cell, leg = split.cell[view], split.leg[view]
        block, stage = stages.block[cell], stages.stage[cell]
        _set_view(network, choices.blocks.market[block], split, view, tracer)
        count, floor, exact = trace_envelope(network, choices, work, block, 0, tracer)
        add_hinges(tracer, count, stages.rate[cell], top[leg], hinges[leg, stage])
        total += floor * stages.rate[cell] * (stages.edges[stage + 1] - stages.edges[stage])
        fits &= exact and (count == 0 or tracer.found[0, 0] <= top[leg] * (1 + 1e-9))
    return total, fits


@kernel
def _price_chances(
    table: PriceTable, seats: Ints, edges: Floats, curves: Curves, per_period: bool, chance: Floats, found: Floats
) -> None:
    """By leg and stage, how the leg's seat price is spread over the grid under its own DP's policy."""
    for leg in range(len(seats)):
        most, scale = min(seats[leg], table.width[leg]), GRID / curves.top[leg]
        for left in range(most + 1):
            chance[left] = 1.0 if left == most else 0.0
        for stage in range(len(edges) - 1):
            curve, length = curves.gains[leg, stage], edges[stage + 1] - edges[stage]
            steps = int(length) if per_period else int(4 * length * (curve[0] - curve[1]) * scale) + 1
            for step in range(steps):
                for left in range(1, most + 1):
                    if chance[left] > 1e-7:
                        point = min(
                            int(look_up(table, leg, left, edges[stage] + step * length / steps) * scale), GRID - 1
                        )
                        found[leg, stage, point + 1] += chance[left] / steps
                        selling = chance[left] * (curve[point] - curve[point + 1]) * scale * length / steps
                        chance[left], chance[left - 1] = chance[left] - selling, chance[left - 1] + selling


@kernel
def _view_sales(
    network: Network,
    choices: Choices,
    work: Workspace,
    tracer: Tracer,
    stages: Stages,
    split: _Split,
    top: Floats,
    below: Floats,
    sales: Floats,
) -> None:
    """Each view's expected sales a shopper. `below` is the chance that the seat price is under each grid point."""
    for view in range(len(split.leg)):
        cell, leg = split.cell[view], split.leg[view]
        block, market = stages.block[cell], choices.blocks.market[stages.block[cell]]
        members = network.members[network.member_start[market] : network.member_start[market + 1]]
        _set_view(network, market, split, view, tracer)
        count, upper, under_upper = trace_envelope(network, choices, work, block, 0, tracer)[0], 2 * top[leg], 1.0
        for piece in range(count + 1):
            lower = tracer.found[piece, 0] if piece < count else 0.0
            under_lower = on_curve(below[leg, stages.stage[cell]], lower * GRID / top[leg])
            for product in members:
                work.margin[product] = tracer.base[product] - tracer.flagged[product] * (lower + upper) / 2
                work.offered[product] = network.closes[product] >= choices.blocks.ends[block]
            best_offer(network, choices, block, work)
            block_sales(network, choices, block, work.offered, work.shares, work.sales)
            for slot in range(len(members)):
                sales[split.start[view] + slot] += (under_upper - under_lower) * work.sales[members[slot]]
            upper, under_upper = lower, under_lower
