"""Customers with a budget, when prices move: fewer would pay a higher price, and it falls in their rankings.

A sample of customers is kept with their costs, each with a ranking of their own, which follows the prices.
"""

import math
from typing import NamedTuple

import numpy as np

from booksim.jit import inline, routine
from booksim.model.arrays import Floats, Ints, floats
from booksim.model.budgets import (
    COST_DECIMALS,
    NO_RANKINGS,
    POSITION,
    SAME_FARE,
    TIED,
    Entries,
    join_rankings,
    rankings_of_customers,
    sample_customers,
)
from booksim.model.problem import Problem
from booksim.model.schema.choice import Budget
from booksim.model.tastes import Tastes

PRICED_CUSTOMERS = 64
"""Sampled for each segment. The search for prices takes time in proportion to them."""
_STEPS_A_FARE = 10.0**COST_DECIMALS
"""Totals are whole numbers of such steps of the reference fare, so that ties are as in `Rankings`."""


class Customers(NamedTuple):
    """The sampled customers. Each has a stretch of `cost` and `total`, as of `Rankings.entries`, but by position."""

    reference_fare: Floats
    """By segment."""
    mean_markup: Floats
    """By segment."""
    cost: Floats
    """As a multiple of the reference fare."""
    total: Floats
    """The present price plus the cost, in steps."""


NOBODY = Customers(floats(()), floats(()), floats(()), floats(()))
"""For a search that keeps to the fares."""


def repriceable(problem: Problem) -> tuple[Tastes, Customers]:
    """Tastes that `reprice` may change, and their customers. Only the choice shares follow, and not the leads."""
    tastes = problem.tastes
    reference_fare = np.ones(len(tastes.kind))
    mean_markup = np.zeros(len(tastes.kind))
    rankings = [NO_RANKINGS] * len(tastes.kind)
    costs = [floats(())]
    totals = [floats(())]
    for number, segment in enumerate(problem.scenario.segments):
        choice = segment.choice
        if not isinstance(choice, Budget):
            continue
        products = tastes.product[tastes.option_start[number] : tastes.option_start[number + 1]]
        fares = problem.supply.fare[products]
        own_costs = sample_customers(choice, [problem.product_ids[product] for product in products], PRICED_CUSTOMERS)
        reference_fare[number] = choice.reference_fare
        mean_markup[number] = choice.mean_markup()
        rankings[number] = rankings_of_customers(choice, own_costs, fares)
        costs.append(own_costs.ravel())
        totals.append(np.rint((fares / choice.reference_fare + own_costs) * _STEPS_A_FARE).ravel())
    customers = Customers(reference_fare, mean_markup, np.concatenate(costs), np.concatenate(totals))
    return tastes._replace(weight=tastes.weight.copy(), rankings=join_rankings(rankings)), customers


@routine
def reprice(tastes: Tastes, customers: Customers, option: int, prices: Floats) -> None:
    """Let a segment with a budget see one option's new price. `prices` is by product."""
    segment = tastes.segment[option]
    products = tastes.product[tastes.option_start[segment] : tastes.option_start[segment + 1]]
    position = option - tastes.option_start[segment]
    price = prices[products[position]] / customers.reference_fare[segment]
    if customers.mean_markup[segment] > 0:
        tastes.weight[option] = math.exp(-max(price - 1, 0.0) / customers.mean_markup[segment])
    else:
        tastes.weight[option] = 1.0 if price <= SAME_FARE else 0.0

    rankings = tastes.rankings
    for first in range(rankings.entry_start[segment], rankings.entry_start[segment + 1], len(products)):
        own = slice(first, first + len(products))
        customers.total[first + position] = np.rint((price + customers.cost[first + position]) * _STEPS_A_FARE)
        _move(rankings.entries[own], position, customers.total[own], products, prices)


@inline
def _move(entries: Entries, position: int, total: Floats, products: Ints, prices: Floats) -> None:
    """Put one option where it belongs in a ranking that is otherwise in order."""
    old_place = 0
    while entries[old_place, POSITION] != position:
        old_place += 1
    place = old_place
    while place > 0 and _is_before(position, entries[place - 1, POSITION], total, products, prices):
        entries[place, POSITION] = entries[place - 1, POSITION]
        place -= 1
    while place + 1 < len(entries) and _is_before(entries[place + 1, POSITION], position, total, products, prices):
        entries[place, POSITION] = entries[place + 1, POSITION]
        place += 1
    entries[place, POSITION] = position
    first_changed = max(min(place, old_place), 1)
    last_changed = min(max(place, old_place) + 1, len(entries) - 1)
    for at in range(first_changed, last_changed + 1):
        entries[at, TIED] = total[entries[at, POSITION]] == total[entries[at - 1, POSITION]]


@inline
def _is_before(position: int, other: int, total: Floats, products: Ints, prices: Floats) -> bool:
    """Best first, and among ties dearest first."""
    if total[position] != total[other]:
        return bool(total[position] < total[other])
    return bool(prices[products[position]] > prices[products[other]])
