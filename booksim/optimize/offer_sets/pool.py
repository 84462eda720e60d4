"""The offer sets found so far for a large CDLP, and the seat prices that are best if there were no others.

With seat prices fixed, each block takes its best set, and the seats' worth plus the blocks' gains is the dual value.
Here a block spreads its shoppers over nearly equal sets by a softmax, so that this value is smooth in the prices, and a
quasi-Newton method finds its minimum in a small part of the time that the simplex method takes.
"""

from typing import Any

import numpy as np

from booksim.model.arrays import Flags, Floats, owners, totals
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.columns import Columns, concatenate

LEAST_GAIN = 2e-7
"""A new column must gain this share of its market's dearest fare from each shopper."""
NEGLIGIBLE = 30.0
"""A set that is worse than the best by this many times the blur gets no shoppers to speak of."""


def dearest_by_block(problem: Problem) -> Floats:
    """The dearest fare of each block's market."""
    network = problem.network
    of_market: Floats = np.maximum.reduceat(network.fare[network.members], network.member_start[:-1])
    return of_market[problem.choices.blocks.market]


def _seats_taken(problem: Problem, columns: Columns) -> Any:
    """A sparse matrix by set and leg: the seats that one shopper is expected to take."""
    from scipy.sparse import csr_array  # which is slow to import, and only a large network needs

    column, leg, seats = problem.leg_use(owners(columns.start), columns.product, columns.sales)
    return csr_array((seats, (column, leg)), shape=(len(columns.block), len(problem.leg_ids)))


class Pool:
    """Offer sets for many blocks. Each block may also be shown nothing.

    A `blur` is a share of a market's dearest fare: sets whose gains differ by about that much share its shoppers.

    Attributes:
        columns: The sets.
        fare_scale: By leg, a fare that is typical of it and above 0.
    """

    def __init__(self, problem: Problem, demand: Floats) -> None:
        self._problem = problem
        self._demand = demand
        any_fare = problem.dearest_fare or 1.0
        dearest = dearest_by_block(problem)
        self._dearest = np.where(dearest > 0, dearest, any_fare)
        products_on_leg = np.maximum(np.diff(problem.network.user_start), 1)
        mean_fare = problem.by_leg(problem.network.fare) / products_on_leg
        self.fare_scale: Floats = np.where(mean_fare > 0, mean_fare, any_fare)
        self.columns = concatenate([])
        self._revenue = np.zeros(0)  # by set, from one shopper
        self._seats = _seats_taken(problem, self.columns)

    def add_better(self, columns: Columns, prices: Floats) -> int:
        """Take in the sets that beat their block's best at these seat prices, and count them."""
        from scipy.sparse import vstack

        problem = self._problem
        hurdle = self.block_gains(prices) + LEAST_GAIN * self._dearest
        gains = columns.total(problem.network.fare - problem.by_product(prices))
        better = columns.pick(np.flatnonzero(gains > hurdle[columns.block]))
        self.columns = concatenate([self.columns, better])
        self._revenue = np.concatenate([self._revenue, better.total(problem.network.fare)])
        self._seats = vstack([self._seats, _seats_taken(problem, better)], format="csr")
        return len(better.block)

    def block_gains(self, prices: Floats) -> Floats:
        """By block, the margin that its best set brings from one shopper."""
        return self._best_of(self._revenue - self._seats @ prices)

    def dual_value(self, prices: Floats, block_gains: Floats) -> float:
        """The seats' worth and the shoppers' gains. If no set could gain more, no plan earns more."""
        # Not `@`, whose sums depend on the number of threads.
        return float((self._problem.seats * prices).sum() + (self._demand * block_gains).sum())

    def near_best(self, prices: Floats, within: float) -> Flags:
        """By set, whether its gain is within this share of its market's dearest fare of its block's best."""
        gains = self._revenue - self._seats @ prices
        least = self._best_of(gains) - within * self._dearest
        is_near: Flags = gains >= least[self.columns.block]
        return is_near

    def keep(self, kept: Flags) -> None:
        """Drop all other sets."""
        numbers = np.flatnonzero(kept)
        self.columns = self.columns.pick(numbers)
        self._revenue = self._revenue[numbers]
        self._seats = self._seats[numbers]

    def best_prices(self, prices: Floats, reach: Floats, blur: float, steps: int) -> Floats:
        """The seat prices within `reach` of `prices` with the least smoothed dual value, as far as `steps` find."""
        from scipy import optimize

        # In these units, the value curves about equally in every leg's price.
        money = float(self.fare_scale.mean())
        unit = np.sqrt(money * self.fare_scale / np.maximum(self._problem.seats, 1))

        def value_and_slope(scaled: Floats) -> tuple[float, Floats]:
            value, spare_seats = self._smoothed(scaled * unit, blur)
            return value / money, spare_seats * unit / money

        bounds = optimize.Bounds(np.maximum(prices - reach, 0.0) / unit, (prices + reach) / unit)
        options = {"maxfun": steps, "maxiter": steps, "ftol": 0.0}
        found = optimize.minimize(
            value_and_slope, prices / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        best: Floats = found.x * unit
        return best

    def _smoothed(self, prices: Floats, blur: float) -> tuple[float, Floats]:
        """The smoothed dual value, and its slope in each price, which is the leg's seats that are left unsold."""
        block = self.columns.block
        width = blur * self._dearest
        gains = self._revenue - self._seats @ prices
        best = self._best_of(gains)
        weights = np.exp(np.maximum((gains - best[block]) / width[block], -NEGLIGIBLE))
        weight_of_nothing = np.exp(np.maximum(-best / width, -NEGLIGIBLE))
        total_weight = totals(block, weights, len(best)) + weight_of_nothing
        shoppers = weights * (self._demand / total_weight)[block]
        value = self.dual_value(prices, best + width * np.log(total_weight))
        return value, self._problem.seats - self._seats.T @ shoppers

    def _best_of(self, gains: Floats) -> Floats:
        best = np.zeros(len(self._demand))
        np.maximum.at(best, self.columns.block, gains)
        return best
