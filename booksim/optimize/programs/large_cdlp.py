"""The first solve of a large CDLP, which stops at a proven gap.

Each LP would take seconds, so the seat prices are found without one, from a `Pool` of offer sets. An exact search at
those prices then gives a revenue that no plan exceeds, and one LP on the sets that are nearly best gives the plan.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from booksim.activity import doing
from booksim.model.arrays import Floats, Ints
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.column_search import BRANCH_NODES, ColumnSearch
from booksim.optimize.offer_sets.columns import Columns
from booksim.optimize.offer_sets.pool import Pool

LARGE_BLOCKS = 2_000
"""A CDLP with this many blocks is large. With fewer, solving it to the end takes a few seconds."""
WANTED_GAP = 1e-4
"""The solve ends once no plan can earn this share more."""
WIDEST_GAP = 0.01
"""Blocks without a proof may leave the ceiling far above the plan. Beyond this share it tells too little to keep."""
MOST_PROOFS = 4
"""How often the exact search may run. It costs about as much as a hundred greedy ones, and once is usually enough."""
FIRST_NODES = 5_000
"""The nodes of branch and bound that every block may take."""
FURTHER_NODES = 10_000_000
"""The nodes that are shared among the blocks for which those were too few."""

MOST_ROUNDS = 40
"""How often the greedy search may add to the pool before a proof. About ten are usual."""
STEPS_A_ROUND = 40
LAST_STEPS = 150
"""Steps of the quasi-Newton method after a greedy search, and before the LP, whose sets the prices must pick well."""
SETTLED = WANTED_GAP / 10
"""The prices have settled when neither a search nor a move changes the dual value by this share."""
FIRST_BLUR = 0.01
LAST_BLUR = 1e-4
"""The pool's blur halves each round from one to the other. A wide one is quicker, and a narrow one is truer."""
FIRST_REACH = 0.15
LEAST_REACH = 0.005
"""How far a price may move in a round, as a share of its leg's mean fare. Further off, the pool lacks the best sets."""
AT_REACH = 0.99
"""A price that has moved this share of its reach was held back by it."""
REACH_GROWTH = 1.3
REACH_SHRINKAGE = 0.6
"""The factors on the reach of a price that was held back and has not turned, and on that of any other."""
IDLE = 0.02
"""A set is dropped if it gains this share of its market's dearest fare less than its block's best."""
NEARLY_BEST = 5 * LAST_BLUR
"""The LP gets the sets that are within this share. They hold all but a trace of the pool's shoppers."""
WIDENING = 4
"""The factor on that share whenever the gap is still too wide."""
SHARPENING = 0.1
"""The factor on the last blur then. Where seats are very scarce, the blur itself keeps the gap open."""


class Ceiling(NamedTuple):
    """Seat prices, and what they say of the CDLP.

    Attributes:
        seat_prices: By leg, in money.
        block_gains: By block, the margin from one shopper of the best set found at those prices.
        estimate: The dual value if no set is better than those.
        proven: A revenue that no plan exceeds, or None.
    """

    seat_prices: Floats
    block_gains: Floats
    estimate: float
    proven: float | None


def is_large(problem: Problem) -> bool:
    """Whether the problem's CDLP is solved only to a gap."""
    return bool(np.count_nonzero(problem.block_demand()) >= LARGE_BLOCKS)


@doing("finding the CDLP's seat prices")
def settled_prices(problem: Problem) -> Floats:
    """The seat prices at which `solve_large` first tries its proof, for a small part of its work."""
    pricing = _Pricing(problem, ColumnSearch(problem))
    pricing.settle()
    return pricing.prices


def solve_large(problem: Problem, search: ColumnSearch, plan_with: Callable[[Columns], float]) -> Ceiling:
    """Solve to `WANTED_GAP`, or as near as `MOST_PROOFS` get. `plan_with` adds sets to the LP and returns its value."""
    pricing = _Pricing(problem, search)
    within = NEARLY_BEST
    ceilings = []
    for _ in range(MOST_PROOFS):
        pricing.settle()
        ceilings.append(pricing.prove())
        value = plan_with(pricing.nearly_best(within))
        lowest = min(ceilings, key=lambda ceiling: ceiling.estimate)
        if lowest.estimate <= value * (1 + WANTED_GAP):
            break
        within *= WIDENING
        pricing.last_blur *= SHARPENING
    if lowest.proven is None or lowest.proven > value * (1 + WIDEST_GAP):
        return lowest._replace(proven=None)
    return lowest._replace(proven=max(lowest.proven, value))  # rounding error could leave it just below


class _Pricing:
    """Seat prices on their way to the duals, and the sets that were best along the way."""

    def __init__(self, problem: Problem, search: ColumnSearch) -> None:
        self._problem = problem
        self._search = search
        demand = problem.block_demand()
        self._wanted = np.flatnonzero(demand > 0)
        self._pool = Pool(problem, demand)
        self.prices: Floats = np.zeros(len(problem.leg_ids))
        self._last_move: Floats = np.zeros(len(problem.leg_ids))
        self._reach = FIRST_REACH * self._pool.fare_scale
        self._blur = FIRST_BLUR
        self.last_blur = LAST_BLUR

    def settle(self) -> None:
        """Search greedily and move the prices, in turns, until neither changes much."""
        for _ in range(MOST_ROUNDS):
            before_search = self._dual_value()
            self._add_greedy_sets()
            after_search = self._dual_value()
            self._move_prices(STEPS_A_ROUND)
            change = max(after_search - before_search, abs(after_search - self._dual_value()))
            if self._blur == self.last_blur and change <= SETTLED * after_search:
                break
            self._blur = max(self._blur / 2, self.last_blur)
            self._pool.keep(self._pool.near_best(self.prices, IDLE))

    def prove(self) -> Ceiling:
        """Search exactly at the present prices. Sampled rankings allow no proof, and get the greedy search."""
        prices = self.prices
        pool = self._pool
        if self._problem.is_sampled:
            self._add_greedy_sets()
            return Ceiling(prices, pool.block_gains(prices), self._dual_value(), proven=None)
        gains = pool.block_gains(prices)
        unproven = self._add_exact_sets(self._wanted, FIRST_NODES, gains)
        if len(unproven) and FURTHER_NODES // len(unproven) > FIRST_NODES:
            unproven = self._add_exact_sets(unproven, min(FURTHER_NODES // len(unproven), BRANCH_NODES), gains)
        most_gains = gains.copy()
        most_gains[unproven] = self._best_margins()[unproven]
        return Ceiling(prices, gains, pool.dual_value(prices, gains), pool.dual_value(prices, most_gains))

    def nearly_best(self, within: float) -> Columns:
        """Fit the prices to all the pool's sets, and return those that are then `within` a share of the best."""
        self._move_prices(LAST_STEPS)
        self._add_greedy_sets()
        self._move_prices(LAST_STEPS)
        return self._pool.columns.pick(np.flatnonzero(self._pool.near_best(self.prices, within)))

    def _dual_value(self) -> float:
        return self._pool.dual_value(self.prices, self._pool.block_gains(self.prices))

    def _add_greedy_sets(self) -> None:
        columns, _ = self._search.search(self.prices, self._wanted)
        self._search.found["greedy"] += self._pool.add_better(columns, self.prices)

    def _add_exact_sets(self, blocks: Ints, nodes: int, gains: Floats) -> Ints:
        """Raise `gains`, which is by block, to what branch and bound finds. Return the blocks that lack a proof."""
        columns, unproven = self._search.search(self.prices, blocks, nodes)
        gains[blocks] = np.maximum(gains[blocks], columns.total(self._margins()))
        added = self._pool.add_better(columns, self.prices)
        if added:
            self._search.found["branch and bound"] += added
        return unproven

    def _margins(self) -> Floats:
        return self._problem.network.fare - self._problem.by_product(self.prices)

    def _best_margins(self) -> Floats:
        """By block, the best margin in its market, which no set's gain exceeds."""
        network = self._problem.network
        of_market: Floats = np.maximum.reduceat(self._margins()[network.members], network.member_start[:-1])
        return np.maximum(of_market, 0.0)[self._problem.choices.blocks.market]

    def _move_prices(self, steps: int) -> None:
        prices = self._pool.best_prices(self.prices, self._reach, self._blur, steps)
        move = prices - self.prices
        wants_further = (np.abs(move) >= AT_REACH * self._reach) & (move * self._last_move >= 0)
        reach = self._reach * np.where(wants_further, REACH_GROWTH, REACH_SHRINKAGE)
        self._reach = np.maximum(reach, LEAST_REACH * self._pool.fare_scale)
        self.prices = prices
        self._last_move = move
