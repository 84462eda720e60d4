"""How the search shares out its budget, and what its steps cost. All is in the seconds of `work_estimates`.

Five rounds, two trees of pairs, all pairs and the race add up to about the whole budget.
"""

import numpy as np

from booksim.control.rules.coupled_prices import CoupledPrices
from booksim.model.problem import Problem
from booksim.optimize.dynamic import work_estimates

ROUND_SHARE = 0.05
"""For each round: half for its practice departures, and half for its legs' gain curves."""
TREE_SHARE = 0.14
"""For the pair DPs of each round that couples a spanning tree of the legs."""
ALL_PAIRS_SHARE = 0.2
"""For the pair DPs of the last round, which has more pairs to solve."""
RACE_SHARE = 0.3
"""For the race. The candidates are close, so it takes many departures to tell them apart."""
LEVELS_SHARE = 0.1
"""Where demand is revised, this much is first set aside for the leg DPs of a quiet departure and a busy one."""

WATCH_SECONDS = 3e-5
"""Stopping a practice departure once, to note its seats left."""
LEG_STEPS_A_PRICE = 3
"""About how many steps of a leg DP go into each price of its table."""
PAIR_STAGE_SECONDS = 5e-5
"""Building one stage's grids of gains for a pair."""
PAIR_MEAN_SECONDS = 3e-6
"""Averaging those grids over one sampled departure."""


def departure_seconds(problem: Problem, rule: CoupledPrices) -> float:
    """Playing one practice departure under `rule`."""
    pairs_by_leg = np.diff(rule.couplings.side_start).astype(np.float64)
    return work_estimates.departure_seconds(problem, pairs_by_leg)


def leg_dp_seconds(rule: CoupledPrices) -> float:
    """Solving leg DPs as large as those of `rule`."""
    return work_estimates.LEG_STATE * LEG_STEPS_A_PRICE * len(rule.table.prices)
