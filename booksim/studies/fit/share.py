"""The share of shoppers who buy with everything open: whether a history tells it, and what stands in if not."""

from typing import NamedTuple

import numpy as np
from scipy import special

from booksim.learning.estimation.demand import SHARE_DEVIATION
from booksim.learning.fitting.design import Term
from booksim.learning.fitting.fitting import Fitting
from booksim.learning.fitting.verdicts import SIGNIFICANT, Coefficient, settle
from booksim.model.problem import Problem
from booksim.studies.fit.setting import Setting

USUAL_SHARE = 0.7
"""Where the search for the share starts, and what stands in for it without a scenario."""
STAND_IN_SHARES = 0.01, 0.99
"""The least and the most, which keep its log-odds finite."""
WIDEST_SHARE_INTERVAL = 0.4
"""A share whose 95% interval is wider is not told."""
MOSTLY_PRIOR = 0.6
"""An error that is above this share of its prior's says that the data added little."""
CONTRADICTING_GAIN = 7.5
"""Freeing a share that is right adds so much to the log-likelihood once in 10,000 histories."""
NOTABLE_GAP = 0.05
"""A long history contradicts any share that is a little off. One nearer than this is let pass."""
NOTABLE_PULL = 0.02
"""Closures that pull the share up by less leave too small a bias to matter."""
FEWEST_ELSEWHERE = 0.01
"""A search that leaves a smaller share of shoppers buying nothing has run to its limit, where errors mean little."""
AT_THE_LIMIT = "the fit runs to the limit at which every shopper buys"
CLOSED_BY_SALES = "sales closed products within its stretches, which makes any estimate too high"
PARTIES_REFUSED = "a class looks open in it to parties that it had too few seats for, which makes any estimate too high"
NOTABLE_DISPERSION = 1.1
"""With about one booking in twenty for two, parties are too few to matter."""


class StandIn(NamedTuple):
    """What takes the place of a share that is neither given nor told."""

    share: float
    flaw: str | None = None
    """If it is the fit's own estimate, why that can't be trusted. Otherwise it is the scenario's, or a usual one."""


def settle_with_share(
    setting: Setting, fitting: Fitting, terms: list[Term], keeps_signs: bool
) -> tuple[dict[str, Coefficient], StandIn | None]:
    """The coefficients, and what stands in for the share if anything must."""
    coefficients = settle(fitting, terms, keeps_signs)
    if setting.question.share is not None:
        return coefficients, None
    if fitting.is_timed and fitting.converged:
        odds, slope = fitting.demand.pooled_odds(fitting.values, fitting.evidence.markets)
        error = float(np.linalg.norm(slope @ fitting.root()))
        if _is_narrow(odds, error):
            flaw = _flaw(fitting, odds, error)
            return coefficients, StandIn(round(float(special.expit(odds)), 2), flaw) if flaw else None
    share = stand_in_share(setting)
    if fitting.is_timed or fitting.has_types:
        fitting.hold_share(special.logit(share))
        coefficients = settle(fitting, terms, keeps_signs, coefficients)
    return coefficients, StandIn(share)


def _is_narrow(odds: float, error: float) -> bool:
    low, high = special.expit(odds + SIGNIFICANT * error * np.array([-1, 1]))
    return bool(error < MOSTLY_PRIOR * SHARE_DEVIATION and high - low < WIDEST_SHARE_INTERVAL)


def _flaw(fitting: Fitting, odds: float, error: float) -> str | None:
    """The fit allows for most of the pull of closures, but a part remains, so a strong one spoils the estimate."""
    share = special.expit(odds)
    if 1 - share < FEWEST_ELSEWHERE:
        return AT_THE_LIMIT
    if has_many_parties(fitting):
        return PARTIES_REFUSED
    pull = fitting.pull_of_closures()
    if pull > SIGNIFICANT * error and special.expit(odds + pull) - share > NOTABLE_PULL:
        return CLOSED_BY_SALES
    return None


def has_many_parties(fitting: Fitting) -> bool:
    """Whether there are enough of them to bias a fit."""
    return fitting.evidence.dispersion > NOTABLE_DISPERSION


def stand_in_share(setting: Setting) -> float:
    """The scenario's own, or a usual one."""
    if setting.scenario is None:
        return USUAL_SHARE
    problem = Problem(setting.scenario)
    tastes = problem.tastes
    own = problem.carriers[0].products
    is_own = (tastes.product >= own.start) & (tastes.product < own.stop)
    demand = problem.segment_demand()
    buying = (demand[tastes.segment] * problem.option_shares(np.ones(len(problem.product_ids), np.bool_)))[is_own].sum()
    shopping = demand[np.unique(tastes.segment[is_own])].sum()
    return round(float(np.clip(buying / shopping, *STAND_IN_SHARES)), 2) if shopping else USUAL_SHARE


def favoured_share(fitting: Fitting, given: float) -> float | None:
    """The share that the history points to, if it plainly contradicts the one that was given."""
    odds, gain = fitting.with_free_share()
    favoured = float(special.expit(odds))
    leans_high = has_many_parties(fitting) or fitting.evidence.observations.openings is not None
    if leans_high and favoured > given:
        return None
    return favoured if gain > CONTRADICTING_GAIN and abs(favoured - given) > NOTABLE_GAP else None
