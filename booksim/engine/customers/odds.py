"""Alias tables, which turn one uniform number into who arrives, or into what they want most."""

import functools
from typing import NamedTuple

import numpy as np

from booksim.jit import inline, kernel
from booksim.model.arrays import Floats, Ints, floats, ragged
from booksim.model.population import Population
from booksim.model.tastes import LIST, LOGIT, Tastes, option_shares

NOTHING, UNKNOWN = -1, -2
"""In place of a first choice: they would buy nothing, or it takes their full ranking to tell."""
_COLUMNS = THRESHOLD, ALIAS = 0, 1
"""Of an alias table. They share a row, so that a pick reads one line of the cache."""


class Odds(NamedTuple):
    """A population's arrivals and first choices."""

    per_period: bool
    edges: Floats
    rates: Floats
    market: Ints
    total_rate: Floats
    """By slice."""
    arriving: Floats
    """For each slice, an alias table over the segments and then nobody."""
    choice_start: Ints
    first_choice: Ints
    """For each segment, the first choices that its customers may have."""
    wanting: Floats
    """For each segment, an alias table over those."""


@functools.lru_cache(2)
def odds_of(population: Population) -> Odds:
    """The tables for a population."""
    first_choices, chances = _first_choices(population.tastes)
    choice_start, first_choice = ragged(first_choices)
    slices, segments = population.rates.shape
    odds = Odds(
        per_period=population.per_period,
        edges=population.edges,
        rates=population.rates,
        market=population.market,
        total_rate=np.zeros(slices),
        arriving=np.zeros((slices * (segments + 1), len(_COLUMNS))),
        choice_start=choice_start,
        first_choice=first_choice,
        wanting=np.zeros((len(chances), len(_COLUMNS))),
    )
    _fill_odds(odds, floats(chances), np.zeros(segments + 1), np.zeros(len(chances) + 1, np.int64))
    return odds


def _first_choices(tastes: Tastes) -> tuple[list[list[int]], list[float]]:
    """By segment, the first choices that can be drawn ahead of the ranking; and all their chances in one list."""
    products = len(tastes.use_start) - 1
    shares = option_shares(tastes, np.ones(products, np.bool_))
    first_choices: list[list[int]] = []
    chances: list[float] = []
    for segment, kind in enumerate(tastes.kind.tolist()):
        options = slice(tastes.option_start[segment], tastes.option_start[segment + 1])
        own = tastes.product[options].tolist()
        if kind == LOGIT and tastes.sensitivity[segment] == 0:
            may_walk_away = tastes.outside_weight[segment] > 0 or not own
            first_choices.append([*own, NOTHING])
            chances += shares[options].tolist()
            chances.append(max(1 - shares[options].sum(), 0.0) if may_walk_away else 0.0)
        else:
            first_choices.append([own[0] if kind == LIST else UNKNOWN])
            chances.append(1.0)
    return first_choices, chances


@kernel
def _fill_odds(odds: Odds, chances: Floats, weights: Floats, waiting: Ints) -> None:
    segments = len(odds.market)
    for segment in range(segments):
        first, last = odds.choice_start[segment], odds.choice_start[segment + 1]
        _build_alias(chances[first:last], odds.wanting[first:last], waiting)
    for time_slice in range(len(odds.rates)):
        total = 0.0
        for segment in range(segments):
            weights[segment] = odds.rates[time_slice, segment]
            total += weights[segment]
        odds.total_rate[time_slice] = total
        weights[segments] = max(1 - total, 0.0) if odds.per_period else 0.0
        _build_alias(weights, odds.arriving[time_slice * len(weights) : (time_slice + 1) * len(weights)], waiting)


@inline
def _build_alias(weights: Floats, table: Floats, waiting: Ints) -> None:
    """Fill a table for `pick` by Vose's method, with a row for each weight."""
    size = len(table)
    total = 0.0
    for at in range(size):
        total += weights[at]
    # Two stacks grow towards each other in `waiting`: rows below the mean from the front, and the rest from the back.
    light_end = 0
    heavy_start = size
    for at in range(size):
        table[at, THRESHOLD] = weights[at] * size / total if total > 0 else 1.0
        table[at, ALIAS] = at
        if table[at, THRESHOLD] < 1:
            waiting[light_end] = at
            light_end += 1
        else:
            heavy_start -= 1
            waiting[heavy_start] = at
    while light_end > 0 and heavy_start < size:
        light = waiting[light_end - 1]
        heavy = waiting[heavy_start]
        table[light, ALIAS] = heavy
        table[heavy, THRESHOLD] -= 1 - table[light, THRESHOLD]
        if table[heavy, THRESHOLD] < 1:
            waiting[light_end - 1] = heavy
            heavy_start += 1
        else:
            light_end -= 1


@inline
def pick(table: Floats, first: int, size: int, chance: float) -> int:
    """Turn a uniform number into a position below `size`, by the alias table that begins at row `first`."""
    at = int(chance * size)
    row = np.uint64(first + at)
    takes_alias = bool(chance * size - at >= table[row, THRESHOLD])
    return at + takes_alias * (int(table[row, ALIAS]) - at)  # a product, since a branch here can't be predicted
