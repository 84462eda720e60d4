"""Customers with a budget who may also fly with a rival, as preference lists over the airline's own products.

A customer would buy the products that they can pay for in order of fare plus costs, but nobody gets past an open
product of a rival. The lists are therefore short, and few.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from booksim.model.arrays import Floats, floats
from booksim.model.budgets import COST_DECIMALS, sample_customers, would_pay
from booksim.model.schema.choice import Budget

POINTS = 256
"""Sampled customers. Each is taken twice, with their ties broken in opposite ways."""
MOST_LISTS = 48
"""Beyond these, the rarer lists are cut short. Planning takes time in proportion to them."""

Order = tuple[str, ...]


def lists_before_rivals(
    choice: Budget, fares: Mapping[str, float], rivals: Collection[str]
) -> list[tuple[float, Order]]:
    """Each list, after the share of the customers who have it. The others would buy nothing from the airline."""
    names = list(choice.products)
    fare = floats(fares[name] for name in names)
    is_rival = np.array([name in rivals for name in names])
    own_names = [name for name in names if name not in rivals]
    totals = _totals(choice, names, fare)
    own_totals = totals[:, ~is_rival]
    best_first = np.argsort(own_totals, axis=1)

    budgets = np.unique(fare)
    share_of_budget = -np.diff(would_pay(choice, budgets), append=0.0)
    shares = defaultdict[Order, float](float)
    for budget, share in zip(budgets.tolist(), share_of_budget.tolist(), strict=True):
        best_rival = np.where(is_rival & (fare <= budget), totals, np.inf).min(axis=1, keepdims=True)
        would_buy = (fare[~is_rival] <= budget) & (own_totals < best_rival)
        lists = np.where(np.take_along_axis(would_buy, best_first, axis=1), best_first, -1)
        for positions, count in Counter(map(tuple, lists[would_buy.any(axis=1)].tolist())).items():
            order = tuple(own_names[position] for position in positions if position >= 0)
            shares[order] += share * count / len(totals)
    return _few({order: share for order, share in shares.items() if share > 0})


def _totals(choice: Budget, names: list[str], fare: Floats) -> Floats:
    """By sampled customer and product: the fare plus costs, with no two alike."""
    totals = fare / choice.reference_fare + sample_customers(choice, names, POINTS)
    totals = np.broadcast_to(totals.round(COST_DECIMALS), (POINTS, len(names)))
    tie_breaks = np.random.default_rng(0).uniform(-0.4, 0.4, totals.shape) * 10.0**-COST_DECIMALS
    return np.concatenate([totals + tie_breaks, totals - tie_breaks])


def _few(shares: dict[Order, float]) -> list[tuple[float, Order]]:
    """The commonest lists. A rarer one joins the longest of those that it begins with, or else its first product."""
    common = set(sorted(shares, key=lambda order: -shares[order])[:MOST_LISTS])
    merged = defaultdict[Order, float](float)
    for order, share in shares.items():
        beginnings = (order[:length] for length in range(len(order), 0, -1))
        merged[next((start for start in beginnings if start in common), order[:1])] += share
    return [(share, order) for order, share in merged.items()]
