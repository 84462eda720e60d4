"""Nested protection levels for every leg: by fare class, or in virtual buckets of displacement-adjusted fares."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from booksim.model.arguments import numbers
from booksim.model.arrays import Floats, Ints, floats, grouped, owners, totals
from booksim.model.problem import Problem
from booksim.optimize.limits.buckets import LEAST_DEMAND, Buckets, dearest_first, opening_demand, protection_by_cabins

FARE_DIGITS = 9
"""Adjusted fares that agree to this many decimals of the dearest fare are equal, and share a bucket."""


class Nesting(NamedTuple):
    """Each leg's buckets, dearest first, and the seats protected against each.

    Attributes:
        times: By review: when its protection levels take effect.
        bucket_start: By leg: its first bucket. One more number at the end counts all buckets.
        bucket: By entry of `network.route`: its bucket.
        label: By bucket: its fare class if `by_class`, and otherwise its rank.
        by_class: Whether the buckets are fare classes.
        protected: By review and bucket: the seats kept for the buckets before it.
    """

    times: Floats
    bucket_start: Ints
    bucket: Ints
    label: Ints
    by_class: bool
    protected: Floats


class NestingPlan:
    """Protection levels that keep no more seats for a better cabin's passengers than that cabin has left.

    Where cabins are sold jointly, a level is the lower of two: EMSR-b's for all dearer demand, and EMSR-b's without
    the better cabins' demand plus the seats that those have left. Make one with `by_class` or `virtual`.

    Attributes:
        opening: The levels at every review, for the seats with which sales open.
        follows_seats: Whether `at` can give other levels than `opening`, as it can only with joint sales.
    """

    def __init__(self, problem: Problem, uncapped: Nesting, without_better: Sequence[Floats]) -> None:
        """`without_better[k]` is like `uncapped.protected`, for the demand of each cabin and the next k better ones."""
        self._uncapped = uncapped
        self._without_better = without_better
        self._bucket_leg = owners(uncapped.bucket_start)
        self._from_opening = np.zeros(1)
        self.follows_seats = len(without_better) > 0
        self.opening = uncapped._replace(protected=self._capped(problem.seats, slice(None)))

    def __deepcopy__(self, memo: dict[int, Any]) -> "NestingPlan":
        return self  # it never changes, so replications can share it

    @classmethod
    def by_class(cls, problem: Problem, times: Sequence[float], adjust: float = False) -> "NestingPlan":
        """The plan behind `class_nesting`."""
        if not 0 <= adjust <= 1:
            raise ValueError(f"adjust is {adjust!r}, but must be from 0 to 1")
        has_listed_fares = np.array_equal(problem.network.fare, problem.supply.fare)
        class_rank, fares = problem.once_a_layout(_ranks_and_fares) if has_listed_fares else _ranks_and_fares(problem)
        buckets = Buckets(problem, class_rank[problem.route_product], fares, by_fare=not adjust)
        fare_class = np.zeros_like(buckets.rank)
        fare_class[buckets.of_entry] = problem.network.fare_class[problem.route_product]
        protected, *without_better = protection_by_cabins(buckets, floats(times), class_rank, adjust)
        return cls(
            problem,
            Nesting(floats(times), buckets.start, buckets.of_entry, fare_class, True, protected),
            without_better,
        )

    @classmethod
    def virtual(cls, problem: Problem, times: Sequence[float], seat_prices: Floats, buckets: int) -> "NestingPlan":
        """The plan behind `virtual_nesting`."""
        fares = _adjusted_fares(problem, numbers("seat_prices", seat_prices, len(problem.leg_ids), "leg"))
        demand = problem.once(opening_demand)[problem.route_product]
        rank = np.full(len(fares), buckets)
        leg_start, entries = grouped(problem.network.route, len(problem.leg_ids))
        for on_leg in np.split(entries, leg_start[1:-1]):
            paying = on_leg[fares[on_leg] > 0]
            rank[paying] = _virtual_ranks(fares[paying], demand[paying], buckets)

        virtual = Buckets(problem, rank, fares, by_fare=True)
        protected, *without_better = protection_by_cabins(virtual, floats(times))
        return cls(
            problem,
            Nesting(floats(times), virtual.start, virtual.of_entry, virtual.rank, False, protected),
            without_better,
        )

    def at(self, seats: Ints, time: float) -> Nesting:
        """The levels of the latest review up to `time` alone, given the seats left by leg."""
        review = int(np.searchsorted(self._uncapped.times, time, "right")) - 1
        protected = self._capped(seats, slice(review, review + 1))
        return self._uncapped._replace(times=self._from_opening, protected=protected)

    def _capped(self, seats: Ints, reviews: slice) -> Floats:
        protected = self._uncapped.protected[reviews]
        for cabins_up, without_better in enumerate(self._without_better, start=1):
            # Where a flight has no cabin so far up, no demand was left out, so any leg's seats leave its levels alone.
            better = np.maximum(self._bucket_leg - cabins_up, 0)
            protected = np.minimum(protected, without_better[reviews] + np.maximum(seats[better], 0))
        return protected


def class_nesting(problem: Problem, times: Sequence[float], adjust: float = False) -> Nesting:
    """EMSR-b on each leg's fare classes, at each of `times`.

    It uses all-open demand and prorated fares, or with `adjust` their marginal revenues, which allow for buy-down.
    A number between 0 and 1 goes that share of the way from the one to the other.
    """
    return NestingPlan.by_class(problem, times, adjust).opening


def virtual_nesting(problem: Problem, times: Sequence[float], seat_prices: Floats, buckets: int) -> Nesting:
    """EMSR-b, at each of `times`, on buckets of fares less the other legs' seat prices.

    Each leg has up to `buckets` of about equal demand, and one more for adjusted fares that are not positive. Raises
    ValueError unless there is a seat price for each leg.
    """
    return NestingPlan.virtual(problem, times, seat_prices, buckets).opening


def _adjusted_fares(problem: Problem, seat_prices: Floats) -> Floats:
    """By entry of `network.route`, the fare less the prices of the product's other seats.

    The better cabins of the same flight are not charged. Their passengers would otherwise look worth no more than the
    lower cabin's last, who would then be sold their seats.
    """
    network = problem.network
    margin = network.fare - problem.by_product(seat_prices)
    prices_before = np.cumsum(seat_prices) - seat_prices
    of_better_cabins = prices_before[network.route] - prices_before[problem.supply.cabins.own]
    fares = margin[problem.route_product] + seat_prices[network.route] + of_better_cabins
    rounded: Floats = np.round(fares / problem.dearest_fare, FARE_DIGITS) * network.fare.max()
    return rounded


def _ranks_and_fares(problem: Problem) -> tuple[Ints, Floats]:
    return _class_ranks(problem), problem.prorated_fares()


def _class_ranks(problem: Problem) -> Ints:
    """By product, its class's place among those of its subnetwork, dearest first by mean fare."""
    pair, subnetwork = problem.once_a_layout(_classes_in_subnetworks)
    mean_fare = np.bincount(pair, problem.network.fare) / np.bincount(pair)
    order = dearest_first(problem, mean_fare, within=subnetwork)
    first_of_subnetwork = np.searchsorted(subnetwork, subnetwork)
    rank: Ints = np.argsort(order) - first_of_subnetwork
    return rank[pair]


def _classes_in_subnetworks(problem: Problem) -> tuple[Ints, Ints]:
    """A pair is one class in one subnetwork. Return that of each product, and each pair's subnetwork."""
    classes = len(problem.class_ids)
    pairs, pair = np.unique(problem.product_subnetwork * classes + problem.network.fare_class, return_inverse=True)
    return pair, pairs // classes


def _virtual_ranks(fares: Floats, demand: Floats, most: int) -> Ints:
    """Rank one leg's fares from 0 for the dearest, merging them into at most `most` ranks of about equal demand."""
    different, fare_rank = np.unique(-fares, return_inverse=True)
    if len(different) <= most:
        return fare_rank
    weight = totals(fare_rank, demand + LEAST_DEMAND, len(different))
    share_dearer = (np.cumsum(weight) - weight) / weight.sum()
    _, merged_rank = np.unique((share_dearer * most).astype(int), return_inverse=True)
    return merged_rank[fare_rank]
