"""Errors of demand that its curvature does not show, since its search takes some estimates as known.

A search that takes the tastes or the spread as known passes on their errors. One that counts stretches as they opened
takes their lengths as known. Those rest on the share that it is estimating, so any error in the share feeds on itself.
"""

import copy

import numpy as np
from scipy import sparse

from booksim.learning.estimation.likelihood import Likelihood
from booksim.model.arrays import Floats

NUDGE = 1e-3
"""In standard errors: how far an estimate is moved to see what follows."""
MOST_FEEDBACK = 0.99
"""The share of an error that comes back. So much widens it a hundredfold, which leaves the share untold."""


def carried_errors(
    likelihood: Likelihood,
    values: Floats,
    root: sparse.csr_array,
    of_tastes: Floats,
    share_slope: Floats,
    dispersion: float,
) -> Floats:
    """Further columns for `root`, for which root @ root.T is the covariance that the search for demand shows.

    Args:
        of_tastes: By parameter and column, the like root for the tastes that the search took as known.
        share_slope: The gradient of the share's log-odds.
    """
    here = _gradient(likelihood, values, values)

    def response(nudged: Likelihood, moved: Floats, lengths_at: Floats) -> Floats:
        change = (_gradient(nudged, moved, lengths_at) - here) / (NUDGE * dispersion)
        shift: Floats = root @ (change @ root)
        return shift

    columns = [response(likelihood, tastes, tastes) for tastes in values + NUDGE * of_tastes.T]
    if likelihood.spread.is_told:
        columns.append(response(_with_wider_spread(likelihood, values), values, values))
    variance = np.square(share_slope @ root).sum()
    if likelihood.observations.openings and variance > 0:
        with_share = root @ (share_slope @ root) / np.sqrt(variance)
        echo = response(likelihood, values, values + NUDGE * with_share)
        feedback = np.clip(share_slope @ echo / np.sqrt(variance), 0, MOST_FEEDBACK)
        all_echoes = echo / (1 - feedback)
        columns = [column + all_echoes * (share_slope @ column) / np.sqrt(variance) for column in columns]
        # `root` has the error without its echoes, so this column holds only the rest of the variance.
        columns.append((with_share + all_echoes) * np.sqrt(1 - (1 - feedback) ** 2))
    return np.reshape(columns, (len(columns), len(values))).T


def _with_wider_spread(likelihood: Likelihood, values: Floats) -> Likelihood:
    spread = likelihood.spread
    error = spread.market_error(likelihood.observations.runs, likelihood.expected(values))
    nudged = copy.copy(likelihood)
    nudged.spread = spread._replace(market=spread.market + NUDGE * error)
    return nudged


def _gradient(likelihood: Likelihood, values: Floats, lengths_at: Floats) -> Floats:
    """Of the log-likelihood of how many bought."""
    reweighed = copy.copy(likelihood)
    reweighed.reweigh_openings(lengths_at)
    return reweighed.of_buyers(values)[1]
