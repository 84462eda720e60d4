"""The CMIP's LP relaxation, over all priced sets of small markets and those that column generation finds."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, Ints, ints
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.columns import all_columns, concatenate, count_offer_sets
from booksim.optimize.offer_sets.priced_search import PricedSetSearch
from booksim.optimize.offer_sets.priced_sets import PricedSets, concatenate_priced
from booksim.optimize.programs.offer_rows import LISTED_SETS, NO_SHOPPERS, offer_entries
from booksim.optimize.solver.program import Program

MOST_ROUNDS = 200
"""Prices are continuous, so column generation could find ever smaller gains without end."""
LEAST_GAIN = 1e-7
"""A new column must gain this share of the highest price from each shopper."""
LEAST_PROGRESS = 1e-9
"""It also ends once new columns could add under this share of the LP's value for each block."""


class Relaxation(NamedTuple):
    """The solved LP, in which a block may show any mixture of priced sets."""

    columns: PricedSets
    shoppers: Floats
    """By column: how many are shown it."""
    seat_prices: Floats
    """By leg: the duals."""

    def used(self) -> Ints:
        """The numbers of the columns that are shown to anybody."""
        return np.flatnonzero(self.shoppers > NO_SHOPPERS)


def solve_relaxation(problem: Problem, search: PricedSetSearch) -> Relaxation:
    """Solve the LP by column generation."""
    legs = len(problem.leg_ids)
    demand = problem.block_demand()
    busy = np.flatnonzero(demand > 0)
    program = Program(np.concatenate([problem.seats, demand]), search.dearest)
    parts = []

    def add(columns: PricedSets) -> None:
        program.add_columns(search.revenue(columns), offer_entries(problem, columns.sets))
        parts.append(columns)

    small = busy[problem.choices.blocks.table_start[busy] >= 0]
    if count_offer_sets(problem, small) <= LISTED_SETS:
        add(_all_at_listed_fares(problem, small, search.listed_fares))
    for _ in range(MOST_ROUNDS):
        program.solve()
        duals = program.duals()
        seat_prices = duals[:legs]
        block_gains = duals[legs + busy]
        columns_before = program.columns
        possible_rise = 0.0
        for cheapest_first in (False, True):
            found = search.best(seat_prices, busy, cheapest_first)
            seat_cost = found.sets.total(problem.by_product(seat_prices))
            surplus = search.revenue(found) - seat_cost - block_gains
            add(found.pick(np.flatnonzero(surplus > LEAST_GAIN * search.dearest)))
            possible_rise += float(np.maximum(surplus, 0) @ demand[busy])
        if program.columns == columns_before or possible_rise < LEAST_PROGRESS * len(busy) * program.value:
            break
    program.solve()
    return Relaxation(concatenate_priced(parts), program.solution(), program.duals()[:legs])


def _all_at_listed_fares(problem: Problem, blocks: Ints, listed_fares: Floats) -> PricedSets:
    """Every offer set of these blocks that has at most one class on each itinerary."""
    sets = concatenate([all_columns(problem, block) for block in blocks.tolist()])
    kept = []
    for column in range(len(sets.block)):
        itineraries = problem.network.itinerary[sets.products(column)]
        if len(set(itineraries)) == len(itineraries):
            kept.append(column)
    sets = sets.pick(ints(kept))
    return PricedSets(sets, listed_fares[sets.product])


def at_mean_prices(search: PricedSetSearch, relaxation: Relaxation) -> PricedSets:
    """Wherever the LP mixes several prices for one set of products, that set at their mean."""
    sets, all_prices = relaxation.columns
    columns_of_set = defaultdict(list)
    for column in relaxation.used().tolist():
        block = int(sets.block[column])
        products = tuple(sets.products(column).tolist())
        columns_of_set[block, products].append(column)
    means = []
    for (block, products), columns in columns_of_set.items():
        if len(columns) > 1:
            prices = np.array([all_prices[sets.entries(column)] for column in columns])
            mean = np.average(prices, axis=0, weights=relaxation.shoppers[columns])
            mean = np.clip(mean, prices.min(axis=0), prices.max(axis=0))  # rounding must not leave the price range
            means.append(search.evaluate(block, ints(products), mean))
    return concatenate_priced(means)
