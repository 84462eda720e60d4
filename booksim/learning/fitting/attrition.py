"""The chance that a booking is cancelled, or that a passenger stays away."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from booksim.model.arrays import Floats, Ints, totals

PRIOR_BOOKINGS = 2.0, 1e6
"""The least and the most bookings of its own that the common chance can be worth to a market."""
LEAST_VARIANCE = 1e-4


class Chances(NamedTuple):
    """By type and market."""

    value: Floats
    error: Floats


def estimate_chances(lost: Floats, booked: Floats, by_type: Floats, market: Ints, markets: int) -> Chances:
    """One type has a chance in each market. Several have one each, told from the products that they favour.

    Args:
        lost, booked, market: By product.
        by_type: By type and product, the bookings expected.
    """
    if len(by_type) == 1:
        return _by_market(totals(market, lost, markets), totals(market, booked, markets))
    value, error = _by_type(lost, booked, by_type)
    return Chances(np.repeat(value[:, None], markets, axis=1), np.repeat(error[:, None], markets, axis=1))


def _by_market(lost: Floats, booked: Floats) -> Chances:
    """The markets' chances are taken to follow a beta distribution, whose width is estimated."""
    lost = np.minimum(lost, booked)
    common = lost.sum() / max(booked.sum(), 1.0)
    if not 0 < common < 1:
        return Chances(np.full((1, len(lost)), common), np.zeros((1, len(lost))))

    def misfit(log_worth: float) -> float:
        prior = np.exp(log_worth) * np.array([common, 1 - common])
        return -float((special.betaln(lost + prior[0], booked - lost + prior[1]) - special.betaln(*prior)).sum())

    worth = np.exp(optimize.minimize_scalar(misfit, bounds=np.log(PRIOR_BOOKINGS), method="bounded").x)
    value = (lost + worth * common) / (booked + worth)
    evidence = booked + 1 / (1 / worth + 1 / np.maximum(booked.sum() - booked, LEAST_VARIANCE))
    return Chances(value[None], np.sqrt(value * (1 - value) / evidence)[None])


def _by_type(lost: Floats, booked: Floats, by_type: Floats) -> tuple[Floats, Floats]:
    """Least squares, with a little pull to the common chance for types that no product tells apart."""
    is_sold = booked > 0
    mix = (by_type[:, is_sold] / by_type[:, is_sold].sum(axis=0)).T
    common = lost.sum() / max(booked.sum(), 1.0)
    weight = np.sqrt(np.append(booked[is_sold], np.full(len(by_type), PRIOR_BOOKINGS[0])))
    matrix = np.vstack([mix, np.eye(len(by_type))]) * weight[:, None]
    shares = np.append(lost[is_sold] / booked[is_sold], np.full(len(by_type), common))
    value: Floats = optimize.lsq_linear(matrix, shares * weight, bounds=(0, 1)).x
    variance = np.maximum(matrix @ value / weight * (1 - matrix @ value / weight), LEAST_VARIANCE)
    response = np.linalg.pinv(matrix)
    return value, np.sqrt(response**2 @ variance)
