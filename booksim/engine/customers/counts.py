"""Arrivals where segments have demand factors of their own: first how many of each come, and then when.

A Poisson count whose mean has a gamma factor is negative binomial, so the factor itself is never drawn. Given the
counts, each customer comes at an independent time on their segment's curve. The work is one draw for each segment and a
few for each customer, however much the factors vary, and nothing is sorted.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from booksim.engine.customers.odds import alias_tables, pick
from booksim.engine.customers.randomness import ARRIVALS_KEY, exponential, subkey, uniform
from booksim.jit import allow_interrupt, inline, kernel
from booksim.model.arrays import Floats, Ints
from booksim.model.population import Population

LARGEST_PART = 200.0
"""A count is the sum of parts with at most this mean, so that the chance of a part being 0 does not underflow."""
NEGLIGIBLE_CHANCE = 1e-200
"""Ends the search for a count if rounding error has left the chances short of 1. It is far below exp(-LARGEST_PART)."""

_COUNTS_KEY, _SLICES_KEY, _PLACES_KEY, _GAPS_KEY = range(4)
"""Counters of a replication's key for arrivals."""


class CountOdds(NamedTuple):
    """Who comes in one stream, and when."""

    first_segment: int
    mean: Floats
    """By segment, as are `factor_variance` and `market`."""
    factor_variance: Floats
    market: Ints
    edges: Floats
    last_moment: Floats
    """By slice: the latest time that is still within it."""
    curves: Floats
    """For each segment, an alias table over the slices."""


class Arrivals(NamedTuple):
    """Where to write the customers, in order of replication and arrival."""

    start: Ints
    """Where each replication's customers begin."""
    time: Floats
    segment: Ints


class _Crowd(NamedTuple):
    """Working space for one replication."""

    segment: Ints
    """By customer, in order of segment, as is `time_slice`."""
    time_slice: Ints
    slice_start: Ints
    """By slice, and one more: how many come before it."""
    placed: Ints
    """By slice: how many have their place in it so far."""


@functools.lru_cache(4)
def count_odds(population: Population, stream: int) -> CountOdds:
    """The tables for one of a population's streams."""
    own = population.streams[stream]
    slices, segments = own.rates.shape
    by_segment_and_slice = own.rates.T * np.diff(own.edges)
    return CountOdds(
        first_segment=own.first_segment,
        mean=own.demand(),
        factor_variance=own.factor_variance,
        market=own.market,
        edges=own.edges,
        last_moment=np.nextafter(own.edges[1:], 0.0),
        curves=alias_tables(by_segment_and_slice.ravel(), np.arange(segments + 1) * slices),
    )


def arrive_by_counts(root: np.uint64, first: int, odds: CountOdds, factors: Floats, arrivals: Arrivals) -> bool:
    """Fill in the arrivals of the replications from `first` on. Return False if the arrays are too short.

    `factors` multiply demand, by replication and market. They may be empty.
    """
    room = len(arrivals.time)
    crowd = _Crowd(
        segment=np.empty(room, np.int64),
        time_slice=np.empty(room, np.int64),
        slice_start=np.empty(len(odds.edges), np.int64),
        placed=np.empty(len(odds.last_moment), np.int64),
    )
    return _arrive(root, first, odds, factors, crowd, arrivals)


@kernel
def _arrive(root: np.uint64, first: int, odds: CountOdds, factors: Floats, crowd: _Crowd, arrivals: Arrivals) -> bool:
    for row in range(len(arrivals.start) - 1):
        key = subkey(subkey(root, first + row), ARRIVALS_KEY)
        counts_key = subkey(key, _COUNTS_KEY)
        begin = arrivals.start[row]
        size = 0
        for segment in range(len(odds.mean)):
            mean = odds.mean[segment] * (factors[row, odds.market[segment]] if factors.size else 1.0)
            count = _count(subkey(counts_key, segment), mean, odds.factor_variance[segment])
            if begin + size + count > len(arrivals.time):
                return False
            for who in range(size, size + count):
                crowd.segment[np.uint64(who)] = segment
            size += count
        arrivals.start[row + 1] = begin + size

        _draw_slices(subkey(key, _SLICES_KEY), odds, crowd, size)
        _draw_order(subkey(key, _PLACES_KEY), odds.first_segment, crowd, arrivals.segment[begin : begin + size])
        _draw_times(subkey(key, _GAPS_KEY), odds, crowd.slice_start, arrivals.time[begin : begin + size])
        allow_interrupt()
    return True


@inline
def _count(key: np.uint64, mean: float, factor_variance: float) -> int:
    """A Poisson count whose mean is multiplied by a gamma factor with this variance, which may be 0."""
    if mean <= LARGEST_PART:
        return _quantile(uniform(key, 0), mean, factor_variance)
    # A gamma variable is the sum of independent ones that divide its shape among them.
    parts = math.ceil(mean / LARGEST_PART)
    count = 0
    for part in range(parts):
        count += _quantile(uniform(key, part), mean / parts, factor_variance * parts)
    return count


@inline
def _quantile(chance: float, mean: float, factor_variance: float) -> int:
    """The negative binomial count at which the chances, added up from 0, reach `chance`."""
    if chance <= 1 - mean:  # the chance of 0 is at least this, which spares most small segments the logarithm
        return 0
    excess = mean * factor_variance
    chance_of_count = math.exp(-math.log1p(excess) / factor_variance if excess > 0 else -mean)
    count = 0
    while chance > chance_of_count > NEGLIGIBLE_CHANCE:
        chance -= chance_of_count
        chance_of_count *= (mean + excess * count) / ((1 + excess) * (count + 1))
        count += 1
    return count


@inline
def _draw_slices(key: np.uint64, odds: CountOdds, crowd: _Crowd, size: int) -> None:
    """Give each of `size` customers a slice by their segment's curve, and count those before each slice."""
    slices = len(crowd.placed)
    for edge in range(slices + 1):
        crowd.slice_start[edge] = 0
    for who in range(size):
        time_slice = pick(odds.curves, crowd.segment[who] * slices, slices, uniform(key, who))
        crowd.time_slice[who] = time_slice
        crowd.slice_start[np.uint64(time_slice + 1)] += 1
    for time_slice in range(slices):
        crowd.slice_start[time_slice + 1] += crowd.slice_start[time_slice]


@inline
def _draw_order(key: np.uint64, first_segment: int, crowd: _Crowd, segments: Ints) -> None:
    """Write the customers' segments slice by slice, shuffled within each (Fisher and Yates's method, inside out)."""
    for time_slice in range(len(crowd.placed)):
        crowd.placed[time_slice] = 0
    for who in range(len(segments)):
        own_slice = np.uint64(crowd.time_slice[who])
        begin = crowd.slice_start[own_slice]
        placed = crowd.placed[own_slice]
        place = np.uint64(begin + int(uniform(key, who) * (placed + 1)))
        segments[np.uint64(begin + placed)] = segments[place]
        segments[place] = first_segment + crowd.segment[who]
        crowd.placed[own_slice] = placed + 1


@inline
def _draw_times(key: np.uint64, odds: CountOdds, slice_start: Ints, times: Floats) -> None:
    """Write rising times. Exponential gaps, stretched to fill a slice, fall as sorted uniform times do."""
    for time_slice in range(len(odds.last_moment)):
        begin = slice_start[time_slice]
        end = slice_start[time_slice + 1]
        if begin == end:
            continue
        gaps = 0.0
        for who in range(begin, end):
            gaps += exponential(key, who)
            times[np.uint64(who)] = gaps
        gaps += exponential(key, len(times) + time_slice)  # from the last customer to the end of the slice
        opens = odds.edges[time_slice]
        stretch = (odds.edges[time_slice + 1] - opens) / gaps
        for who in range(begin, end):
            times[np.uint64(who)] = min(opens + stretch * times[np.uint64(who)], odds.last_moment[time_slice])
