"""Repair the periods in which a product's sales were cut short, by expectation-maximisation."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from booksim.jit import inline, kernel
from booksim.learning.forecasting.forecaster import Forecast, Forecaster
from booksim.learning.forecasting.past import Past
from booksim.model.arrays import Flags, Floats

FEWEST_FOR_A_NORMAL = 3.0
"""With fewer sales on average, a normal distribution would put much of a period's demand below 0."""
MOST_CUT_SHORT = 0.75
"""If a greater share of the departures was, their sales show the limit, and say little of a normal's mean."""
STEPS_IN_A_FORECAST = 20
"""By then the mean has nearly settled."""
MOST_STEPS = 10_000
SETTLED = 1e-7
FAR_TAIL = 30.0
"""So many deviations above the mean, the normal's tail underflows."""
PRIOR_TIME_OPEN = 0.5
"""In departures: what a product's pace in its other periods is worth, for a period in which it was seldom open."""
_TINY = 1e-12


class Normal(NamedTuple):
    """A normal distribution."""

    mean: float
    deviation: float


class Em(Forecaster):
    """Each product's mean demand in each period, with what closures cut short put back."""

    def forecast(self, past: Past) -> Forecast:
        demand = repaired(past, past.bookings)
        return Forecast(demand.mean(axis=0), by_departure=demand.sum(axis=2))


def censored_normal(sales: ArrayLike, censored: ArrayLike) -> Normal:
    """The normal distribution of demand that makes these sales likeliest, found by EM.

    Args:
        sales: One number for each departure.
        censored: For each, whether demand may have been higher.

    Raises:
        ValueError: Unless both are equally long, and some sales are not censored.
    """
    sold = np.array(sales, np.float64)
    is_censored = np.array(censored, np.bool_)
    if sold.ndim != 1 or sold.shape != is_censored.shape or is_censored.all() or not np.isfinite(sold).all():
        raise ValueError("give a finite number and a flag for each departure, and at least one that is not censored")
    fits = np.zeros((1, len(Normal._fields)))
    _repair_normals(sold[None], is_censored[None], MOST_STEPS, fits, np.zeros((1, len(sold))))
    return Normal(*fits[0].tolist())


def repaired(past: Past, sales: Floats) -> Floats:
    """What demand is expected to have been, given some of the past's `sales` by departure, product and period.

    A product is credited with its usual pace for the time that it was closed, as suits Poisson demand. Where sales are
    many and enough periods ended open, the others are instead taken to be the censored part of a normal.
    """
    closed = (1 - past.open) * past.allowed
    demand: Floats = sales + closed * pace(sales, past.open, past.allowed)
    is_large = sales.sum(axis=0) >= FEWEST_FOR_A_NORMAL * len(past)
    is_large &= past.cut_short.mean(axis=0) <= MOST_CUT_SHORT
    if is_large.any():
        sold = np.ascontiguousarray(np.where(past.cut_short, sales, demand)[:, is_large].T)
        expected = np.zeros_like(sold)
        fits = np.zeros((len(sold), len(Normal._fields)))
        _repair_normals(sold, np.ascontiguousarray(past.cut_short[:, is_large].T), STEPS_IN_A_FORECAST, fits, expected)
        demand[:, is_large] = expected.T
    return demand


def pace(sales: Floats, share_open: Floats, allowed: Flags) -> Floats:
    """By product and period, the sales of a whole period open. It is where EM settles for Poisson demand."""
    sold = sales.sum(axis=0)
    time_open = share_open.sum(axis=0)
    level = sold.sum(axis=1) / (time_open.sum(axis=1) + PRIOR_TIME_OPEN)
    curve = _curve(sold.sum(axis=0), level @ time_open, PRIOR_TIME_OPEN * level.sum())
    usual = np.outer(sold.sum(axis=1) / (time_open @ curve + PRIOR_TIME_OPEN), curve)
    estimate: Floats = allowed * (sold + PRIOR_TIME_OPEN * usual) / (time_open + PRIOR_TIME_OPEN)
    return estimate


def _curve(sold: Floats, expected: Floats, prior: float) -> Floats:
    """By period, sales over those expected at an even pace. One that was seldom open leans on the period before."""
    curve = [1.0]
    for own_sold, own_expected in zip(sold.tolist(), expected.tolist(), strict=True):
        lacking = max(prior - own_expected, 0.0)
        curve.append((own_sold + lacking * curve[-1]) / (own_expected + lacking + _TINY))
    return np.array(curve[1:])


@inline
def _hazard(deviations: float) -> float:
    """The standard normal's mean, given that it is at least this."""
    if deviations > FAR_TAIL:
        return deviations
    return math.sqrt(2 / math.pi) * math.exp(-(deviations**2) / 2) / math.erfc(deviations / math.sqrt(2))


@kernel
def _repair_normals(sales: Floats, censored: Flags, steps: int, fits: Floats, expected: Floats) -> None:
    """For each row of `sales`, write its Normal, and the demand to expect of each entry."""
    departures = sales.shape[1]
    for row in range(len(sales)):
        mean = deviation = 0.0
        for step in range(steps + 1):
            total = squares = 0.0
            for at in range(departures):
                demand = sales[row, at]
                square = demand**2
                if censored[row, at] and step > 0:
                    above = deviation * _hazard((demand - mean) / deviation)
                    square = mean**2 + deviation**2 + (demand + mean) * above
                    demand = mean + above
                expected[row, at] = demand
                total += demand
                squares += square
            last_mean = mean
            last_deviation = deviation
            mean = total / departures
            deviation = math.sqrt(max(squares / departures - mean**2, 0.0))
            if deviation == 0 or abs(mean - last_mean) + abs(deviation - last_deviation) < SETTLED * deviation:
                break
        fits[row, 0] = mean
        fits[row, 1] = deviation
