"""EMSR-b protection levels, and the marginal-revenue transformation of Fiig et al. (2010)."""

import math
from collections.abc import Sequence
from statistics import NormalDist

Numbers = Sequence[float]


def protection_levels(fares: Numbers, means: Numbers, deviations: Numbers) -> list[float]:
    """For each class after the first, the seats to protect for the classes before it. Fares are dearest first.

    A class without a positive fare is closed, which shows as an infinite level.
    """
    levels: list[float] = []
    mean = variance = revenue = level = 0.0
    for fare, demand, deviation, next_fare in zip(fares, means, deviations, fares[1:], strict=False):
        mean, variance, revenue = mean + demand, variance + deviation**2, revenue + fare * demand
        if next_fare <= 0:
            level = math.inf
        elif next_fare * mean < revenue * (1 - 1e-12):
            quantile = -NormalDist().inv_cdf(next_fare * mean / revenue)
            level = max(level, math.floor(mean + math.sqrt(variance) * quantile + 0.5))
        levels.append(level)
    return levels


def marginal_revenues(sales: Numbers, revenues: Numbers) -> tuple[list[float], list[float]]:
    """Turn the totals from opening the first 1, 2, ... classes into each class's marginal fare and added demand.

    A class that is not on the efficient frontier gets no demand and the marginal fare of the next one that is, so they
    open together. Classes beyond the frontier's peak get a fare of 0, unless opening them changes nothing.
    """
    fares, demands = [0.0] * len(sales), [0.0] * len(sales)
    first, sold, earned = 0, 0.0, 0.0
    while True:
        slopes = {
            step: (revenues[step] - earned) / (sales[step] - sold)
            for step in range(first, len(sales))
            if sales[step] > sold + 1e-12 and revenues[step] > earned
        }
        if not slopes:
            while first < len(sales) and abs(sales[first] - sold) + abs(revenues[first] - earned) < 1e-12:
                fares[first] = fares[first - 1] if first else 1.0
                first += 1
            return fares, demands
        step = max(slopes, key=slopes.__getitem__)
        fares[first : step + 1] = [slopes[step]] * (step + 1 - first)
        demands[step] = sales[step] - sold
        first, sold, earned = step + 1, sales[step], revenues[step]
