"""Random numbers as pure functions of a key and a counter (SplitMix64), so that any draw can be made again alone."""

import numpy as np

from booksim.jit import inline
from booksim.model.arrays import Floats, Ints

SCORING, TUNING = 0, 1
"""Families of streams. Controllers that tune themselves by simulation use one that is never used to score them."""

_GOLDEN, _FIRST, _SECOND = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def root_key(seed: int, family: int = SCORING) -> np.uint64:
    """The key from which all of a study's customers follow."""
    return np.uint64(np.random.SeedSequence(seed, spawn_key=(2**32 - 1, family)).generate_state(1, np.uint64)[0])


@inline
def subkey(key: np.uint64, counter: int) -> np.uint64:
    """The `counter`-th key derived from `key`."""
    bits = key + np.uint64(counter + 1) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inline
def uniform(key: np.uint64, counter: int) -> float:
    """A number strictly between 0 and 1."""
    return float((np.int64(subkey(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52)


@inline
def exponential(key: np.uint64, counter: int) -> float:
    """An exponential number with mean 1."""
    return float(-np.log(uniform(key, counter)))


@inline
def build_alias(weights: Floats, table: Floats, waiting: Ints) -> None:
    """Fill a table for `pick` by Vose's method: a row for each weight, holding a threshold and an alias."""
    size, total = len(table), 0.0
    for at in range(size):
        total += weights[at]
    small, large = 0, size  # two stacks that grow towards each other in `waiting`
    for at in range(size):
        table[at, 0], table[at, 1] = weights[at] * size / total if total > 0 else 1.0, at
        if table[at, 0] < 1:
            waiting[small], small = at, small + 1
        else:
            waiting[large - 1], large = at, large - 1
    while small > 0 and large < size:
        short, long = waiting[small - 1], waiting[large]
        table[short, 1] = long
        table[long, 0] -= 1 - table[short, 0]
        if table[long, 0] < 1:
            waiting[small - 1], large = long, large + 1
        else:
            small -= 1


@inline
def pick(table: Floats, first: int, size: int, chance: float) -> int:
    """Turn a uniform number into a position below `size`, by the alias table that begins at row `first`."""
    at = int(chance * size)
    row = np.uint64(first + at)
    return at + bool(chance * size - at >= table[row, 0]) * (int(table[row, 1]) - at)
