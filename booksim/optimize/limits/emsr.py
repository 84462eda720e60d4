"""EMSR-b protection levels, and the marginal-revenue transformation of Fiig et al. (2010)."""

import math
from collections.abc import Sequence

import numpy as np

from booksim.model.arrays import HALF_UP, Floats, floats

NOISE = 1e-12
"""A relative difference below this is rounding error."""
TOKEN_FARE = 1.0
"""The marginal fare of leading classes that sell nothing. Any positive fare keeps them open."""

Numbers = Sequence[float]


def protection_levels(fares: Numbers, means: Numbers, deviations: Numbers) -> list[float]:
    """For each class after the first, the seats to protect for the classes before it. Fares are dearest first.

    A class without a positive fare is closed, which shows as an infinite level. Raises ValueError unless all classes
    but the last have a mean and a standard deviation of demand.
    """
    if min(len(means), len(deviations)) < len(fares) - 1:
        raise ValueError(f"there are {len(fares)} fares, but {len(means)} means and {len(deviations)} deviations")
    dearer = len(fares) - 1
    if dearer < 1:
        return []
    levels = protection_table(floats(fares), floats(means[:dearer]), floats(deviations[:dearer]) ** 2)
    return [level if level == math.inf else int(level) for level in levels.tolist()]


def protection_table(fares: Floats, means: Floats, variances: Floats) -> Floats:
    """`protection_levels` along the last axis, where `means` and `variances` lack the last class."""
    from scipy.special import ndtri

    mean = np.cumsum(means, axis=-1)
    revenue = np.cumsum(fares[..., :-1] * means, axis=-1)
    next_fare = fares[..., 1:]
    is_worth_it = (next_fare * mean < revenue * (1 - NOISE)) & (next_fare > 0)
    quantile = -ndtri(np.divide(next_fare * mean, revenue, out=np.full(mean.shape, 0.5), where=is_worth_it))
    level = np.floor(mean + np.sqrt(np.cumsum(variances, axis=-1)) * quantile + HALF_UP)
    level = np.where(is_worth_it, np.maximum(level, 0.0), np.where(next_fare > 0, 0.0, math.inf))
    return np.maximum.accumulate(level, axis=-1)


def marginal_revenues(sales: Numbers, revenues: Numbers) -> tuple[list[float], list[float]]:
    """Turn the totals from opening the first 1, 2, ... classes into each class's marginal fare and added demand.

    A class that is not on the efficient frontier gets no demand and the marginal fare of the next one that is, so they
    open together. Classes beyond the frontier's peak get a fare of 0, unless opening them changes nothing.
    """
    classes = len(sales)
    fares = [0.0] * classes
    demands = [0.0] * classes
    least_revenue = NOISE * max(revenues, default=0.0)

    # Walk along the frontier. It has reached (sold, earned), and the classes from `first` on are still to be settled.
    first = 0
    sold = earned = 0.0
    while first < classes:
        slopes = {}
        for last in range(first, classes):
            if sales[last] > sold + NOISE and revenues[last] > earned + least_revenue:
                slopes[last] = (revenues[last] - earned) / (sales[last] - sold)
        if not slopes:
            break
        steepest = max(slopes.values())
        last = next(last for last, slope in slopes.items() if slope >= steepest * (1 - NOISE))
        fares[first : last + 1] = [slopes[last]] * (last + 1 - first)
        demands[last] = sales[last] - sold
        sold = sales[last]
        earned = revenues[last]
        first = last + 1

    for beyond in range(first, classes):
        changes_nothing = abs(sales[beyond] - sold) < NOISE and abs(revenues[beyond] - earned) <= least_revenue
        if not changes_nothing:
            break
        fares[beyond] = fares[beyond - 1] if beyond > 0 else TOKEN_FARE
    return fares, demands
