"""How much demand has varied between departures, as the three factors that a scenario has."""

from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, Ints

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
    mean = demand.sum(axis=0) / len(demand)
    rows = np.vstack([mean, demand - mean])
    markets = market.max() + 1
    in_market = np.arange(len(rows))[:, None] * markets + market
    by_market = np.bincount(in_market.ravel(), rows.ravel()).reshape(len(rows), markets)
    levels = [rows.sum(axis=1, keepdims=True), by_market, rows]
    # At each level, the sums of its parts' variances and of their squared means. Single bookings are the last level.
    variances = [float(np.vdot(level[1:], level[1:])) / (len(demand) - 1) for level in levels]
    variances.append(dispersion * float(mean.sum()))
    squares = [*(float(level[0] @ level[0]) for level in levels), 0.0]
    shared = 0.0
    factors = []
    for level in range(len(levels)):
        pairs = squares[level] - squares[level + 1]
        with_this = (variances[level] - variances[level + 1]) / pairs if pairs > 1e-9 * squares[0] else shared
        factors.append(min(max((1 + with_this) / (1 + shared) - 1, 0.0), MOST_VARIANCE))
        shared = (1 + shared) * (1 + factors[-1]) - 1
    return Variances(*factors)
