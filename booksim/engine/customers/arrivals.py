"""The customers of a range of replications. They follow from the seed and the replication's number alone.

A customer is a time, a segment and a key. Their utilities, cancellation and no-show all follow from the key.
"""

import functools
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from booksim.engine.customers.randomness import build_alias, exponential, pick, subkey, uniform
from booksim.jit import kernel
from booksim.model.arrays import Flags, Floats, Ints, floats, owners, ragged, starts
from booksim.model.population import Population
from booksim.model.tastes import LIST, LOGIT, option_shares

Keys = NDArray[np.uint64]

CUSTOMERS_AT_ONCE = 100_000

_ARRIVALS, _PEOPLE, _FACTORS = range(3)
"""Counters of a replication's key."""
CANCELS, CANCEL_TIME, STAYS_AWAY, WANTS, FIRST_TASTE = range(5)
"""Counters of a customer's key."""
NOTHING, UNKNOWN = -1, -2
"""In place of a first choice: they would buy nothing, or it takes their full ranking to tell."""


class Customers(NamedTuple):
    """Customers in order of replication and arrival."""

    start: Ints
    time: Floats
    segment: Ints
    key: Keys
    wanted: Ints
    """The first choice. Most customers get theirs, so it is drawn ahead of the rest of the ranking."""
    cancel_start: Ints
    canceller: Ints
    """Those who cancel if they have booked, in order of replication and cancellation."""
    cancel_time: Floats
    absent: Flags
    """Who would not show up. Empty if the scenario has neither cancellations nor no-shows."""


def draw_customers(population: Population, root: np.uint64, first: int, last: int) -> Customers:
    """The customers of replications `first` up to `last`."""
    factors = _demand_factors(population, root, first, last)
    demand = population.demand()
    expected = float((factors[:, population.market] @ demand).sum() if factors.size else demand.sum() * (last - first))
    room, start = int(expected + 6 * math.sqrt(expected)) + 16, np.zeros(last - first + 1, np.int64)
    while True:
        time, key = np.empty(room), np.empty(room, np.uint64)
        segment, wanted = np.empty(room, np.int64), np.empty(room, np.int64)
        if _arrive(root, first, _odds(population), factors, start, time, segment, key, wanted):
            break
        room *= 2
    time, segment, key, wanted = time[: start[-1]], segment[: start[-1]], key[: start[-1]], wanted[: start[-1]]
    cancel, no_show = population.cancel, population.no_show
    if not (cancel.any() or no_show.any()):
        return Customers(
            start, time, segment, key, wanted, 0 * start, np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.bool_)
        )
    who = np.flatnonzero(_uniforms(key, CANCELS) < cancel[segment])
    when = time[who] + _uniforms(key[who], CANCEL_TIME) * (population.horizon - time[who])
    replication = owners(start)[who]
    order = np.lexsort((when, replication))
    cancel_start = starts(np.bincount(replication, minlength=last - first))
    return Customers(
        start,
        time,
        segment,
        key,
        wanted,
        cancel_start,
        who[order],
        when[order],
        _uniforms(key, STAYS_AWAY) < no_show[segment],
    )


def in_portions(population: Population, root: np.uint64, first: int, last: int) -> Iterator[tuple[int, Customers]]:
    """The same customers a few replications at a time, each portion with its first replication's number."""
    step = max(1, int(CUSTOMERS_AT_ONCE / (population.demand().sum() + 10)))
    for begin in range(first, last, step):
        yield begin, draw_customers(population, root, begin, min(begin + step, last))


def _demand_factors(population: Population, root: np.uint64, first: int, last: int) -> Floats:
    """Gamma factors by replication and market, or an empty array if demand is plain Poisson."""
    uncertainty = population.uncertainty
    if not (uncertainty.network or uncertainty.market):
        return np.zeros((0, 0))
    from scipy.special import gammaincinv

    def gamma(variation: float, chance: Floats) -> Floats:
        return gammaincinv(variation**-2, chance) * variation**2 if variation > 1e-6 else np.ones_like(chance)

    chance = np.empty((last - first, population.market_count + 1))
    _factor_chances(root, first, chance)
    return gamma(uncertainty.network, chance[:, :1]) * gamma(uncertainty.market, chance[:, 1:])


@kernel
def _factor_chances(root: np.uint64, first: int, chance: Floats) -> None:
    for row in range(chance.shape[0]):
        for column in range(chance.shape[1]):
            chance[row, column] = uniform(subkey(subkey(root, first + row), _FACTORS), column)


def _uniforms(keys: Keys, counter: int) -> Floats:
    values = np.empty(len(keys))
    _fill_uniforms(keys, counter, values)
    return values


@kernel
def _fill_uniforms(keys: Keys, counter: int, values: Floats) -> None:
    for at in range(len(keys)):
        values[at] = uniform(keys[at], counter)


class _Odds(NamedTuple):
    """Alias tables for who arrives and what they want most."""

    per_period: bool
    edges: Floats
    rates: Floats
    market: Ints
    totals: Floats
    arriving: Floats
    """For each slice, a table over the segments and then nobody."""
    choice_start: Ints
    wanting: Floats
    """For each segment, a table over its entries of `first_choice`."""
    first_choice: Ints


@functools.lru_cache(2)
def _odds(population: Population) -> _Odds:
    tastes, products, chances = population.tastes, [], []
    shares = option_shares(tastes, np.ones(len(tastes.use_start) - 1, np.bool_))
    for segment, (first, last) in enumerate(pairwise(tastes.option_start.tolist())):
        if tastes.kind[segment] == LOGIT and tastes.sensitivity[segment] == 0:
            products.append([*tastes.product[first:last].tolist(), NOTHING])
            stay_home = 1 - shares[first:last].sum() if tastes.outside_weight[segment] > 0 or first == last else 0.0
            chances += [*shares[first:last].tolist(), max(stay_home, 0.0)]
        else:
            products.append([int(tastes.product[first]) if tastes.kind[segment] == LIST else UNKNOWN])
            chances.append(1.0)
    choice_start, first_choice = ragged(products)
    slices, segments = population.rates.shape
    tables = np.zeros(slices), np.zeros((slices * (segments + 1), 2)), choice_start, np.zeros((len(chances), 2))
    odds = _Odds(population.per_period, population.edges, population.rates, population.market, *tables, first_choice)
    _fill_odds(odds, floats(chances), np.zeros(segments + 1), np.zeros(len(chances) + 1, np.int64))
    return odds


@kernel
def _fill_odds(odds: _Odds, chances: Floats, weights: Floats, waiting: Ints) -> None:
    for segment in range(len(odds.market)):
        first, last = odds.choice_start[segment], odds.choice_start[segment + 1]
        build_alias(chances[first:last], odds.wanting[first:last], waiting)
    for piece in range(len(odds.rates)):
        total = 0.0
        for segment in range(len(odds.market)):
            weights[segment] = odds.rates[piece, segment]
            total += weights[segment]
        odds.totals[piece], weights[-1] = total, max(1 - total, 0.0) if odds.per_period else 0.0
        build_alias(weights, odds.arriving[piece * len(weights) : (piece + 1) * len(weights)], waiting)


@kernel
def _arrive(
    root: np.uint64,
    first: int,
    odds: _Odds,
    factors: Floats,
    start: Ints,
    time: Floats,
    segment: Ints,
    key: Keys,
    wanted: Ints,
) -> bool:
    """Fill in the arrivals. Return False if the arrays are too short.

    With demand factors, arrivals come at the largest factor's rate and are thinned to their own market's.
    """
    count, nobody = 0, len(odds.market)
    for row in range(len(start) - 1):
        replication = subkey(root, first + row)
        arrivals, people, draws = subkey(replication, _ARRIVALS), subkey(replication, _PEOPLE), 0
        largest = 0.0 if factors.size else 1.0
        for market in range(factors.shape[1]):
            largest = max(largest, factors[row, market])
        for piece in range(len(odds.totals)):
            now, end, rate = odds.edges[piece] - odds.per_period, odds.edges[piece + 1], odds.totals[piece] * largest
            while rate > 0:
                now += 1.0 if odds.per_period else exponential(arrivals, draws) / rate
                draws += 3
                if now >= end:
                    break
                if count == len(time):
                    return False
                at, who = (
                    np.uint64(count),
                    pick(odds.arriving, piece * (nobody + 1), nobody + 1, uniform(arrivals, draws - 1)),
                )
                time[at], segment[at] = now, who
                if factors.size and who < nobody:
                    count += uniform(arrivals, draws - 2) * largest < factors[row, odds.market[who]]
                else:
                    count += who < nobody
        start[row + 1] = count
        for number in range(count - start[row]):
            at = np.uint64(start[row] + number)
            key[at], own = subkey(people, number), np.uint64(segment[at])
            begin, size = odds.choice_start[own], odds.choice_start[own + np.uint64(1)] - odds.choice_start[own]
            wanted[at] = odds.first_choice[
                np.uint64(begin + pick(odds.wanting, begin, size, uniform(subkey(people, number), WANTS)))
            ]
    return True
