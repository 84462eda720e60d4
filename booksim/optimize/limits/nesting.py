"""Nested protection levels for every leg: by fare class, or in virtual buckets of displacement-adjusted fares."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.activity import doing
from booksim.model.arguments import numbers
from booksim.model.arrays import Floats, Ints, floats, grouped, starts, totals, without_noise
from booksim.model.problem import Problem
from booksim.optimize.limits.emsr import marginal_revenues, protection_levels


class Nesting(NamedTuple):
    """Each leg's buckets, dearest first, and the seats protected against each."""

    times: Floats
    bucket_start: Ints
    bucket: Ints
    """The bucket of each entry of `network.route`."""
    label: Ints
    """By bucket: its fare class if `by_class`, and otherwise its rank."""
    by_class: bool
    protected: Floats
    """By review and bucket."""


_Forecast = Callable[[float], tuple[Floats, Floats]]
"""From a time to the fare and the demand to come of each bucket."""


def class_nesting(problem: Problem, times: Sequence[float], adjust: bool = False) -> Nesting:
    """EMSR-b on each leg's fare classes, with all-open demand and prorated fares, or with marginal revenues."""
    fares = problem.prorated_fares()
    class_rank = _class_ranks(problem)
    nesting, mean_fare = _buckets(problem, times, class_rank[problem.route_product], fares, by_fare=not adjust)

    def plain(time: float) -> tuple[Floats, Floats]:
        return mean_fare, totals(nesting.bucket, problem.open_demand(time)[problem.route_product], len(mean_fare))

    def adjusted(time: float) -> tuple[Floats, Floats]:
        sales, revenue = np.zeros(len(mean_fare)), np.zeros(len(mean_fare))
        legs = np.repeat(np.arange(len(problem.leg_ids)), np.diff(nesting.bucket_start))
        for lowest in range(len(problem.class_ids)):
            sold = problem.open_demand(time, class_rank <= lowest)[problem.route_product]
            here = nesting.label == lowest
            sales[here] = totals(problem.network.route, sold, len(problem.leg_ids))[legs[here]]
            revenue[here] = totals(problem.network.route, sold * fares, len(problem.leg_ids))[legs[here]]
        for first, last in pairwise(nesting.bucket_start.tolist()):
            revenue[first:last], sales[first:last] = marginal_revenues(
                sales[first:last].tolist(), revenue[first:last].tolist()
            )
        return revenue, sales

    fare_class = np.zeros_like(nesting.label)
    fare_class[nesting.bucket] = problem.network.fare_class[problem.route_product]
    return _protect(problem, nesting._replace(label=fare_class), adjusted if adjust else plain)


def _class_ranks(problem: Problem) -> Ints:
    """By product, its class's place among those of its subnetwork, dearest first by mean fare."""
    classes = len(problem.class_ids)
    pairs, pair = np.unique(problem.product_subnetwork * classes + problem.network.fare_class, return_inverse=True)
    mean_fare = np.bincount(pair, problem.network.fare) / np.bincount(pair)
    subnetwork = pairs // classes
    order = np.lexsort((-without_noise(mean_fare / problem.dearest_fare), subnetwork))
    rank: Ints = np.argsort(order) - np.searchsorted(subnetwork, subnetwork)
    return rank[pair]


def virtual_nesting(problem: Problem, times: Sequence[float], seat_prices: Floats, buckets: int) -> Nesting:
    """EMSR-b on buckets of fares less the other legs' seat prices. The buckets hold about equal demand."""
    network, product = problem.network, problem.route_product
    seat_prices = numbers("seat_prices", seat_prices, len(problem.leg_ids), "leg")
    fares = (network.fare - problem.by_product(seat_prices))[product] + seat_prices[network.route]
    fares = np.round(fares / (network.fare.max() or 1.0), 9) * network.fare.max()
    demand, label = problem.open_demand()[product], np.full(len(fares), buckets)
    leg_start, entries = grouped(network.route, len(problem.leg_ids))
    for own in np.split(entries, leg_start[1:-1]):
        paying = own[fares[own] > 0]
        values, level = np.unique(-fares[paying], return_inverse=True)
        if len(values) > buckets:
            weight = totals(level, demand[paying] + 1e-12, len(values))
            level = np.unique(((np.cumsum(weight) - weight) / weight.sum() * buckets).astype(int), return_inverse=True)[
                1
            ][level]
        label[paying] = level
    nesting, mean_fare = _buckets(problem, times, label, fares, by_fare=True)

    def forecast(time: float) -> tuple[Floats, Floats]:
        return mean_fare, totals(nesting.bucket, problem.open_demand(time)[product], len(mean_fare))

    return _protect(problem, nesting._replace(by_class=False), forecast)


def _buckets(
    problem: Problem, times: Sequence[float], label: Ints, fares: Floats, by_fare: bool
) -> tuple[Nesting, Floats]:
    """Group route entries by leg and label, in order of mean fare or of label. Also return the mean fares."""
    span = int(label.max()) + 1
    keys, bucket = np.unique(problem.network.route * span + label, return_inverse=True)
    weight = problem.open_demand()[problem.route_product] + 1e-12
    mean_fare = totals(bucket, weight * fares, len(keys)) / totals(bucket, weight, len(keys))
    order = (
        np.lexsort((-without_noise(mean_fare / problem.dearest_fare), keys // span))
        if by_fare
        else np.arange(len(keys))
    )
    bucket_start = starts(np.bincount(keys // span, minlength=len(problem.leg_ids)))
    protected = np.zeros((len(times), len(keys)))
    return Nesting(
        floats(times), bucket_start, np.argsort(order)[bucket], keys[order] % span, True, protected
    ), mean_fare[order]


@doing("setting protection levels")
def _protect(problem: Problem, nesting: Nesting, forecast: _Forecast) -> Nesting:
    spread = _relative_variance(problem)
    for review, time in enumerate(nesting.times.tolist()):
        fares, means = forecast(time)
        for leg, (first, last) in enumerate(pairwise(nesting.bucket_start.tolist())):
            if first < last:
                own = means[first:last]
                # Each bucket adds its Poisson variance, and what it adds to the variance of the shared demand factor.
                deviations = np.sqrt(own + spread[leg] * own * (2 * np.cumsum(own) - own))
                levels = protection_levels(fares[first:last].tolist(), own.tolist(), deviations.tolist())
                nesting.protected[review, first + 1 : last] = levels
    return nesting


def _relative_variance(problem: Problem) -> Floats:
    """By leg, the variance of the factor by which its demand strays from the forecast."""
    network, uncertainty, legs = problem.network, problem.scenario.uncertainty, len(problem.leg_ids)
    pairs, pair = np.unique(network.market[problem.route_product] * legs + network.route, return_inverse=True)
    demand = totals(pair, problem.open_demand()[problem.route_product], len(pairs))
    concentration = totals(pairs % legs, demand**2, legs) / np.maximum(totals(pairs % legs, demand, legs) ** 2, 1e-300)
    return uncertainty.network**2 + (1 + uncertainty.network**2) * uncertainty.market**2 * concentration
