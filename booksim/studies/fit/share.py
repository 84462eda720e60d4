"""The share of shoppers who buy with everything open: whether a history tells it, and what stands in if not."""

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


def settle_with_share(
    setting: Setting, fitting: Fitting, terms: list[Term], keeps_signs: bool
) -> tuple[dict[str, Coefficient], float | None]:
    """The coefficients, and the share that stands in if that is neither given nor told."""
    coefficients = settle(fitting, terms, keeps_signs)
    if setting.question.share is not None or (fitting.is_timed and _is_share_told(fitting)):
        return coefficients, None
    share = stand_in_share(setting)
    if fitting.is_timed or fitting.has_types:
        fitting.hold_share(special.logit(share))
        coefficients = settle(fitting, terms, keeps_signs, coefficients)
    return coefficients, share


def _is_share_told(fitting: Fitting) -> bool:
    odds, slope = fitting.demand.pooled_odds(fitting.values, fitting.evidence.markets)
    error = np.linalg.norm(slope @ fitting.root())
    low, high = special.expit(odds + SIGNIFICANT * error * np.array([-1, 1]))
    return bool(fitting.converged and error < MOSTLY_PRIOR * SHARE_DEVIATION and high - low < WIDEST_SHARE_INTERVAL)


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
    return favoured if gain > CONTRADICTING_GAIN and abs(favoured - given) > NOTABLE_GAP else None
