"""The bookings that the forecast expects, given what was open.

A controller sees its seats only at reviews. So the time between two is cut into steps, the seats are taken to have gone
evenly, and the rule is asked what it would have offered in the middle of each step.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.control.rules import apply_rule
from booksim.control.rules.coupled_prices import CoupledPrices
from booksim.control.rules.inventory import Inventory
from booksim.jit import kernel
from booksim.model.arrays import Floats, Ints
from booksim.model.network import Network, legs_of_product, products_of_market
from booksim.model.problem import Problem
from booksim.model.tastes import choice_shares
from booksim.optimize.offer_sets.gains import workspace

EVEN_STEPS = 2
"""Between two reviews. Each step costs an offer in every market."""
MOST_DEADLINES = 6
"""Steps also end where fare rules close products, unless more such times than this lie between two reviews."""
ANY_SEGMENT = -1


class Steps(NamedTuple):
    """The steps from one review to the next.

    Attributes:
        begins, ends: The times of the two reviews.
        times: By step, its middle.
        progress: By step, the share of the interval's shoppers who come before its middle.
        shoppers: By step and segment, the passengers who are expected to shop.
    """

    begins: float
    ends: float
    times: Floats
    progress: Floats
    shoppers: Floats


class Expected(NamedTuple):
    """By segment, the bookings expected to be held: those that will stay, and those yet to be cancelled."""

    staying: Floats
    leaving: Floats


def cut_steps(problem: Problem, begins: float, ends: float) -> Steps:
    """The steps between reviews at these times."""
    edges = np.linspace(begins, ends, EVEN_STEPS + 1)
    deadlines = problem.phases[(begins < problem.phases) & (problem.phases < ends)]
    if len(deadlines) <= MOST_DEADLINES:
        edges = np.union1d(edges, deadlines)
    shoppers = np.array([problem.segment_demand(first, last) for first, last in pairwise(edges)])
    by_step = shoppers.sum(axis=1)
    progress = (np.cumsum(by_step) - by_step / 2) / (by_step.sum() or 1.0)
    return Steps(begins, ends, (edges[:-1] + edges[1:]) / 2, progress, shoppers)


def expected_after(problem: Problem, before: Expected, steps: Steps, bookings: Floats) -> Expected:
    """Add `bookings`, which are by step and segment. A cancellation is as likely at any time until departure."""
    time_left = problem.horizon - steps.ends
    earlier_leavers = before.leaving * time_left / (problem.horizon - steps.begins)
    new_leavers = problem.cancel * (time_left / (problem.horizon - steps.times) @ bookings)
    return Expected(before.staying + (1 - problem.cancel) * bookings.sum(axis=0), earlier_leavers + new_leavers)


def expected_bookings(problem: Problem, rule: CoupledPrices, steps: Steps, before: Ints, after: Ints) -> Floats:
    """By step and segment, in passengers, if the seats left went from `before` to `after` under `rule`."""
    seats = np.rint(before + steps.progress[:, None] * (after - before)).astype(np.int64)
    chances = np.zeros(steps.shoppers.shape)
    _find_chances(rule, problem.network, problem.once(_scratch_inventory), seats, steps.times, chances)
    return chances * steps.shoppers


def _scratch_inventory(problem: Problem) -> Inventory:
    """For a shopper who travels alone."""
    legs = len(problem.leg_ids)
    products = len(problem.product_ids)
    return Inventory(
        seats=np.zeros(legs, np.int64),
        held=np.zeros(products, np.int64),
        full_legs=np.zeros(products, np.int64),
        price=np.zeros(products),
        seat_price=np.zeros(legs),
        memory=np.zeros(0),
        work=workspace(problem),
        party=np.ones(1, np.int64),
    )


@kernel
def _find_chances(
    rule: CoupledPrices, network: Network, inventory: Inventory, seats: Ints, times: Floats, chances: Floats
) -> None:
    """By step and segment, the chance that a shopper buys anything. `seats` is by step and leg."""
    tastes = rule.choices.tastes
    blocks = rule.choices.blocks
    work = inventory.work
    for step in range(len(times)):
        for leg in range(len(inventory.seats)):
            inventory.seats[leg] = seats[step, leg]
        for market in range(len(network.member_start) - 1):
            for product in products_of_market(network, market):
                is_on_sale = times[step] < network.closes[product]
                for leg in legs_of_product(network, product):
                    is_on_sale &= inventory.seats[leg] > 0
                work.offered[product] = is_on_sale
            apply_rule(rule, network, inventory, market, ANY_SEGMENT, times[step])
            for segment in blocks.segments[blocks.segment_start[market] : blocks.segment_start[market + 1]]:
                choice_shares(tastes, segment, work.offered, work.shares)
                for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
                    chances[step, segment] += work.shares[option]
