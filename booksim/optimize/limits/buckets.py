"""The products of each leg in buckets, and the seats that EMSR-b protects against each at every review."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.activity import doing
from booksim.model.arrays import Flags, Floats, Ints, starts, totals, without_noise
from booksim.model.problem import Problem
from booksim.optimize.limits.emsr import marginal_revenues, protection_table
from booksim.optimize.limits.moments import Moments, Seats, bucket_moments, relative_variance

LEAST_DEMAND = 1e-12
"""Added to each demand, so that products which nobody wants have equal weight in a mean."""
DEMANDS_AT_ONCE = 4_000_000
"""Reviews are forecast together, as far as their demands by option come to no more."""


def opening_demand(problem: Problem) -> Floats:
    """By product, the all-open demand of the whole horizon. Ask `problem.once` for it."""
    (by_option,) = problem.option_demands(np.zeros(1))
    return totals(problem.tastes.product, by_option, len(problem.product_ids))


def dearest_first(problem: Problem, fares: Floats, within: Ints) -> Ints:
    """The order that sorts by `within`, and then by falling fare."""
    return np.lexsort((-without_noise(fares / problem.dearest_fare), within))


class Buckets:
    """The entries of `network.route`, grouped by leg and `rank`. A leg's go in order of mean fare, or of rank.

    Attributes:
        start: By leg: its first bucket.
        of_entry, fares: By entry.
        rank, leg, place: By bucket. Its place is that on its leg.
    """

    def __init__(self, problem: Problem, rank: Ints, fares: Floats, by_fare: bool) -> None:
        self.problem = problem
        self.fares = fares
        ranks = int(rank.max()) + 1
        keys, self.of_entry = np.unique(problem.network.route * ranks + rank, return_inverse=True)
        self.leg, self.rank = np.divmod(keys, ranks)
        self.start = starts(np.bincount(self.leg, minlength=len(problem.leg_ids)))
        self.place = np.arange(len(keys)) - self.start[self.leg]
        if by_fare:
            order = dearest_first(problem, self.mean_fares(True), within=self.leg)
            self.of_entry = np.argsort(order)[self.of_entry]
            self.rank = self.rank[order]

    def mean_fares(self, counted: Flags | bool) -> Floats:
        """By bucket, weighted by the demand of the entries that are counted."""
        weight = self.problem.once(opening_demand)[self.problem.route_product] * counted + LEAST_DEMAND
        return totals(self.of_entry, weight * self.fares, len(self.leg)) / totals(self.of_entry, weight, len(self.leg))

    def moments(self, counted: Flags, by_option: Floats) -> Moments:
        """Of the entries that are counted, given the expected sales by time and option."""
        entries = np.flatnonzero(counted)
        entries = entries[np.argsort(self.of_entry[entries], kind="stable")]
        bucket = self.of_entry[entries]
        seats = Seats(self.leg[bucket], bucket, self.problem.route_product[entries], self.fares[entries])
        return bucket_moments(self.problem, seats, len(self.leg), by_option)


class _Forecast(NamedTuple):
    """By time and bucket."""

    fares: Floats
    demand: Floats
    added_variance: Floats


@doing("setting protection levels")
def protection_by_cabins(
    buckets: Buckets, times: Floats, class_rank: Ints | None = None, adjust: float = 0.0
) -> list[Floats]:
    """Protection by review and bucket: first for all demand.

    Where cabins are sold jointly, there follows that for each cabin's own demand, then with the next better cabin's,
    and so on short of all. `adjust` needs each product's `class_rank`.
    """
    problem = buckets.problem
    cabins_up = problem.network.route - problem.supply.cabins.own  # by entry: how far above it the product sits
    at_once = max(DEMANDS_AT_ONCE // max(len(problem.tastes.product), 1), 1)
    tables = []
    for most in (cabins_up.max(), *range(cabins_up.max())):
        parts = [np.zeros((0, len(buckets.leg)))]
        for first in range(0, len(times), at_once):
            forecast = _forecast(buckets, cabins_up <= most, times[first : first + at_once], class_rank, adjust)
            parts.append(_protect(buckets, forecast))
        tables.append(np.concatenate(parts))
    return tables


def _forecast(buckets: Buckets, counted: Flags, times: Floats, class_rank: Ints | None, adjust: float) -> _Forecast:
    if class_rank is None or not adjust:
        return _all_open_forecast(buckets, counted, times)
    marginal = _marginal_forecast(buckets, counted, times, class_rank)
    if adjust == 1:
        return marginal
    all_open = _all_open_forecast(buckets, counted, times)
    return _Forecast._make(
        plain + adjust * (adjusted - plain) for plain, adjusted in zip(all_open, marginal, strict=True)
    )


def _all_open_forecast(buckets: Buckets, counted: Flags, times: Floats) -> _Forecast:
    """Mean fares, and the demand from each time on with everything open."""
    demand, _, added_variance = buckets.moments(counted, buckets.problem.option_demands(times))
    return _Forecast(np.broadcast_to(buckets.mean_fares(counted), demand.shape), demand, added_variance)


def _marginal_forecast(buckets: Buckets, counted: Flags, times: Floats, class_rank: Ints) -> _Forecast:
    """The marginal fare and added demand from each time on, as each leg's classes open one after another."""
    problem = buckets.problem
    shape = len(times), len(buckets.leg)
    # By time and bucket: what its leg sells and earns when that is the lowest class open, and its added variance.
    when_lowest = sales, revenue, variance = np.zeros((len(Moments._fields), *shape))
    first_buckets, own_leg = np.unique(buckets.start[buckets.leg], return_inverse=True)
    for lowest in range(len(problem.class_ids)):
        moments = buckets.moments(counted, problem.option_demands(times, class_rank <= lowest))
        is_lowest = buckets.rank == lowest
        when_lowest[:, :, is_lowest] = np.add.reduceat(np.array(moments), first_buckets, axis=2)[
            :, :, own_leg[is_lowest]
        ]

    fares = np.zeros(shape)
    demand = np.zeros(shape)
    for time in range(len(times)):
        for first, last in pairwise(buckets.start.tolist()):
            on_leg = time, slice(first, last)
            fares[on_leg], demand[on_leg] = marginal_revenues(sales[on_leg].tolist(), revenue[on_leg].tolist())
    # A class beyond the frontier's peak loses money. How much matters to a partial adjustment.
    more_sales = _steps(buckets, sales)
    dilutes = (fares == 0) & (more_sales > LEAST_DEMAND)
    fares[dilutes] = np.minimum(_steps(buckets, revenue)[dilutes] / more_sales[dilutes], 0.0)
    demand[dilutes] = more_sales[dilutes]
    # A class that draws a segment away to another flight may lower the variance, but EMSR-b can only add to it.
    of_efficient = _by_leg(buckets, np.where(demand > 0, variance, 0.0))
    added_variance = np.diff(np.maximum.accumulate(of_efficient, axis=2), prepend=0.0)[:, buckets.leg, buckets.place]
    return _Forecast(fares, demand, added_variance)


def _steps(buckets: Buckets, totals_so_far: Floats) -> Floats:
    """By time and bucket, what each adds to the one before it on its leg."""
    return np.where(buckets.place > 0, np.diff(totals_so_far, prepend=0.0), totals_so_far)


def _by_leg(buckets: Buckets, by_bucket: Floats) -> Floats:
    """From time and bucket to time, leg and place, with zeros where a leg has fewer."""
    table = np.zeros((len(by_bucket), len(buckets.start) - 1, buckets.place.max() + 1))
    table[:, buckets.leg, buckets.place] = by_bucket
    return table


def _protect(buckets: Buckets, forecast: _Forecast) -> Floats:
    """By time and bucket, the seats that EMSR-b protects against it."""
    problem = buckets.problem
    fares, means, added_variance = (_by_leg(buckets, part) for part in forecast)
    # Each bucket adds its Poisson variance, and what it adds to the variance of the shared demand factor.
    shared = relative_variance(problem, problem.once(opening_demand))[:, None]
    variances = means + shared * means * (2 * np.cumsum(means, axis=2) - means) + added_variance
    protected = np.zeros(fares.shape)
    protected[:, :, 1:] = protection_table(fares, means[:, :, :-1], variances[:, :, :-1])
    return np.ascontiguousarray(protected[:, buckets.leg, buckets.place])
