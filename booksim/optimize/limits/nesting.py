"""Nested protection levels for every leg: by fare class, or in virtual buckets of displacement-adjusted fares."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.activity import doing
from booksim.model.arguments import numbers
from booksim.model.arrays import Floats, Ints, floats, grouped, owners, starts, totals, without_noise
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
    mean_fare: Floats
    segment_variance: SegmentVariance


class _Forecast(NamedTuple):
    """By bucket."""

    fares: Floats
    demand: Floats
    segment_variance: Floats
    """What `sd` and parties add to the variance of the demand so far, beyond what they add for the dearer buckets."""


def class_nesting(problem: Problem, times: Sequence[float], adjust: bool = False) -> Nesting:
    """EMSR-b on each leg's fare classes, at each of `times`.

    It uses all-open demand and prorated fares, or with `adjust` their marginal revenues, which allow for buy-down.
    """
    fares = problem.prorated_fares()
    class_rank = _class_ranks(problem)
    buckets = _buckets(problem, class_rank[problem.route_product], fares, by_fare=not adjust)
    if adjust:
        forecast = partial(_marginal_forecast, problem, buckets, class_rank, fares)
    else:
        forecast = partial(_all_open_forecast, problem, buckets)
    protected = _protect(problem, buckets, times, forecast)
    fare_class = np.zeros_like(buckets.rank)
    fare_class[buckets.of_entry] = problem.network.fare_class[problem.route_product]
    return Nesting(floats(times), buckets.start, buckets.of_entry, fare_class, by_class=True, protected=protected)


def virtual_nesting(problem: Problem, times: Sequence[float], seat_prices: Floats, buckets: int) -> Nesting:
    """EMSR-b, at each of `times`, on buckets of fares less the other legs' seat prices.

    Each leg has up to `buckets` of about equal demand, and one more for adjusted fares that are not positive. Raises
    ValueError unless there is a seat price for each leg.
    """
    network = problem.network
    seat_prices = numbers("seat_prices", seat_prices, len(problem.leg_ids), "leg")
    margin = network.fare - problem.by_product(seat_prices)
    dearest = network.fare.max()

    # These three are by entry of `network.route`.
    fares = margin[problem.route_product] + seat_prices[network.route]
    fares = np.round(fares / problem.dearest_fare, FARE_DIGITS) * dearest
    demand = problem.open_demand()[problem.route_product]
    rank = np.full(len(fares), buckets)
    leg_start, entries = grouped(network.route, len(problem.leg_ids))
    for on_leg in np.split(entries, leg_start[1:-1]):
        paying = on_leg[fares[on_leg] > 0]
        rank[paying] = _virtual_ranks(fares[paying], demand[paying], buckets)

    virtual = _buckets(problem, rank, fares, by_fare=True)
    protected = _protect(problem, virtual, times, partial(_all_open_forecast, problem, virtual))
    return Nesting(floats(times), virtual.start, virtual.of_entry, virtual.rank, by_class=False, protected=protected)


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
    weight = problem.open_demand()[problem.route_product] + LEAST_DEMAND
    mean_fare = totals(bucket, weight * fares, len(keys)) / totals(bucket, weight, len(keys))
    order = _dearest_first(problem, mean_fare, within=bucket_leg) if by_fare else np.arange(len(keys))
    of_entry = np.argsort(order)[bucket]
    return _Buckets(
        start=starts(np.bincount(bucket_leg, minlength=len(problem.leg_ids))),
        of_entry=of_entry,
        rank=bucket_rank[order],
        mean_fare=mean_fare[order],
        segment_variance=SegmentVariance(problem, of_entry),
    )


def _all_open_forecast(problem: Problem, buckets: _Buckets, time: float) -> _Forecast:
    """Mean fares, and the demand from `time` on with everything open."""
    by_option = problem.option_demand(time)
    demand = totals(buckets.of_entry, _by_entry(problem, by_option), len(buckets.rank))
    return _Forecast(buckets.mean_fare, demand, buckets.segment_variance.by_bucket(by_option))


def _by_entry(problem: Problem, by_option: Floats) -> Floats:
    """By entry of `network.route`, the sum over its product's options."""
    demand = totals(problem.tastes.product, by_option, len(problem.product_ids))[problem.route_product]
    return demand if problem.supply.boarding.is_sold_as_flown else demand * problem.once(_share_seated)


def _share_seated(problem: Problem) -> Floats:
    """By entry of `network.route`: the share of its demand that counts there.

    With joint sales, a lower cabin need not keep seats for more passengers than the better cabin can hold.
    """
    cabins = problem.supply.cabins
    fitting = np.minimum(problem.seats / (problem.by_leg(problem.open_demand()) + LEAST_DEMAND), 1.0)
    return np.where(cabins.is_own, 1.0, fitting[cabins.own])


def _marginal_forecast(problem: Problem, buckets: _Buckets, class_rank: Ints, fares: Floats, time: float) -> _Forecast:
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
        sold = _by_entry(problem, by_option)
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
def _protect(
    problem: Problem, buckets: _Buckets, times: Sequence[float], forecast: Callable[[float], _Forecast]
) -> Floats:
    """By review and bucket, the seats that EMSR-b protects against it."""
    relative_variance = _relative_variance(problem)
    protected = np.zeros((len(times), len(buckets.rank)))
    for review, time in enumerate(floats(times).tolist()):
        fares, demand, segment_variance = forecast(time)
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
    uncertainty = problem.scenario.uncertainty
    return uncertainty.network**2 + (1 + uncertainty.network**2) * uncertainty.market**2 * concentration
