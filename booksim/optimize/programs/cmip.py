"""The CMIP and PCMIP of Clough, Jacobs and Gel: one policy for each market and period.

A policy opens at most one class on an itinerary, for all or the first part of its period. Periods of one block with
equal demand are interchangeable, so the MIP counts how many of them each policy gets. Its policies are those of small
markets, listed in full, and those that column generation finds for its LP relaxation.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.activity import doing
from booksim.model.arrays import Floats, Ints, floats, gather, ints, owners, round_half_up, totals
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.columns import all_columns, concatenate
from booksim.optimize.offer_sets.priced import Policies, PolicySearch
from booksim.optimize.programs.schedule import Slot
from booksim.optimize.solver.matrix import Entries, join
from booksim.optimize.solver.program import Program

PERIODS = 10
LISTED_SETS = 4_000
MIP_POLICIES = 1_500
"""A larger MIP keeps only the policies that the LP relaxation uses."""
NODE_LIMIT = 300
ROUNDS = 200


class CmipPlan(NamedTuple):
    """A timetable, its planned revenue, and bid prices."""

    slots: list[Slot]
    value: float
    finished: bool
    """False if the MIP stopped at its node limit."""
    seat_prices: Floats
    """The duals of the LP relaxation. With the policies fixed instead, a dual is either 0 or a whole policy's fare."""


class _Periods(NamedTuple):
    """Interchangeable periods of one block."""

    block: int
    shoppers: float
    spans: list[tuple[float, float]]


@doing("solving the CMIP")
def solve_cmip(problem: Problem, periods: int | None = None, priced: bool = False) -> CmipPlan:
    """Solve with `periods` equal periods: by default ten. Curves and fare rules may cut them."""
    groups = _periods(problem, [*problem.review_times(periods or PERIODS), problem.horizon])
    priced = priced and any(product.price_range for product in problem.scenario.products)
    search = PolicySearch(problem, priced)
    policies, shoppers, seat_prices = _relaxation(problem, search)
    if priced:
        means = _mean_prices(search, policies, shoppers)
        policies, shoppers = _joined([policies, means]), np.append(shoppers, np.ones(len(means.sets.block)))
    per_block = np.bincount(ints(group.block for group in groups), minlength=len(problem.choices.blocks.market))
    if priced or per_block[policies.sets.block].sum() > MIP_POLICIES:
        policies = _picked(policies, np.flatnonzero(shoppers > 1e-9))
    return CmipPlan(*_assign(problem, search, policies, groups), seat_prices)


def _periods(problem: Problem, edges: list[float]) -> list[_Periods]:
    blocks, groups = problem.choices.blocks, dict[tuple[int, str], _Periods]()
    for block in np.flatnonzero(problem.block_demand() > 0).tolist():
        cuts = np.unique(np.clip(edges, blocks.begins[block], blocks.ends[block]))
        shoppers = np.diff(problem.arrived_by(cuts, np.full(len(cuts), blocks.market[block])))
        for span, count in zip(pairwise(cuts.tolist()), shoppers.tolist(), strict=True):
            if count > 1e-9:
                groups.setdefault((block, f"{count:.8g}"), _Periods(block, count, [])).spans.append(span)
    return list(groups.values())


def _joined(parts: list[Policies]) -> Policies:
    return Policies(
        concatenate([part.sets for part in parts]), np.concatenate([floats(()), *(part.prices for part in parts)])
    )


def _picked(policies: Policies, columns: Ints) -> Policies:
    return Policies(policies.sets.pick(columns), policies.prices[gather(policies.sets.start, columns)[1]])


def _revenue(search: PolicySearch, policies: Policies) -> Floats:
    sets = policies.sets
    return totals(owners(sets.start), sets.sales * policies.prices * search.kept_share[sets.product], len(sets.block))


def _relaxation(problem: Problem, search: PolicySearch) -> tuple[Policies, Floats, Floats]:
    """The policies found for the LP, the shoppers that it gives each, and the legs' duals."""
    legs, demand, blocks = len(problem.leg_ids), problem.block_demand(), problem.choices.blocks
    program = Program(np.concatenate([problem.seats, demand]), search.dearest)
    busy = np.flatnonzero(demand > 0)
    parts = []

    def add(policies: Policies) -> None:
        sets = policies.sets
        entries = join(
            problem.leg_use(owners(sets.start), sets.product, sets.sales),
            (np.arange(len(sets.block)), legs + sets.block, 1.0),
        )
        program.add_columns(_revenue(search, policies), entries)
        parts.append(policies)

    small = busy[blocks.table_start[busy] >= 0]
    if (1 << np.diff(problem.network.member_start)[blocks.market[small]]).sum() <= LISTED_SETS:
        sets = concatenate([all_columns(problem, block) for block in small.tolist()])
        itineraries = [problem.network.itinerary[sets.products(column)] for column in range(len(sets.block))]
        sets = sets.pick(ints(column for column, own in enumerate(itineraries) if len(set(own)) == len(own)))
        add(Policies(sets, search.market.listed[sets.product]))
    tolerance = 1e-7 * search.dearest
    for _ in range(ROUNDS):
        program.solve()
        duals, before, worth = program.duals(), program.columns, 0.0
        for cheapest_first in (False, True):
            found = search.best(duals[:legs], busy, cheapest_first)
            surplus = _revenue(search, found) - found.sets.total(problem.by_product(duals[:legs])) - duals[legs + busy]
            add(_picked(found, np.flatnonzero(surplus > tolerance)))
            worth += float(np.maximum(surplus, 0) @ demand[busy])
        if program.columns == before or worth < 1e-9 * len(busy) * program.value:
            break
    program.solve()
    return _joined(parts), program.solution(), program.duals()[:legs]


def _mean_prices(search: PolicySearch, policies: Policies, shoppers: Floats) -> Policies:
    """Where the LP mixes several prices for one set of products, the single policy at their mean."""
    sets, mixed = policies.sets, defaultdict(list)
    for column in np.flatnonzero(shoppers > 1e-9).tolist():
        mixed[int(sets.block[column]), tuple(sets.products(column).tolist())].append(column)
    means = []
    for (block, products), columns in mixed.items():
        if len(columns) > 1:
            prices = np.array([policies.prices[sets.start[column] : sets.start[column + 1]] for column in columns])
            mean = np.clip(np.average(prices, 0, shoppers[columns]), prices.min(axis=0), prices.max(axis=0))
            means.append(search.evaluate(block, ints(products), mean))
    return _joined(means)


def _assign(
    problem: Problem, search: PolicySearch, policies: Policies, groups: list[_Periods]
) -> tuple[list[Slot], float, bool]:
    legs, by_block = len(problem.leg_ids), defaultdict(list)
    for column in policies.sets.widest_first(problem.network.fare).tolist():
        by_block[int(policies.sets.block[column])].append(column)
    pairs = [(at, column) for at, group in enumerate(groups) for column in by_block[group.block]]
    group_of, chosen = ints(at for at, _ in pairs), _picked(policies, ints(column for _, column in pairs))
    each, size, sets = np.arange(len(pairs)), floats(group.shoppers for group in groups)[group_of], chosen.sets
    seats = Entries(*problem.leg_use(owners(sets.start), sets.product, sets.sales * size[owners(sets.start)]))
    revenue = _revenue(search, chosen) * size
    # Columns: the periods for which a policy is open, and the whole periods that it has been given.
    mip = Program(
        np.concatenate([problem.seats, [len(group.spans) for group in groups], np.zeros(len(pairs))]), search.dearest
    )
    mip.add_columns(revenue, join(seats, (each, legs + len(groups) + each, 1.0)))
    mip.add_columns(
        0 * revenue, join((each, legs + group_of, 1.0), (each, legs + len(groups) + each, -1.0)), integer=True
    )
    finished = mip.solve(mip_rel_gap=1e-6 if len(pairs) < 300 else 1e-3, mip_max_nodes=NODE_LIMIT)
    given = np.round(mip.solution()[len(pairs) :])
    fixed = Program(problem.seats, search.dearest, rounded=True)
    fixed.add_columns(revenue, seats, given)
    fixed.solve()
    blocks, slots, open_for = problem.choices.blocks, [], fixed.solution()
    free = [group.spans[::-1] for group in groups]
    for pair in np.flatnonzero(given).tolist():
        group, own = groups[group_of[pair]], slice(sets.start[pair], sets.start[pair + 1])
        market = int(blocks.market[group.block])
        for turn in range(int(given[pair])):
            begins, ends = free[group_of[pair]].pop()
            before = problem.arrived_by(floats([begins]), ints([market]))
            share = open_for[pair] - turn
            until = (
                ends if share > 1 - 1e-9 else float(problem.time_of_arrival(market, before + share * group.shoppers)[0])
            )
            until = min(float(round_half_up(until)) if problem.per_period else until, ends)
            if until > begins:
                slots.append((begins, Slot(market, until, sets.product[own], chosen.prices[own])))
    return _with_gaps(slots, search.market.listed), fixed.value, finished


def _with_gaps(timed: list[tuple[float, Slot]], listed: Floats) -> list[Slot]:
    """Close each market between its slots, and drop prices that are the fares."""
    slots, reached = [], defaultdict[int, float](float)
    for begins, slot in sorted(timed, key=lambda pair: pair[0]):
        if begins > reached[slot.market]:
            slots.append(Slot(slot.market, begins, ints(())))
        slots.append(slot._replace(prices=None) if np.array_equal(slot.prices, listed[slot.products]) else slot)  # type: ignore[arg-type]
        reached[slot.market] = slot.until
    return slots
