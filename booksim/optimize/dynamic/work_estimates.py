"""What the steps of planning cost, counted from the problem's size and scaled to seconds on a typical core.

Nothing here reads a clock, so that a budget buys the same plan on every machine. A change to any of these rates
changes what a budget buys, and so changes results.
"""

import numpy as np

from booksim.model.arrays import Floats, owners, totals
from booksim.model.problem import Problem
from booksim.model.tastes import BUDGET, LIST, LOGIT
from booksim.optimize.dynamic.gain_curves import GRID, Stages, Views

NANOSECOND = 1e-9

PAIR_STATE = 11e-9
"""Seconds for one state of a pair DP and one step."""
LEG_STATE = 6e-9
"""Seconds for one seat of a leg DP and one step."""
CURVE_POINT = 4e-8
"""Seconds to clear, add up and read one grid point of a gain curve."""
DEPARTURE_SET_UP = 2e-6
PRODUCT_SET_UP = 1e-8
"""Seconds to start a departure, and more for each product."""

TABLE_CALL_NS = 60
TABLE_ENTRY_NS = 0.35
"""A search of a market's table reads an entry for each product of each set."""
USUAL_CANDIDATES = 8
"""Only products with a positive margin are tried, so a table's search is counted as over this many at most."""
GREEDY_CALL_NS = 150
GREEDY_OPTION_NS = 70
"""The greedy search's cost for each option of a plain logit segment."""
OTHER_MODEL_EFFORT = 2.0
"""An option of another logit model costs this many times as much."""
LIST_OPTIONS_AN_EFFORT = 10
"""A preference list is walked again at each flip, which adds the same cost again for every so many options."""
RANKINGS_AN_EFFORT = 2
"""With a budget, each flip looks at every ranking, which adds the same cost again for every so many of them."""
SIMPLE_SHARE_NS = 5
OTHER_SHARE_NS = 20
"""One option's share of sales, in a plain logit or a list, and in any other model."""
RANKING_SHARE_NS = 4
"""With a budget, it costs this much more for each ranking."""

CUSTOMER_NS = 80
LOOK_UP_NS = 12
PRODUCT_NS = 12
"""A simulated customer, each seat price or coupling that is read for them, and each product of their market."""
OFFER_SHARE = 0.8
"""A customer's offer costs this share of a full search, since some products are sold out or priced out."""

TRACES_A_SPLIT = 3
"""Trying a split traces each envelope twice, and finds its offer sets once more for their sales."""
LEG_DPS_A_SPLIT = 2.5
"""It solves the leg DPs backward and follows their seats forward, which together cost this many DPs."""
LEG_STEPS_A_SALE = 8
EXTRA_LEG_STEPS = 200
"""With Poisson arrivals, about how many steps a leg DP takes."""


def offer_seconds(problem: Problem) -> Floats:
    """By market: finding one best offer set."""
    tastes = problem.tastes
    blocks = problem.choices.blocks
    products = np.diff(problem.network.member_start)
    sets = 2.0 ** np.minimum(products, USUAL_CANDIDATES)
    by_table = TABLE_CALL_NS + TABLE_ENTRY_NS * products * sets

    options = np.diff(tastes.option_start)
    list_effort = 1 + options / LIST_OPTIONS_AN_EFFORT
    budget_effort = 1 + np.diff(tastes.rankings.start) / RANKINGS_AN_EFFORT
    is_kind = [tastes.kind == kind for kind in (LOGIT, LIST, BUDGET)]
    option_effort = np.select(is_kind, [1.0, list_effort, budget_effort], OTHER_MODEL_EFFORT)
    market_effort = totals(problem.segment_market, options * option_effort, len(products))
    by_greedy_search = GREEDY_CALL_NS + GREEDY_OPTION_NS * market_effort

    has_table = blocks.table_start[blocks.block_start[:-1]] >= 0
    return NANOSECOND * np.where(has_table, by_table, by_greedy_search)


def trace_seconds(problem: Problem) -> Floats:
    """By market: tracing one leg's envelope."""
    tastes = problem.tastes
    products = np.diff(problem.network.member_start)
    option_ns = np.where(np.isin(tastes.kind, (LOGIT, LIST, BUDGET)), SIMPLE_SHARE_NS, OTHER_SHARE_NS)
    option_ns += RANKING_SHARE_NS * np.diff(tastes.rankings.start)
    sales_ns = totals(problem.segment_market, np.diff(tastes.option_start) * option_ns, len(products))
    usual_hinges = np.sqrt(products)
    probes = 2 + 2 * usual_hinges  # the two ends, and for each hinge one to find its line and one to confirm it
    seconds: Floats = probes * (offer_seconds(problem) + NANOSECOND * sales_ns)
    return seconds


def departure_seconds(problem: Problem, pairs_by_leg: Floats) -> float:
    """Simulating one departure under the best offer sets, with so many couplings on each leg."""
    network = problem.network
    markets = len(problem.market_ids)
    look_ups = totals(owners(network.market_leg_start), 1 + pairs_by_leg[network.market_legs], markets)
    customer_ns = CUSTOMER_NS + LOOK_UP_NS * look_ups + PRODUCT_NS * np.diff(network.member_start)
    customer_seconds = OFFER_SHARE * offer_seconds(problem) + NANOSECOND * customer_ns
    customers = totals(problem.segment_market, problem.segment_demand(), markets)
    return float(customers @ customer_seconds) + PRODUCT_SET_UP * len(network.fare) + DEPARTURE_SET_UP


def split_seconds(problem: Problem, stages: Stages, views: Views) -> float:
    """Trying one split of the fares, for the Lagrangian bound."""
    one_trace_each = trace_seconds(problem)[problem.choices.blocks.market[views.block]].sum()
    if problem.per_period:
        seat_steps = problem.seats * problem.horizon
    else:
        seat_steps = problem.seats * (LEG_STEPS_A_SALE * problem.by_leg(problem.open_demand()) + EXTRA_LEG_STEPS)
    tracing = TRACES_A_SPLIT * one_trace_each
    stepping = LEG_DPS_A_SPLIT * LEG_STATE * seat_steps.sum()
    curves = CURVE_POINT * GRID * len(problem.leg_ids) * len(stages.edges)
    return float(tracing + stepping + curves)
