"""Every segment's demand as preference lists, which the models of Chen and Homem-de-Mello need."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.model.arrays import Floats, Ints, floats, ints, starts, without_noise
from booksim.model.problem import Problem
from booksim.model.tastes import LIST

FALLBACKS = 3
"""A derived list holds its first choice and at most this many others."""


class Lists(NamedTuple):
    """Lists with their demand. A position is an option of the list's segment, with the chance of getting that far."""

    demand: Floats
    start: Ints
    option: Ints
    reach: Floats


def option_reach(problem: Problem) -> Floats:
    """By option, the chance that a customer would fall back on it.

    In a list that is the chance of getting so far. Otherwise it is the share of those with another first choice who
    would buy it if nothing else were open.
    """
    tastes = problem.tastes
    first = problem.option_shares(np.ones(len(problem.product_ids), np.bool_))
    others = np.bincount(tastes.segment, first, len(tastes.kind))[tastes.segment] - first
    diverted = (sales_alone(problem) - first) / np.maximum(others, 1e-12)
    return np.where(tastes.kind[tastes.segment] == LIST, tastes.weight, np.clip(diverted, 0.0, 1.0))


def sales_alone(problem: Problem) -> Floats:
    """By option, the chance that it is bought when nothing else is open."""
    network, tastes = problem.network, problem.tastes
    slot = np.empty(len(network.members), np.int64)
    slot[network.members] = np.arange(len(slot)) - network.member_start[network.market[network.members]]
    alone = np.zeros(len(tastes.product))
    for position in range(int(slot.max()) + 1):
        alone += problem.option_shares(slot == position)
    return alone


def preference_lists(problem: Problem) -> Lists:
    """One list for each list segment, and one for each first choice of a logit segment.

    Where fare rules end a product's sales, each stretch of time gets its own lists.
    """
    tastes, reach = problem.tastes, option_reach(problem)
    promise = without_noise(reach * problem.network.fare[tastes.product] / problem.dearest_fare)
    found: dict[tuple[tuple[int, ...], bool], float] = {}
    for begins, ends in pairwise(problem.phases):
        allowed = problem.network.closes > begins
        shares, arriving = problem.option_shares(allowed), problem.segment_demand(begins, ends)
        for segment in np.flatnonzero(arriving > 0):
            options = np.arange(tastes.option_start[segment], tastes.option_start[segment + 1])
            options = options[allowed[tastes.product[options]]]
            if tastes.kind[segment] == LIST:
                lists = {(tuple(options[reach[options] > 1e-9].tolist()), False): arriving[segment]}
            else:
                best = options[np.argsort(-promise[options], kind="stable")[:FALLBACKS]]
                others = sorted(best[reach[best] > 1e-6].tolist(), key=lambda option: -reach[option])
                lists = {
                    ((first, *(other for other in others if other != first)), True): arriving[segment] * shares[first]
                    for first in options.tolist()
                }
            for key, demand in lists.items():
                if key[0] and demand > 0:
                    found[key] = found.get(key, 0.0) + demand
    start, option = starts([len(options) for options, _ in found]), ints(at for options, _ in found for at in options)
    chance = reach[option]
    chance[start[:-1][np.array([derived for _, derived in found], np.bool_)]] = 1.0
    return Lists(floats(found.values()), start, option, chance)
