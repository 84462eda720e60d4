"""Gain curves: what a leg's seats earn a time unit in each stage of the horizon, on an even grid of their price."""

from typing import NamedTuple

import numpy as np

from booksim.jit import inline
from booksim.model.arrays import Floats, Ints, gather, owners
from booksim.model.problem import Problem
from booksim.optimize.dynamic.envelopes import Tracer

GRID = 256
"""A curve's intervals, from a price of 0 to the leg's dearest fare. Each is under half a percent of that fare."""
NARROWING = 1.7
"""The power by which stretches of time narrow towards departure, where seat prices spread. 1 would keep them even."""
LEAST_GAP = 0.3
"""An edge gives way to a time slice's that is within this share of a stage, so that no stage is a sliver."""
TRICKLE = 1e-10
"""Customers spread over the horizon, so that their count rises even where nobody comes, and so has an inverse."""
NO_DEMAND = 1e-12
"""Fewer shoppers than this are rounding error."""
LEAST_TOP = 1e-12
"""The top of a leg's grid, in dearest fares, if nothing earns money on it. Prices are divided by the top."""


class Stages(NamedTuple):
    """Stretches of time, and their demand. A cell is one block within one stage that it overlaps.

    Attributes:
        edges: When each stage begins, and then the horizon.
        block: By cell.
        stage: By cell.
        rate: By cell, in shoppers a time unit.
    """

    edges: Floats
    block: Ints
    stage: Ints
    rate: Floats


class Views(NamedTuple):
    """A view is one leg's look at one cell of a market that uses it. Each has an envelope. All is by view."""

    leg: Ints
    cell: Ints
    block: Ints
    stage: Ints
    rate: Floats
    """In shoppers a time unit."""
    duration: Floats
    """Of the stage."""


class GridDemand(NamedTuple):
    """Hinges that have been moved to the grid.

    Attributes:
        top: By leg, the price at its last grid point.
        sales: By leg, stage and grid point: the sales a time unit that are added below that price.
    """

    top: Floats
    sales: Floats


class GainCurves(NamedTuple):
    """Every leg's curves.

    Attributes:
        top: By leg, the price at its last grid point.
        gains: By leg, stage and grid point: the margin a time unit that the leg's seats earn at that price.
    """

    top: Floats
    gains: Floats


def narrowing_times(problem: Problem, count: int) -> Floats:
    """The edges of `count` stretches with ever fewer customers, on whole periods if arrivals are per period."""
    shares = 1 - np.linspace(1, 0, count + 1) ** NARROWING
    rates = problem.rates.sum(axis=1) + TRICKLE / problem.horizon
    arrived = np.concatenate([[0.0], np.cumsum(rates * np.diff(problem.edges))])
    times: Floats = np.interp(shares * arrived[-1], arrived, problem.edges)
    return np.round(times) if problem.per_period else times


def cut_stages(problem: Problem, count: int, keep_slices: bool = False) -> Stages:
    """About `count` stages, shorter towards departure.

    The edges of the time slices are kept too if they are few, or with `keep_slices`. Otherwise rates are averaged.
    """
    edges = narrowing_times(problem, count)
    if keep_slices or len(problem.edges) <= 2 * count:
        to_nearest_slice = np.abs(edges[:, None] - problem.edges).min(axis=1)
        is_apart = to_nearest_slice > LEAST_GAP * np.gradient(edges)
        edges = np.concatenate([edges[is_apart], problem.edges])
    edges = np.unique([0.0, *edges, problem.horizon])
    demand_to_come = [problem.block_demand(time) for time in edges]
    demand = -np.diff(demand_to_come, axis=0)
    stage, block = np.nonzero(demand > NO_DEMAND)
    return Stages(edges, block, stage, rate=demand[stage, block] / np.diff(edges)[stage])


def leg_views(problem: Problem, stages: Stages) -> Views:
    """Every cell, with every leg of its market."""
    network = problem.network
    cell_start, entries = gather(network.market_leg_start, problem.choices.blocks.market[stages.block])
    cell = owners(cell_start)
    stage = stages.stage[cell]
    return Views(
        leg=network.market_legs[entries],
        cell=cell,
        block=stages.block[cell],
        stage=stage,
        rate=stages.rate[cell],
        duration=np.diff(stages.edges)[stage],
    )


def empty_demand(problem: Problem, stages: Stages, legs: Ints, fares: Floats) -> GridDemand:
    """No demand yet, on grids that reach each leg's dearest fare. `legs` has the leg of each of the `fares`."""
    top = np.full(len(problem.leg_ids), LEAST_TOP * problem.dearest_fare)
    np.maximum.at(top, legs, fares)
    return GridDemand(top, sales=np.zeros((len(top), len(stages.edges) - 1, GRID + 1)))


@inline
def add_hinges(tracer: Tracer, count: int, rate: float, top: float, sales: Floats) -> None:
    """Share each of `count` traced hinges, at `rate` shoppers, between the two grid points around its fare."""
    last = len(sales) - 1
    for hinge in range(count):
        place = min(tracer.hinge_fare[hinge] / top, 1.0) * last
        below = min(int(place), last - 1)
        hinge_sales = rate * tracer.hinge_share[hinge]
        sales[below] += hinge_sales * (below + 1 - place)
        sales[below + 1] += hinge_sales * (place - below)


def gains_on_grid(sales: Floats, spacing: Floats | float) -> Floats:
    """Turn the sales that each grid point adds, along the last axis, into the gain at each."""
    from_the_top = sales[..., :0:-1]
    sales_above = np.cumsum(from_the_top, axis=-1)
    gains = np.zeros(sales.shape)
    gains[..., -2::-1] = np.cumsum(sales_above, axis=-1) * spacing
    return gains


def gain_curves(demand: GridDemand) -> GainCurves:
    """The curves of this demand."""
    spacing = demand.top[:, None, None] / GRID
    return GainCurves(demand.top, gains_on_grid(demand.sales, spacing))


def sales_rates(curves: GainCurves) -> Floats:
    """By leg and stage, sales a time unit when the leg's seats are free."""
    return (curves.gains[:, :, 0] - curves.gains[:, :, 1]) * GRID / curves.top[:, None]


@inline
def on_curve(curve: Floats, place: float) -> float:
    """A curve's value at a fractional grid position, which may be below 0."""
    last = len(curve) - 1
    place = min(place, last)
    # An unsigned index spares Numba's test for a negative one.
    below = np.uint64(min(max(int(place), 0), last - 1))
    above = below + np.uint64(1)
    value: float = curve[below] + (place - below) * (curve[above] - curve[below])
    return value
