"""The mean and the variance of nested demand, as EMSR takes them.

A segment's factor scales all its bookings together. So if it is expected to bring d of them to a leg's first few
buckets, in whatever products, it adds its factor's variance times d² to theirs. The segments' factors are independent.
A party books one product together, which adds d times its segment's `party_dispersion` less 1.
"""

from typing import NamedTuple

import numpy as np

from booksim.jit import kernel, stretch
from booksim.model.arrays import Floats, Ints, totals
from booksim.model.problem import Problem

_TINY = 1e-300
"""Keeps a divisor from being 0."""


class Moments(NamedTuple):
    """By time and bucket."""

    demand: Floats
    revenue: Floats
    added_variance: Floats
    """What `sd` and parties add to the variance of the demand so far, beyond what they add for the dearer buckets."""


class Seats(NamedTuple):
    """Products' places on legs, in order of bucket. A leg's buckets are in a row, dearest first."""

    leg: Ints
    bucket: Ints
    product: Ints
    fare: Floats


class _Buyers(NamedTuple):
    use_start: Ints
    uses: Ints
    whole_segment: Ints
    """By option, as are the rest."""
    factor_variance: Floats
    companions: Floats


def bucket_moments(problem: Problem, seats: Seats, buckets: int, by_option: Floats) -> Moments:
    """`by_option` holds the expected sales by time and option."""
    tastes = problem.tastes
    whole = problem.whole_segment[tastes.segment]
    # The factors of `uncertainty` multiply the segment's, and so its variance by their mean squares.
    mean_square = (1 + problem.uncertainty.network**2) * (1 + problem.uncertainty.market**2)
    variance = mean_square * problem.factor_variance[whole]
    buyers = _Buyers(tastes.use_start, tastes.uses, whole, variance, problem.party_dispersion[whole] - 1)
    moments = Moments(*np.zeros((len(Moments._fields), len(by_option), buckets)))
    segments = len(problem.segment_ids)
    _add_moments(seats, buyers, by_option, np.zeros(segments), np.zeros(segments, np.int64), moments)
    return moments


@kernel
def _add_moments(
    seats: Seats, buyers: _Buyers, by_option: Floats, so_far: Floats, counted_for: Ints, moments: Moments
) -> None:
    """`so_far` is each segment's demand on one leg at one time, and `counted_for` says which that is."""
    turn = 0
    for time in range(len(by_option)):
        for seat in range(len(seats.leg)):
            if seat == 0 or seats.leg[seat] != seats.leg[seat - 1]:
                turn += 1
            product = seats.product[seat]
            bucket = seats.bucket[seat]
            for option in stretch(buyers.uses, buyers.use_start[product], buyers.use_start[product + 1]):
                demand = by_option[time, option]
                segment = buyers.whole_segment[option]
                before = so_far[segment] if counted_for[segment] == turn else 0.0
                so_far[segment] = before + demand
                counted_for[segment] = turn
                from_factor = buyers.factor_variance[option] * (demand + 2 * before)
                moments.demand[time, bucket] += demand
                moments.revenue[time, bucket] += demand * seats.fare[seat]
                moments.added_variance[time, bucket] += demand * (from_factor + buyers.companions[option])


def relative_variance(problem: Problem, demand: Floats) -> Floats:
    """By leg, the variance of the factor by which its demand strays from the forecast. `demand` is by product."""
    legs = len(problem.leg_ids)
    pair, pair_leg = problem.once_a_layout(_markets_on_legs)
    on_pair = totals(pair, demand[problem.route_product], len(pair_leg))
    on_leg = totals(pair_leg, on_pair, legs)
    # Markets stray independently, so a leg that many of them share strays less.
    concentration = totals(pair_leg, on_pair**2, legs) / np.maximum(on_leg**2, _TINY)
    uncertainty = problem.uncertainty
    return uncertainty.network**2 + (1 + uncertainty.network**2) * uncertainty.market**2 * concentration


def _markets_on_legs(problem: Problem) -> tuple[Ints, Ints]:
    """A pair is one market on one leg. Return that of each entry of `network.route`, and each pair's leg."""
    network = problem.network
    legs = len(problem.leg_ids)
    pairs, pair = np.unique(network.market[problem.route_product] * legs + network.route, return_inverse=True)
    return pair, pairs % legs
