"""EMSR-b protection levels, and the marginal-revenue transformation of Fiig et al. (2010)."""

import math
from collections.abc import Sequence
from statistics import NormalDist

from booksim.model.arrays import HALF_UP

NOISE = 1e-12
"""A relative difference below this is rounding error."""

Numbers = Sequence[float]


def protection_levels(fares: Numbers, means: Numbers, deviations: Numbers) -> list[float]:
    """For each class after the first, the seats to protect for the classes before it. Fares are dearest first.

    A class without a positive fare is closed, which shows as an infinite level.
    """
    if min(len(means), len(deviations)) < len(fares) - 1:
        raise ValueError(f"there are {len(fares)} fares, but {len(means)} means and {len(deviations)} deviations")
    levels: list[float] = []
    mean = variance = revenue = level = 0.0
    for fare, demand, deviation, next_fare in zip(fares, means, deviations, fares[1:], strict=False):
        mean, variance, revenue = mean + demand, variance + deviation**2, revenue + fare * demand
        if next_fare <= 0:
            level = math.inf
        elif next_fare * mean < revenue * (1 - NOISE):
            quantile = -NormalDist().inv_cdf(next_fare * mean / revenue)
            level = max(level, math.floor(mean + math.sqrt(variance) * quantile + HALF_UP))
        levels.append(level)
    return levels


def marginal_revenues(sales: Numbers, revenues: Numbers) -> tuple[list[float], list[float]]:
    """Turn the totals from opening the first 1, 2, ... classes into each class's marginal fare and added demand.

    A class that is not on the efficient frontier gets no demand and the marginal fare of the next one that is, so they
    open together. Classes beyond the frontier's peak get a fare of 0, unless opening them changes nothing.
    """
    fares, demands = [0.0] * len(sales), [0.0] * len(sales)
    first, sold, earned = 0, 0.0, 0.0
    least_revenue = NOISE * max(revenues, default=0.0)
    while True:  # each turn settles at least one class
        slopes = {
            step: (revenues[step] - earned) / (sales[step] - sold)
            for step in range(first, len(sales))
            if sales[step] > sold + NOISE and revenues[step] > earned + least_revenue
        }
        if not slopes:
            while (
                first < len(sales)
                and abs(sales[first] - sold) < NOISE
                and abs(revenues[first] - earned) <= least_revenue
            ):
                fares[first] = fares[first - 1] if first else 1.0
                first += 1
            return fares, demands
        steepest = max(slopes.values())
        step = next(step for step, slope in slopes.items() if slope >= steepest * (1 - NOISE))
        fares[first : step + 1] = [slopes[step]] * (step + 1 - first)
        demands[step] = sales[step] - sold
        first, sold, earned = step + 1, sales[step], revenues[step]
