"""Leg DPs that face the other legs' seat prices as they really vary, by time and from one departure to the next.

The horizon is cut into stages. For each there is a sample of seat prices from practice departures, and a leg's gain is
its mean over that sample. Gains are kept as curves on an even grid of the leg's own price.
"""

from typing import NamedTuple

import numpy as np

from booksim.jit import allow_interrupt, inline, kernel
from booksim.model.arrays import Floats, Ints, gather, owners
from booksim.model.blocks import Choices
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.dynamic.envelopes import Tracer, new_tracer, price_other_legs, trace_envelope
from booksim.optimize.dynamic.leg_dp import SALES_A_STEP, steps_for
from booksim.optimize.dynamic.price_table import PriceTable, empty_table, row_time
from booksim.optimize.offer_sets.gains import Workspace, workspace

GRID = 256


class Stages(NamedTuple):
    """Stretches of time, and each block's shoppers a time unit within each stage that it overlaps."""

    edges: Floats
    block: Ints
    stage: Ints
    rate: Floats


class Curves(NamedTuple):
    """By leg, stage and grid point: the margin a time unit that the leg's seats earn at that seat price."""

    top: Floats
    """By leg: its dearest fare, which is the last grid point."""
    gains: Floats


def time_at_share(problem: Problem, shares: Floats) -> Floats:
    """The times by which these shares of all customers have come, on whole periods if arrivals are per period."""
    rates = problem.rates.sum(axis=1) + 1e-10 / problem.horizon  # so that the count rises where nobody comes
    arrived = np.concatenate([[0.0], np.cumsum(rates * np.diff(problem.edges))])
    times: Floats = np.interp(shares * arrived[-1], arrived, problem.edges)
    return np.round(times) if problem.per_period else times


def cut_stages(problem: Problem, count: int, keep_slices: bool = False) -> Stages:
    """About `count` stages, shorter towards departure, where prices spread.

    The edges of the time slices are kept too if they are few, or with `keep_slices`. Otherwise rates are averaged.
    """
    edges = time_at_share(problem, 1 - np.linspace(1, 0, count + 1) ** 1.7)
    if keep_slices or len(problem.edges) <= 2 * count:
        apart = np.abs(edges[:, None] - problem.edges).min(axis=1) > 0.3 * np.gradient(edges)
        edges = np.concatenate([edges[apart], problem.edges])
    edges = np.unique([0.0, *edges, problem.horizon])
    demand = -np.diff([problem.block_demand(time) for time in edges], axis=0)
    stage, block = np.nonzero(demand > 1e-12)
    return Stages(edges, block, stage, demand[stage, block] / np.diff(edges)[stage])


def leg_curves(problem: Problem, stages: Stages, sample: Floats, draws: int) -> Curves:
    """Mean gains over `draws` departures of `sample`, which has seat prices by stage, departure and leg."""
    network, legs = problem.network, len(problem.leg_ids)
    top = np.full(legs, 1e-12 * problem.dearest_fare)
    np.maximum.at(top, network.route, network.fare[problem.route_product])
    picked, entries = gather(network.market_leg_start, problem.choices.blocks.market[stages.block])
    hinges = np.zeros((legs, len(stages.edges) - 1, GRID + 1))
    scratch = workspace(problem), new_tracer(problem)
    _sample_hinges(
        network,
        problem.choices,
        *scratch,
        stages,
        owners(picked),
        network.market_legs[entries],
        sample,
        draws,
        top,
        hinges,
    )
    return Curves(top, from_hinges(hinges, top[:, None, None] / GRID))


@inline
def add_hinges(tracer: Tracer, count: int, weight: float, top: float, hinges: Floats) -> None:
    """Share each traced hinge between the two grid points around its fare."""
    last = len(hinges) - 1
    for hinge in range(count):
        place = min(tracer.found[hinge, 0] / top, 1.0) * last
        below = min(int(place), last - 1)
        hinges[below] += weight * tracer.found[hinge, 1] * (below + 1 - place)
        hinges[below + 1] += weight * tracer.found[hinge, 1] * (place - below)


def from_hinges(hinges: Floats, spacing: Floats | float) -> Floats:
    """Turn demand at each grid point, along the last axis, into the gain at each."""
    gains = np.zeros(hinges.shape)
    gains[..., -2::-1] = np.cumsum(np.cumsum(hinges[..., :0:-1], axis=-1), axis=-1) * spacing
    return gains


@inline
def on_curve(curve: Floats, place: float) -> float:
    """A curve's value at a fractional grid position, which may be below 0."""
    last = len(curve) - 1
    place = min(place, last)
    below = np.uint64(min(max(int(place), 0), last - 1))
    value: float = curve[below] + (place - below) * (curve[below + np.uint64(1)] - curve[below])
    return value


@kernel
def _sample_hinges(
    network: Network,
    choices: Choices,
    work: Workspace,
    tracer: Tracer,
    stages: Stages,
    cells: Ints,
    legs: Ints,
    sample: Floats,
    draws: int,
    top: Floats,
    hinges: Floats,
) -> None:
    for at in range(len(cells)):
        block, stage, leg = stages.block[cells[at]], stages.stage[cells[at]], legs[at]
        market = choices.blocks.market[block]
        own_draws = 1 if network.market_leg_start[market + 1] - network.market_leg_start[market] == 1 else draws
        for draw in range(own_draws):
            # Each block starts at its own place in the sample, so that a few draws apiece still cover all of it.
            price_other_legs(network, market, sample[stage, (block * draws + draw) % sample.shape[1]], leg, -1, tracer)
            count = trace_envelope(network, choices, work, block, 0, tracer)[0]
            add_hinges(tracer, count, stages.rate[cells[at]] / own_draws, top[leg], hinges[leg, stage])


def sales_rates(curves: Curves) -> Floats:
    """By leg and stage, sales a time unit when the leg's seats are free."""
    return (curves.gains[:, :, 0] - curves.gains[:, :, 1]) * GRID / curves.top[:, None]


def solve_on_curves(problem: Problem, stages: Stages, curves: Curves, refinement: int = 1) -> PriceTable:
    """Every leg's DP. With Poisson arrivals, `refinement` multiplies the steps."""
    rates = sales_rates(curves)
    table = empty_table(problem, rates @ np.diff(stages.edges))
    _solve(table, stages.edges, curves, rates, problem.per_period, refinement, np.zeros((2, int(table.width.max()))))
    return table


@kernel
def _solve(
    table: PriceTable, edges: Floats, curves: Curves, rates: Floats, per_period: bool, refinement: int, scratch: Floats
) -> None:
    for leg in range(len(table.start)):
        prices, trial, scale = scratch[0, : table.width[leg]], scratch[1], GRID / curves.top[leg]
        for seat in range(len(prices)):
            prices[seat] = 0.0
        time, stage = edges[-1], len(edges) - 2
        for row in range(1, table.rows[leg]):
            target = row_time(table, leg, row, edges[-1], per_period)
            while time > target:
                stage -= time <= edges[stage]
                until, curve = max(target, edges[stage]), curves.gains[leg, stage]
                steps = (
                    int(time - until)
                    if per_period
                    else refinement * steps_for((time - until) * rates[leg, stage] / (2 * SALES_A_STEP))
                )
                step = (time - until) / steps
                for _ in range(steps):
                    allow_interrupt()
                    below = 0.0
                    for seat in range(0 if per_period else len(prices)):  # the midpoint rule
                        gain = on_curve(curve, prices[seat] * scale)
                        trial[seat], below = prices[seat] + 0.5 * step * (gain - below), gain
                    below = 0.0
                    for seat in range(len(prices)):
                        gain = on_curve(curve, (prices[seat] if per_period else trial[seat]) * scale)
                        prices[seat], below = prices[seat] + step * (gain - below), gain
                time = until
            for seat in range(len(prices)):
                table.prices[table.start[leg] + seat * table.rows[leg] + row] = prices[seat]
