"""Alias tables, which turn one uniform number into who arrives, or into what they want most."""

import functools
from typing import NamedTuple

import numpy as np

from booksim.engine.customers.randomness import FIRST_CHOICE_DRAW, uniform
from booksim.jit import inline, kernel
from booksim.model.arrays import Flags, Floats, Ints, floats, ints, ragged
from booksim.model.population import Population, Stream
from booksim.model.tastes import LIST, LOGIT, Tastes, option_shares

NOTHING, UNKNOWN = -1, -2
"""In place of a first choice: they would buy nothing, or it takes their full ranking to tell."""
_COLUMNS = THRESHOLD, ALIAS = 0, 1
"""Of an alias table. They share a row, so that a pick reads one line of the cache."""


class ArrivalOdds(NamedTuple):
    """Who comes in one stream."""

    first_segment: int
    per_period: bool
    edges: Floats
    market: Ints
    total_rate: Floats
    """By slice."""
    arriving: Floats
    """For each slice, an alias table over the segments and then nobody."""


class FirstChoices(NamedTuple):
    """What each segment's customers want most in the base.

    A plain logit segment has a row for each of the base's options, and one for walking away. Any other has one row.
    """

    start: Ints
    """By segment, and one more: where its rows begin."""
    chance: Floats
    table: Floats
    """For each segment, an alias table over its rows."""
    wanted: Ints
    """By row: the product that such a customer wants most now, NOTHING or UNKNOWN."""
    is_race_known: Flags
    """By segment: whether `wanted` is the winner of a logit race that neither a change nor a price can alter."""


@functools.lru_cache(4)
def arrival_odds(population: Population, stream: int) -> ArrivalOdds:
    """The tables for one of a population's streams."""
    return _odds_of(population.streams[stream], population.per_period)


def _odds_of(stream: Stream, per_period: bool) -> ArrivalOdds:
    slices, segments = stream.rates.shape
    total_rate = np.cumsum(stream.rates, axis=1)[:, -1].copy()  # added in order, since a draw rests on the last digit
    nobody = np.maximum(1 - total_rate, 0.0) if per_period else np.zeros(slices)
    weights = np.column_stack([stream.rates, nobody]).ravel()
    arriving = alias_tables(weights, np.arange(slices + 1) * (segments + 1))
    return ArrivalOdds(stream.first_segment, per_period, stream.edges, stream.market, total_rate, arriving)


@functools.lru_cache(2)
def first_choices(population: Population) -> FirstChoices:
    """The first choices that can be drawn ahead of the ranking."""
    base = population.base.tastes
    shares = option_shares(base, np.ones(len(population.base.product_ids), np.bool_))
    numbers = {name: number for number, name in enumerate(population.now.product_ids)}
    number_now = ints(numbers.get(name, NOTHING) for name in population.base.product_ids)
    wanted: list[list[int]] = []
    chances: list[float] = []
    is_race_known = np.zeros(len(base.kind), np.bool_)
    for segment, (before, now) in enumerate(zip(population.base.choices, population.now.choices, strict=True)):
        options = slice(base.option_start[segment], base.option_start[segment + 1])
        if base.kind[segment] != LOGIT or base.sensitivity[segment] > 0:
            chances.append(1.0)
            wanted.append([_sure_choice(population.tastes, segment)])
            continue
        own = [*number_now[base.product[options]].tolist(), NOTHING]
        may_walk_away = base.outside_weight[segment] > 0 or len(own) == 1
        chances += shares[options].tolist()
        chances.append(max(1 - shares[options].sum(), 0.0) if may_walk_away else 0.0)
        is_race_known[segment] = before is now or before == now
        wanted.append(own if is_race_known[segment] else [_sure_choice(population.tastes, segment)] * len(own))
    start, flat_wanted = ragged(wanted)
    chance = floats(chances)
    return FirstChoices(start, chance, alias_tables(chance, start), flat_wanted, is_race_known)


def _sure_choice(tastes: Tastes, segment: int) -> int:
    """The first choice that all of a segment's customers have, or UNKNOWN."""
    first = tastes.option_start[segment]
    if first == tastes.option_start[segment + 1]:
        return NOTHING
    all_try_the_first = tastes.kind[segment] == LIST and tastes.weight[first] == 1
    return int(tastes.product[first]) if all_try_the_first else UNKNOWN


@inline
def first_choice_row(first_choices: FirstChoices, segment: int | np.uint64, key: np.uint64) -> int:
    """Which of the segment's rows a customer has, from 0."""
    begin = first_choices.start[np.uint64(segment)]
    rows = first_choices.start[np.uint64(segment) + np.uint64(1)] - begin
    return pick(first_choices.table, begin, rows, uniform(key, FIRST_CHOICE_DRAW))


def alias_tables(weights: Floats, start: Ints) -> Floats:
    """An alias table for each row of a ragged list of weights."""
    tables = np.zeros((len(weights), len(_COLUMNS)))
    _fill_alias_tables(weights, start, tables, np.zeros(np.diff(start).max(), np.int64))
    return tables


@kernel
def _fill_alias_tables(weights: Floats, start: Ints, tables: Floats, waiting: Ints) -> None:
    for row in range(len(start) - 1):
        own = slice(start[row], start[row + 1])
        _build_alias(weights[own], tables[own], waiting)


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
