"""Points that stand for the standard normal distribution far more evenly than random draws would."""

import functools
import math
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from booksim.model.arrays import Floats, Ints, floats

INTERACTION = 2.0
"""How much evenness in several dimensions at once counts against evenness in fewer, when a lattice is chosen."""
MOST_MULTIPLIERS = 256
"""Tried for each dimension of a lattice."""
SAME_EVENNESS = 9
"""Two multipliers whose scores agree to so many decimals are equally good, and the smaller is taken."""


@functools.cache
def normal_points(count: int, dimensions: int) -> Floats:
    """By point and dimension. Each dimension has the middle of each of `count` equally likely stretches once.

    The points are a shifted rank-1 lattice. `count` is a power of two, and at least 4. SciPy's Sobol points come no
    closer, and take a second to import in every process.
    """
    return _quantiles(count)[_lattice(count, dimensions)]


def normal_stretches(cuts: Floats) -> tuple[Floats, Floats]:
    """For each stretch that the rising `cuts` make of the line: a point within it, and its probability."""
    edges = [cuts[0] - 2, *cuts, cuts[-1] + 2]
    points = floats((low + high) / 2 for low, high in pairwise(edges))
    return points, np.diff([0.0, *map(NormalDist().cdf, cuts), 1.0])


@functools.cache
def _quantiles(count: int) -> Floats:
    return floats(NormalDist().inv_cdf((stretch + 0.5) / count) for stretch in range(count))


def _lattice(count: int, dimensions: int) -> Ints:
    """By point and dimension, a number under `count`. Each dimension gets the multiplier that best fits the others."""
    multipliers = np.arange(1, count // 2, 2)[:MOST_MULTIPLIERS]
    candidates = np.outer(multipliers, np.arange(count)) % count
    fraction = candidates / count
    unevenness = 1 + INTERACTION * (fraction**2 - fraction + 1 / 6)  # by the second Bernoulli polynomial
    so_far = np.ones(count)
    lattice = np.empty((count, dimensions), np.int64)
    for dimension in range(dimensions):
        best = (unevenness @ so_far / so_far.sum()).round(SAME_EVENNESS).argmin()
        so_far *= unevenness[best]
        # Without a shift, the first point would be at the lowest extreme in every dimension.
        shift = int(count * dimension * math.sqrt(2))
        lattice[:, dimension] = (candidates[best] + shift) % count
    return lattice
