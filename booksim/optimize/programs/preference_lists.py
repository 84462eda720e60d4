"""Every segment's demand as preference lists, which the models of Chen and Homem-de-Mello need."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, Ints, floats, ragged, without_noise
from booksim.model.problem import Problem
from booksim.model.tastes import BUDGET, LIST

FALLBACKS = 3
"""A derived list holds its first choice and at most this many others."""
LEAST_REACH = 1e-9
"""A list ends where no more than this share of its customers would get."""
LEAST_FALLBACK = 1e-6
"""A derived list leaves out what no more than this share of its customers would fall back on."""
_TINY = 1e-12
"""Keeps a divisor from being 0."""


class Lists(NamedTuple):
    """Preference lists with their demand. A position is one place in one list.

    Attributes:
        demand: By list: its expected customers.
        start: By list: its first position. One more number at the end counts all positions.
        option: By position: an option of the list's segment, as numbered in `problem.tastes`.
        reach: By position: the chance that a customer gets this far if all before it is closed.
    """

    demand: Floats
    start: Ints
    option: Ints
    reach: Floats


class _List(NamedTuple):
    options: tuple[int, ...]
    derived: bool
    """Whether it stands for one first choice of a segment that has no list of its own."""


def option_reach(problem: Problem) -> Floats:
    """By option, the chance that a customer would fall back on it.

    In a list that is the chance of getting so far. Otherwise it is the share of those with another first choice who
    would buy it if nothing else were open.
    """
    tastes = problem.tastes
    first_choice = problem.option_shares(np.ones(len(problem.product_ids), np.bool_))
    any_first_choice = np.bincount(tastes.segment, first_choice, len(tastes.kind))[tastes.segment]
    other_first_choice = any_first_choice - first_choice
    gained = sales_alone(problem) - first_choice
    diverted = np.clip(gained / np.maximum(other_first_choice, _TINY), 0.0, 1.0)
    # With a budget, equal reaches and reaches of 0 are common. Rounding error must not decide between them.
    tidied = np.where(gained > _TINY, without_noise(diverted), 0.0)
    kind = tastes.kind[tastes.segment]
    return np.select([kind == LIST, kind == BUDGET], [tastes.weight, tidied], diverted)


def sales_alone(problem: Problem) -> Floats:
    """By option, the chance that it is bought when nothing else is open."""
    network = problem.network
    first_of_market = network.member_start[network.market[network.members]]
    place_in_market = np.empty(len(network.members), np.int64)
    place_in_market[network.members] = np.arange(len(network.members)) - first_of_market
    alone = np.zeros(len(problem.tastes.product))
    for place in range(int(place_in_market.max()) + 1):  # markets are independent, so all open one product at once
        alone += problem.option_shares(place_in_market == place)
    return alone


def preference_lists(problem: Problem) -> Lists:
    """One list for each list segment, and one for each first choice of any other.

    Where fare rules end a product's sales, each stretch of time gets its own lists.
    """
    reach = option_reach(problem)
    demand_of_list = _demand_of_lists(problem, reach)
    start, option = ragged([found.options for found in demand_of_list])
    derived = np.array([found.derived for found in demand_of_list], np.bool_)
    position_reach = reach[option]
    position_reach[start[:-1][derived]] = 1.0  # a derived list counts only those who want its first choice
    return Lists(floats(demand_of_list.values()), start, option, position_reach)


def _demand_of_lists(problem: Problem, reach: Floats) -> dict[_List, float]:
    """Each list that has any options and any demand, with its demand over the whole horizon."""
    tastes = problem.tastes
    fallback_revenue = without_noise(reach * problem.network.fare[tastes.product] / problem.dearest_fare)
    demand_of_list: dict[_List, float] = defaultdict(float)

    def add(found: _List, demand: float) -> None:
        if found.options and demand > 0:
            demand_of_list[found] += demand

    for begins, ends in pairwise(problem.phases):
        on_sale = problem.network.closes > begins
        first_choice = problem.option_shares(on_sale)
        arriving = problem.segment_demand(begins, ends)
        for segment in np.flatnonzero(arriving > 0):
            options = np.arange(tastes.option_start[segment], tastes.option_start[segment + 1])
            options = options[on_sale[tastes.product[options]]]
            if tastes.kind[segment] == LIST:
                reached = options[reach[options] > LEAST_REACH]
                add(_List(tuple(reached.tolist()), derived=False), arriving[segment])
                continue
            fallbacks = _fallbacks(options, reach, fallback_revenue)
            for first in options.tolist():
                others = [option for option in fallbacks if option != first]
                add(_List((first, *others), derived=True), arriving[segment] * first_choice[first])
    return demand_of_list


def _fallbacks(options: Ints, reach: Floats, fallback_revenue: Floats) -> list[int]:
    """The few of a segment's options that earn most as a fallback, the likeliest first."""
    best = options[np.argsort(-fallback_revenue[options], kind="stable")[:FALLBACKS]]
    likely = best[reach[best] > LEAST_FALLBACK]
    return sorted(likely.tolist(), key=lambda option: -reach[option])
