"""Nested protection levels for every leg: by fare class, or in virtual buckets of displacement-adjusted fares."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from booksim.activity import doing
from booksim.model.arguments import numbers
from booksim.model.arrays import Flags, Floats, Ints, floats, grouped, owners, starts, totals, without_noise
from booksim.model.problem import Problem
from booksim.optimize.limits.emsr import marginal_revenues, protection_levels
from booksim.optimize.limits.segment_variance import SegmentVariance

FARE_DIGITS = 9
"""Adjusted fares that agree to this many decimals of the dearest fare are equal, and share a bucket."""
LEAST_DEMAND = 1e-12
"""Added to each demand, so that products which nobody wants have equal weight in a mean."""
_TINY = 1e-300
"""Keeps a divisor from being 0."""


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


class _Buckets(NamedTuple):
    """The products of each leg in groups."""

    start: Ints
    """By leg: its first bucket."""
    of_entry: Ints
    """By entry of `network.route`: its bucket."""
    rank: Ints
    """By bucket: the rank that its products share."""
    counted: Flags
    """By entry of `network.route`: whether seats are protected for its demand."""
    mean_fare: Floats
    segment_variance: SegmentVariance


class _Forecast(NamedTuple):
    """By bucket."""

    fares: Floats
    demand: Floats
    segment_variance: Floats
    """What `sd` and parties add to the variance of the demand so far, beyond what they add for the dearer buckets."""


_Forecaster = Callable[[_Buckets, float], _Forecast]
"""Gives the forecast from a time on."""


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
    def by_class(cls, problem: Problem, times: Sequence[float], adjust: bool = False) -> "NestingPlan":
        """The plan behind `class_nesting`."""
        fares = problem.prorated_fares()
        class_rank = _class_ranks(problem)
        buckets = _buckets(problem, class_rank[problem.route_product], fares, by_fare=not adjust)
        if adjust:
            forecast = partial(_marginal_forecast, problem, class_rank, fares)
        else:
            forecast = partial(_all_open_forecast, problem)
        protected = _protect(problem, buckets, times, forecast)
        fare_class = np.zeros_like(buckets.rank)
        fare_class[buckets.of_entry] = problem.network.fare_class[problem.route_product]
        nesting = Nesting(
            floats(times), buckets.start, buckets.of_entry, fare_class, by_class=True, protected=protected
        )
        return cls(problem, nesting, _without_better_cabins(problem, buckets, fares, times, forecast))

    @classmethod
    def virtual(cls, problem: Problem, times: Sequence[float], seat_prices: Floats, buckets: int) -> "NestingPlan":
        """The plan behind `virtual_nesting`."""
        fares = _adjusted_fares(problem, numbers("seat_prices", seat_prices, len(problem.leg_ids), "leg"))
        demand = problem.open_demand()[problem.route_product]
        rank = np.full(len(fares), buckets)
        leg_start, entries = grouped(problem.network.route, len(problem.leg_ids))
        for on_leg in np.split(entries, leg_start[1:-1]):
            paying = on_leg[fares[on_leg] > 0]
            rank[paying] = _virtual_ranks(fares[paying], demand[paying], buckets)

        virtual = _buckets(problem, rank, fares, by_fare=True)
        forecast = partial(_all_open_forecast, problem)
        protected = _protect(problem, virtual, times, forecast)
        nesting = Nesting(
            floats(times), virtual.start, virtual.of_entry, virtual.rank, by_class=False, protected=protected
        )
        return cls(problem, nesting, _without_better_cabins(problem, virtual, fares, times, forecast))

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


def class_nesting(problem: Problem, times: Sequence[float], adjust: bool = False) -> Nesting:
    """EMSR-b on each leg's fare classes, at each of `times`.

    It uses all-open demand and prorated fares, or with `adjust` their marginal revenues, which allow for buy-down.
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


def _without_better_cabins(
    problem: Problem, buckets: _Buckets, fares: Floats, times: Sequence[float], forecast: _Forecaster
) -> list[Floats]:
    """The levels for each cabin's own demand, then with the next better cabin's, and so on short of all."""
    cabins_up = problem.network.route - problem.supply.cabins.own  # by entry: how far above it the product sits
    levels = []
    for most in range(cabins_up.max()):
        counted = cabins_up <= most
        fewer = buckets._replace(
            counted=counted,
            mean_fare=_mean_fares(problem, buckets.of_entry, fares, counted),
            segment_variance=SegmentVariance(problem, buckets.of_entry, counted),
        )
        levels.append(_protect(problem, fewer, times, forecast))
    return levels


def _class_ranks(problem: Problem) -> Ints:
    """By product, its class's place among those of its subnetwork, dearest first by mean fare."""
    classes = len(problem.class_ids)
    # A pair is one class in one subnetwork.
    pairs, pair = np.unique(problem.product_subnetwork * classes + problem.network.fare_class, return_inverse=True)
    subnetwork = pairs // classes
    mean_fare = np.bincount(pair, problem.network.fare) / np.bincount(pair)
    order = _dearest_first(problem, mean_fare, within=subnetwork)
    first_of_subnetwork = np.searchsorted(subnetwork, subnetwork)
    rank: Ints = np.argsort(order) - first_of_subnetwork
    return rank[pair]


def _virtual_ranks(fares: Floats, demand: Floats, most: int) -> Ints:
    """Rank one leg's fares from 0 for the dearest, merging them into at most `most` ranks of about equal demand."""
    different, fare_rank = np.unique(-fares, return_inverse=True)
    if len(different) <= most:
        return fare_rank
    weight = totals(fare_rank, demand + LEAST_DEMAND, len(different))
    share_dearer = (np.cumsum(weight) - weight) / weight.sum()
    _, merged_rank = np.unique((share_dearer * most).astype(int), return_inverse=True)
    return merged_rank[fare_rank]


def _dearest_first(problem: Problem, fares: Floats, within: Ints) -> Ints:
    """The order that sorts by `within`, and then by falling fare."""
    return np.lexsort((-without_noise(fares / problem.dearest_fare), within))


def _buckets(problem: Problem, rank: Ints, fares: Floats, by_fare: bool) -> _Buckets:
    """Group the entries of `network.route` by leg and rank. A leg's buckets go in order of mean fare, or of rank."""
    ranks = int(rank.max()) + 1
    keys, bucket = np.unique(problem.network.route * ranks + rank, return_inverse=True)
    bucket_leg, bucket_rank = np.divmod(keys, ranks)
    counted = np.ones(len(fares), np.bool_)
    mean_fare = _mean_fares(problem, bucket, fares, counted)
    order = _dearest_first(problem, mean_fare, within=bucket_leg) if by_fare else np.arange(len(keys))
    of_entry = np.argsort(order)[bucket]
    return _Buckets(
        start=starts(np.bincount(bucket_leg, minlength=len(problem.leg_ids))),
        of_entry=of_entry,
        rank=bucket_rank[order],
        counted=counted,
        mean_fare=mean_fare[order],
        segment_variance=SegmentVariance(problem, of_entry, counted),
    )


def _mean_fares(problem: Problem, bucket: Ints, fares: Floats, counted: Flags) -> Floats:
    """By bucket, weighted by the demand that is counted. The arguments are by entry of `network.route`."""
    weight = np.where(counted, problem.open_demand()[problem.route_product], 0.0) + LEAST_DEMAND
    buckets = int(bucket.max()) + 1
    return totals(bucket, weight * fares, buckets) / totals(bucket, weight, buckets)


def _all_open_forecast(problem: Problem, buckets: _Buckets, time: float) -> _Forecast:
    """Mean fares, and the demand from `time` on with everything open."""
    by_option = problem.option_demand(time)
    demand = totals(buckets.of_entry, _by_entry(problem, by_option, buckets.counted), len(buckets.rank))
    return _Forecast(buckets.mean_fare, demand, buckets.segment_variance.by_bucket(by_option))


def _by_entry(problem: Problem, by_option: Floats, counted: Flags) -> Floats:
    """By entry of `network.route`, the sum over its product's options, or 0 if it is not counted."""
    by_product = totals(problem.tastes.product, by_option, len(problem.product_ids))
    return np.where(counted, by_product[problem.route_product], 0.0)


def _marginal_forecast(problem: Problem, class_rank: Ints, fares: Floats, buckets: _Buckets, time: float) -> _Forecast:
    """The marginal fare and added demand from `time` on, as each leg's classes open one after another."""
    route = problem.network.route
    legs = len(problem.leg_ids)
    bucket_leg = owners(buckets.start)
    # By bucket: what its leg sells and earns when that is the lowest class open, and its segments' added variance.
    sales = np.zeros(len(bucket_leg))
    revenue = np.zeros(len(bucket_leg))
    variance = np.zeros(len(bucket_leg))
    for lowest in range(len(problem.class_ids)):
        by_option = problem.option_demand(time, class_rank <= lowest)
        sold = _by_entry(problem, by_option, buckets.counted)
        is_lowest = buckets.rank == lowest
        sales[is_lowest] = totals(route, sold, legs)[bucket_leg[is_lowest]]
        revenue[is_lowest] = totals(route, sold * fares, legs)[bucket_leg[is_lowest]]
        variance[is_lowest] = buckets.segment_variance.by_leg(by_option)[bucket_leg[is_lowest]]

    marginal_fares = np.zeros(len(bucket_leg))
    added_demand = np.zeros(len(bucket_leg))
    added_variance = np.zeros(len(bucket_leg))
    for first, last in pairwise(buckets.start.tolist()):
        on_leg = slice(first, last)
        marginal_fares[on_leg], added_demand[on_leg] = marginal_revenues(
            sales[on_leg].tolist(), revenue[on_leg].tolist()
        )
        efficient = first + np.flatnonzero(added_demand[on_leg])
        # A class that draws a segment away to another flight may lower the variance, but EMSR-b can only add to it.
        added_variance[efficient] = np.diff(np.maximum.accumulate(variance[efficient]), prepend=0.0)
    return _Forecast(marginal_fares, added_demand, added_variance)


@doing("setting protection levels")
def _protect(problem: Problem, buckets: _Buckets, times: Sequence[float], forecast: _Forecaster) -> Floats:
    """By review and bucket, the seats that EMSR-b protects against it."""
    relative_variance = _relative_variance(problem)
    protected = np.zeros((len(times), len(buckets.rank)))
    for review, time in enumerate(floats(times).tolist()):
        fares, demand, segment_variance = forecast(buckets, time)
        for leg, (first, last) in enumerate(pairwise(buckets.start.tolist())):
            if first < last:
                means = demand[first:last]
                # Each bucket adds its Poisson variance, and what it adds to the variance of the shared demand factor.
                shared_variance = relative_variance[leg] * means * (2 * np.cumsum(means) - means)
                deviations = np.sqrt(means + shared_variance + segment_variance[first:last])
                levels = protection_levels(fares[first:last].tolist(), means.tolist(), deviations.tolist())
                protected[review, first + 1 : last] = levels
    return protected


def _relative_variance(problem: Problem) -> Floats:
    """By leg, the variance of the factor by which its demand strays from the forecast."""
    network = problem.network
    legs = len(problem.leg_ids)
    # A pair is one market on one leg.
    pairs, pair = np.unique(network.market[problem.route_product] * legs + network.route, return_inverse=True)
    pair_leg = pairs % legs
    demand = totals(pair, problem.open_demand()[problem.route_product], len(pairs))
    leg_demand = totals(pair_leg, demand, legs)
    # Markets stray independently, so a leg that many of them share strays less.
    concentration = totals(pair_leg, demand**2, legs) / np.maximum(leg_demand**2, _TINY)
    uncertainty = problem.uncertainty
    return uncertainty.network**2 + (1 + uncertainty.network**2) * uncertainty.market**2 * concentration
