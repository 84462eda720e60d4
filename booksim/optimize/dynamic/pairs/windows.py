"""Choosing the windows: the range of seats left over which the pair DPs are solved at each time."""

import numpy as np

from booksim.model.arrays import Floats, Ints
from booksim.model.problem import Problem
from booksim.optimize.dynamic.gain_curves import GainCurves, Stages, narrowing_times, sales_rates
from booksim.optimize.dynamic.pairs.couplings import Windows

ROWS = 80
"""The rows of time. A coupling is read without interpolation, so they are several times as many as the stages."""
EXTRA_REACH = 4
"""Seats added on each side, so that a leg whose practice sales hardly varied still has a window."""
LEAST_HEADROOM = 2
"""Seats kept above the usual path even if they cannot all be sold, since a price is a difference between seats."""
SALES_DEVIATIONS = 4
EXTRA_SALES = 3
"""A leg is taken never to sell more than its mean at a price of 0, so many standard deviations, and these seats."""


def find_windows(
    problem: Problem, stages: Stages, curves: GainCurves, times: Floats, seats: Ints, deviations: float
) -> Windows:
    """Windows that reach so many standard deviations around `seats`, which are by departure, time and leg.

    They leave out the seats that a leg cannot have sold yet, and those that it cannot sell in the time left.
    """
    edges = np.unique([0.0, *narrowing_times(problem, ROWS), problem.horizon])
    middles = (edges[:-1] + edges[1:]) / 2
    usual = _interpolate(middles, np.concatenate([[0.0], times]), np.vstack([problem.seats, seats.mean(axis=0)]))
    reach = deviations * seats.std(axis=0).max(axis=0) + EXTRA_REACH

    demand_by_stage = sales_rates(curves) * np.diff(stages.edges)
    demand_by_stage_edge = np.cumsum(np.pad(demand_by_stage, [(0, 0), (1, 0)]), axis=1).T
    demand_so_far = _interpolate(edges, stages.edges, demand_by_stage_edge)
    most_sold = _most_sales(demand_so_far[1:])
    most_to_sell = _most_sales(demand_so_far[-1] - demand_so_far[:-1])

    highest = np.minimum(usual + reach, np.maximum(most_to_sell, usual + LEAST_HEADROOM))
    highest = np.clip(highest, 1, np.maximum(problem.seats, 1)).astype(np.int64)
    lowest = np.maximum(usual - reach, problem.seats - most_sold)
    lowest = np.clip(lowest, 0, highest - 1).astype(np.int64)
    return Windows(edges, np.ascontiguousarray(lowest), width=np.ascontiguousarray(highest - lowest + 1))


def _interpolate(times: Floats, known_times: Floats, known: Floats) -> Floats:
    """By time and leg, from values that are `known` by time and leg."""
    return np.column_stack([np.interp(times, known_times, of_leg) for of_leg in known.T])


def _most_sales(demand: Floats) -> Floats:
    most: Floats = demand + SALES_DEVIATIONS * np.sqrt(np.maximum(demand, 0)) + EXTRA_SALES
    return most
