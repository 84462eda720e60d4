"""Random numbers as pure functions of a key and a counter (SplitMix64), so that any draw can be made again alone.

Stored runs replay only while every counter keeps its meaning.
"""

import hashlib
import math

import numpy as np

from booksim.jit import inline

SCORING, TUNING, TRAINING = range(3)
"""Families of streams. Controllers tune themselves, and agents train, on ones that are never used to score them."""
ARRIVALS_KEY, PEOPLE_KEY, FACTORS_KEY = range(3)
"""Counters of a replication's key."""
CANCEL_DRAW, CANCEL_TIME_DRAW, NO_SHOW_DRAW, FIRST_CHOICE_DRAW, WALK_AWAY_DRAW, OPTION_DRAWS = range(6)
"""Counters of a customer's key. Each option has one, from OPTION_DRAWS on, and then each nest has NEST_DRAWS."""
NEST_DRAWS = 3
WINNING_TIME_DRAW = 2**32
PARTY_DRAW = WINNING_TIME_DRAW + 1
"""More counters of a customer's key, beyond those of any segment's options."""
NEWCOMERS_KEY = 2**48
"""A counter of the root key, beyond those of any study's replications."""

_NAMED_DRAWS = 2**33
"""The first of the counters that are made from names."""
_NAME_BYTES = 6

_CUSTOMERS_SPAWN_KEY = 2**32 - 1
"""A controller's own generator is spawned from the replication's number, which never gets this high."""
_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIXER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIXER = np.uint64(0x94D049BB133111EB)
_SINE_SERIES = tuple((-1) ** term / math.factorial(2 * term + 1) for term in reversed(range(11)))
"""Taylor's coefficients, the highest first. So many give every digit up to a quarter turn."""


def root_key(seed: int, family: int = SCORING) -> np.uint64:
    """The key from which all of a study's customers follow."""
    sequence = np.random.SeedSequence(seed, spawn_key=(_CUSTOMERS_SPAWN_KEY, family))
    return np.uint64(sequence.generate_state(1, np.uint64)[0])


def named_counter(kind: str, name: str) -> int:
    """The first of NEST_DRAWS counters of a customer's key, for something that has no place in the base."""
    digest = hashlib.blake2b(f"{kind} {name}".encode(errors="replace"), digest_size=_NAME_BYTES).digest()
    return _NAMED_DRAWS + int.from_bytes(digest) * NEST_DRAWS


@inline
def subkey(key: np.uint64, counter: int) -> np.uint64:
    """The `counter`-th key derived from `key`."""
    bits = key + np.uint64(counter + 1) * _GOLDEN_GAMMA
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIXER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIXER
    return bits ^ (bits >> np.uint64(31))


@inline
def uniform(key: np.uint64, counter: int) -> float:
    """A number strictly between 0 and 1, from the top 52 bits of a subkey."""
    return float((np.int64(subkey(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52)


@inline
def exponential(key: np.uint64, counter: int) -> float:
    """An exponential number with mean 1."""
    return float(-np.log(uniform(key, counter)))


@inline
def normal(key: np.uint64, counter: int) -> float:
    """A standard normal number, from this counter and the next (Box and Muller's method)."""
    return float(np.sqrt(2 * exponential(key, counter)) * _cosine(uniform(key, counter + 1)))


@inline
def _cosine(turns: float) -> float:
    """The cosine of up to one whole turn. The library's takes three times as long, for its branches on the angle."""
    angle = 2 * np.pi * (abs(turns - 0.5) - 0.25)
    series = 0.0
    for coefficient in _SINE_SERIES:
        series = series * (angle * angle) + coefficient
    return series * angle
