"""What the segments' own demand factors and parties add to the variance of nested demand.

A segment's factor scales all its bookings together. So if it is expected to bring d of them to a leg's first few
buckets, in whatever products, it adds its factor's variance times d² to theirs. The segments' factors are independent.
A party books one product together, which adds d times its segment's `party_dispersion` less 1.
"""

import numpy as np

from booksim.model.arrays import Flags, Floats, Ints, gather, owners, totals
from booksim.model.problem import Problem


class SegmentVariance:
    """Follows the segments that have an `sd` or parties into each leg's buckets.

    A pair is one such segment on one leg, and a cell is one pair in one bucket.

    Args:
        problem: The network and its demand.
        bucket_of_entry: By entry of `network.route`, its bucket. A leg's buckets are numbered in a row, dearest first.
        counted: By entry, whether its bookings count.
    """

    def __init__(self, problem: Problem, bucket_of_entry: Ints, counted: Flags) -> None:
        tastes = problem.tastes
        self._legs = len(problem.leg_ids)
        self._buckets = int(bucket_of_entry.max()) + 1

        # A seat is one option on one leg.
        varies = (problem.factor_variance > 0) | (problem.party_dispersion > 1)
        options = np.flatnonzero(varies[tastes.segment])
        seat_start, entry = gather(problem.network.route_start, tastes.product[options])
        self._seat_option = options[owners(seat_start)][counted[entry]]
        entry = entry[counted[entry]]
        segment = problem.whole_segment[tastes.segment[self._seat_option]]
        pair_key = segment * self._legs + problem.network.route[entry]
        pairs, self._seat_pair = np.unique(pair_key, return_inverse=True)
        pair_segment, self._pair_leg = np.divmod(pairs, self._legs)
        cells, self._seat_cell = np.unique(
            self._seat_pair * self._buckets + bucket_of_entry[entry], return_inverse=True
        )
        self._cell_pair, self._cell_bucket = np.divmod(cells, self._buckets)
        self._first_cell_of_pair = np.searchsorted(self._cell_pair, self._cell_pair)

        # The factors of `uncertainty` multiply the segment's, and so its variance by their mean squares.
        uncertainty = problem.uncertainty
        mean_square = (1 + uncertainty.network**2) * (1 + uncertainty.market**2)
        self._pair_variance = mean_square * problem.factor_variance[pair_segment]
        self._pair_companions = problem.party_dispersion[pair_segment] - 1

    def by_leg(self, option_demand: Floats) -> Floats:
        """By leg, what is added to the variance of all its bookings, given the expected sales of each option."""
        demand = totals(self._seat_pair, option_demand[self._seat_option], len(self._pair_leg))
        return totals(self._pair_leg, self._pair_variance * demand**2 + self._pair_companions * demand, self._legs)

    def by_bucket(self, option_demand: Floats) -> Floats:
        """By bucket, how much more is added to the variance of its leg's bookings when it joins the dearer buckets."""
        demand = totals(self._seat_cell, option_demand[self._seat_option], len(self._cell_pair))
        before = np.cumsum(demand) - demand
        dearer = np.maximum(before - before[self._first_cell_of_pair], 0.0)
        growth_of_square = demand * (demand + 2 * dearer)
        from_factor = self._pair_variance[self._cell_pair] * growth_of_square
        from_parties = self._pair_companions[self._cell_pair] * demand
        return totals(self._cell_bucket, from_factor + from_parties, self._buckets)
