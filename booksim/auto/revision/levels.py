"""Seat prices for a quiet departure and for a busy one, between which and the plan's the reviews interpolate.

Less demand for the same seats is much like the same demand for more seats. So each level is the problem with other
seats, solved as a whole: a leg's prices then allow for its connections and parallel flights being as quiet or as busy.
"""

import copy

import numpy as np

from booksim.activity import doing
from booksim.control.rules.coupled_prices import Revision
from booksim.model.arrays import Floats
from booksim.model.problem import Problem
from booksim.optimize.dynamic.leg_dp import decompose
from booksim.optimize.dynamic.price_table import PriceTable

QUIET = 0.75
BUSY = 1 / QUIET
"""The levels, as factors on demand. They span what a market's demand usually varies by, and a badly wrong forecast."""


class Levels:
    """Both levels' leg DPs. They are `dcomp`'s, since rounds of practice add nothing that can be measured."""

    def __init__(self, problem: Problem) -> None:
        quiet = _solve_level(problem, QUIET)
        busy = _solve_level(problem, BUSY)
        prices = np.concatenate([quiet.prices, busy.prices])
        self._quiet = quiet._replace(prices=prices)
        self._busy = busy._replace(start=busy.start + len(quiet.prices), prices=prices)

    def revision(self, demand: Floats) -> Revision:
        """For these factors on each leg's demand. Beyond a level, its table is read at fewer or more seats."""
        is_busy = demand > 1
        table = self._quiet._replace(
            start=np.where(is_busy, self._busy.start, self._quiet.start),
            width=np.where(is_busy, self._busy.width, self._quiet.width),
            rows=np.where(is_busy, self._busy.rows, self._quiet.rows),
            density=np.where(is_busy, self._busy.density, self._quiet.density),
        )
        level = np.where(is_busy, BUSY, QUIET)
        share = np.minimum(np.log(demand) / np.log(level), 1.0)
        beyond_level = demand / level**share
        return Revision(table, share, stretch=1 / (level * beyond_level))


@doing("solving seat prices for other demand")
def _solve_level(problem: Problem, level: float) -> PriceTable:
    with_other_seats = copy.copy(problem)  # a copy has none of the results of `once`
    limits = np.rint(problem.allowance.limits / level).astype(np.int64)
    with_other_seats.allowance = problem.allowance._replace(limits=limits)
    return decompose(with_other_seats).table
