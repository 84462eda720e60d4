"""Demand factors, from the bookings held and those that the forecast expects."""

import math
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, totals
from booksim.model.problem import Problem

CHANCE_WRONG = 0.1
"""Before any booking, the chance that the level of the whole forecast is wrong."""
WRONG_BY = 0.25
"""The coefficient of variation of true demand about a wrong forecast."""
RECKONING_ERROR = 0.02
"""Expected bookings rest on a guess at what was open, so no count of them shows demand more closely than this."""
SURE_ENOUGH = 0.9
"""Where demand is Poisson, the forecast stands until it is wrong with this chance."""
LEAST_VARIANCE = 1e-6
"""Stands for a factor that does not vary, since a gamma distribution needs some variance."""
LEAST_FACTOR = 0.2
GREATEST_FACTOR = 5.0
"""A straight-line estimate from a few bookings can be absurd, so factors are kept between these."""
NO_BOOKINGS = 1e-9
"""Fewer expected bookings than this are rounding error."""


class Factors(NamedTuple):
    """Estimates of true demand over the forecast: for the whole network, and by segment with the network's included."""

    network: float
    segments: Floats


def estimate_factors(problem: Problem, held: Floats, expected: Floats) -> Factors:
    """Weigh the bookings `held` by market against those `expected` by segment, as the problem says that demand varies.

    A market's surplus over the network's factor is put down to chance, to the market's factor and to its segments'
    own, in proportion to their variances. So early tourists say nothing of late business travellers' own factor.
    """
    market = problem.segment_market
    markets = len(held)
    in_market = totals(market, expected, markets)
    in_whole_segment = totals(problem.whole_segment, expected, len(expected))[problem.whole_segment]
    # By segment: the covariance of its factor with its market's bookings.
    covariance = problem.uncertainty.market**2 * in_market[market] + problem.factor_variance * in_whole_segment
    variance_by_factors = totals(market, expected * covariance, markets)
    variance_by_chance = totals(market, expected * problem.party_dispersion, markets) + NO_BOOKINGS

    weight = np.where(in_market > NO_BOOKINGS, in_market / (variance_by_chance + variance_by_factors), 0.0)
    network = _network_factor(problem, float(weight @ held), float(weight @ in_market))
    surprise = (held - network * in_market) / (variance_by_chance + network * variance_by_factors)
    segments = network * (1 + covariance * surprise[market])
    return Factors(network, np.clip(segments, LEAST_FACTOR, GREATEST_FACTOR))


def _network_factor(problem: Problem, held: float, expected: float) -> float:
    """The posterior mean, given counts that are weighted to vary as Poisson's do.

    The prior is a mix of two gamma distributions with mean 1: one for a right forecast, and a wide one for a wrong one.
    """
    trust = 1 / (1 + expected * RECKONING_ERROR**2)
    held *= trust
    expected *= trust
    usual_variance = max(problem.uncertainty.network**2, LEAST_VARIANCE)
    right = _update(usual_variance, held, expected)
    wrong = _update(usual_variance + WRONG_BY**2, held, expected)
    log_odds = math.log(CHANCE_WRONG / (1 - CHANCE_WRONG)) + wrong.log_likelihood - right.log_likelihood
    chance_wrong = (1 + math.tanh(log_odds / 2)) / 2  # the logistic function, in a form that cannot overflow
    if chance_wrong < SURE_ENOUGH and not problem.once(varies_beyond_poisson):
        return 1.0
    mean = right.mean + chance_wrong * (wrong.mean - right.mean)
    return min(max(mean, LEAST_FACTOR), GREATEST_FACTOR)


def varies_beyond_poisson(problem: Problem) -> bool:
    """As the scenario's method of that name, but from the arrays, which are all that a learner's forecast has."""
    return bool(problem.uncertainty.network or problem.uncertainty.market or problem.factor_variance.any())


class _Posterior(NamedTuple):
    """A factor's mean, and the log of the count's likelihood less the terms that are the same for every prior."""

    mean: float
    log_likelihood: float


def _update(variance: float, held: float, expected: float) -> _Posterior:
    """For a gamma factor with mean 1 on a Poisson count."""
    prior = 1 / variance  # its shape, and also its rate
    shape = prior + held
    rate = prior + expected
    log_likelihood = math.lgamma(shape) - math.lgamma(prior) + prior * math.log(prior) - shape * math.log(rate)
    return _Posterior(shape / rate, log_likelihood)
