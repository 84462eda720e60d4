"""How much demand has varied between departures, as the three factors that a scenario has."""

from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, Ints, grouped

MOST_VARIANCE = 1.0
"""Of any one factor. A short history can suggest more, but no airline would believe it."""


class Variances(NamedTuple):
    """Of gamma factors with mean 1: one for all demand, one for each market, and one for each product."""

    network: float = 0.0
    market: float = 0.0
    product: float = 0.0


def estimate_variances(demand: Floats, market: Ints, dispersion: float) -> Variances:
    """By moments, pooled over the network: what different markets share, what a market's products share, and the rest.

    Args:
        demand: By departure and product.
        market: By product.
        dispersion: The factor by which parties multiply Poisson's variance.
    """
    if len(demand) < 2:
        return Variances()
    start, order = grouped(market, market.max() + 1)
    by_market = np.add.reduceat(demand[:, order], start[:-1], axis=1)
    levels = demand.sum(axis=1, keepdims=True), by_market, demand
    variances = [float(level.var(axis=0, ddof=1).sum()) for level in levels] + [
        dispersion * float(demand.mean(axis=0).sum())
    ]
    squares = [float((level.mean(axis=0) ** 2).sum()) for level in levels] + [0.0]
    shared = 0.0
    factors = []
    for level in range(len(levels)):
        pairs = squares[level] - squares[level + 1]
        with_this = (variances[level] - variances[level + 1]) / pairs if pairs > 1e-9 * squares[0] else shared
        factors.append(min(max((1 + with_this) / (1 + shared) - 1, 0.0), MOST_VARIANCE))
        shared = (1 + shared) * (1 + factors[-1]) - 1
    return Variances(*factors)
