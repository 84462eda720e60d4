"""What the steps of planning cost, counted from the problem's size and scaled to seconds on a typical core.

Nothing here reads a clock, so that a budget buys the same plan on every machine.
"""

import numpy as np

from booksim.model.arrays import Floats, owners, totals
from booksim.model.problem import Problem
from booksim.model.tastes import LIST, LOGIT

PAIR_STATE = 11e-9
"""One state of a pair DP for one step."""
LEG_STATE = 6e-9


def offer_seconds(problem: Problem) -> Floats:
    """By market: finding one best offer set."""
    tastes, blocks = problem.tastes, problem.choices.blocks
    sizes = np.diff(problem.network.member_start)
    options = np.diff(tastes.option_start)
    effort = options * np.select([tastes.kind == LOGIT, tastes.kind == LIST], [1.0, 1 + options / 10], 2.0)
    tabled = blocks.table_start[blocks.block_start[:-1]] >= 0
    listed = 60 + 0.35 * sizes * 2.0 ** np.minimum(sizes, 8)
    return 1e-9 * np.where(tabled, listed, 150 + 70 * totals(problem.segment_market, effort, len(sizes)))


def trace_seconds(problem: Problem) -> Floats:
    """By market: tracing one leg's envelope."""
    tastes, sizes = problem.tastes, np.diff(problem.network.member_start)
    shares = totals(
        problem.segment_market,
        np.diff(tastes.option_start) * np.where(np.isin(tastes.kind, (LOGIT, LIST)), 5, 20),
        len(sizes),
    )
    return (2 + 2 * np.sqrt(sizes)) * (offer_seconds(problem) + 1e-9 * shares)


def departure_seconds(problem: Problem, pairs_by_leg: Floats) -> float:
    """Simulating one departure under the best offer sets, with so many couplings on each leg."""
    network, markets = problem.network, len(problem.market_ids)
    lookups = totals(owners(network.market_leg_start), 1 + pairs_by_leg[network.market_legs], markets)
    each = 0.8 * offer_seconds(problem) + 1e-9 * (80 + 12 * lookups + 12 * np.diff(network.member_start))
    return (
        float(totals(problem.segment_market, problem.segment_demand(), markets) @ each)
        + 1e-8 * len(network.fare)
        + 2e-6
    )
