"""The CMIP and PCMIP of Clough, Jacobs and Gel: one priced set for each market and period.

A priced set opens at most one class on an itinerary, for all or the first part of its period. Periods of one block with
equal demand are interchangeable, so the MIP counts how many of them each set gets.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from booksim.activity import doing
from booksim.model.arrays import Floats, Ints, floats, ints, owners, round_half_up
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.priced_search import PricedSetSearch
from booksim.optimize.offer_sets.priced_sets import PricedSets, concatenate_priced
from booksim.optimize.programs.cmip_relaxation import Relaxation, at_mean_prices, solve_relaxation
from booksim.optimize.programs.offer_rows import NO_SHOPPERS
from booksim.optimize.programs.schedule import Slot
from booksim.optimize.solver.matrix import Entries, join
from booksim.optimize.solver.program import Program

PERIODS = 10
"""How many periods there are unless the caller or the scenario's reviews say otherwise."""
MOST_CANDIDATES = 1_500
"""A larger MIP keeps only the sets that the LP relaxation uses."""
NODE_LIMIT = 300
"""The MIP stops after this many nodes. A limit on time would make the plan depend on the machine."""
FEW_CANDIDATES = 300
"""A smaller MIP is quick enough to be solved to the tight gap."""
TIGHT_GAP = 1e-6
LOOSE_GAP = 1e-3
WHOLE_PERIOD = 1 - 1e-9
"""A set that is open for more than this share of a period is open for all of it."""


class CmipPlan(NamedTuple):
    """A timetable, its planned revenue, and bid prices."""

    slots: list[Slot]
    value: float
    finished: bool
    """False if the MIP stopped at its node limit."""
    seat_prices: Floats
    """By leg, the duals of the LP relaxation. With the sets fixed instead, a dual is either 0 or a whole set's fare."""


class _Span(NamedTuple):
    begins: float
    ends: float


class _PeriodGroup(NamedTuple):
    """Interchangeable periods of one block, earliest first, and the shoppers in each."""

    block: int
    shoppers: float
    spans: list[_Span]


class _Candidates(NamedTuple):
    """A candidate is one priced set for one group of periods."""

    group: Ints
    offers: PricedSets
    revenue: Floats
    """From being open for one period."""
    seats: Entries
    """By candidate and leg: the seats sold in one period."""


class _Opening(NamedTuple):
    """A slot, and when it begins."""

    begins: float
    slot: Slot


@doing("solving the CMIP")
def solve_cmip(problem: Problem, periods: int | None = None, priced: bool = False) -> CmipPlan:
    """Solve with `periods` equal periods: by default ten. Curves and fare rules may cut them.

    With `priced`, the plan also chooses a price for each product that has a price range.
    """
    edges = [*problem.review_times(periods or PERIODS), problem.horizon]
    groups = _period_groups(problem, edges)
    priced = priced and any(product.price_range for product in problem.scenario.products)
    search = PricedSetSearch(problem, priced)
    relaxation = solve_relaxation(problem, search)
    offers = _shortlist(problem, search, relaxation, groups, priced)
    candidates = _candidates(problem, search, offers, groups)
    periods_given, finished = _give_periods(problem, candidates, groups, search.dearest)

    # With the periods given out, an LP settles for how long each candidate is open.
    program = Program(problem.seats, search.dearest, rounded=True)
    program.add_columns(candidates.revenue, candidates.seats, upper=periods_given)
    program.solve()
    openings = _openings(problem, candidates, groups, periods_given, program.solution())
    return CmipPlan(_timetable(openings, search.listed_fares), program.value, finished, relaxation.seat_prices)


def _period_groups(problem: Problem, edges: list[float]) -> list[_PeriodGroup]:
    """Cut each block at `edges`, and group the periods whose demand agrees to eight digits."""
    blocks = problem.choices.blocks
    groups: dict[tuple[int, str], _PeriodGroup] = {}
    for block in np.flatnonzero(problem.block_demand() > 0).tolist():
        cuts = np.unique(np.clip(edges, blocks.begins[block], blocks.ends[block]))
        arrived = problem.arrived_by(cuts, np.full(len(cuts), blocks.market[block]))
        for span, shoppers in zip(pairwise(cuts.tolist()), np.diff(arrived).tolist(), strict=True):
            if shoppers > NO_SHOPPERS:
                group = groups.setdefault((block, f"{shoppers:.8g}"), _PeriodGroup(block, shoppers, []))
                group.spans.append(_Span(*span))
    return list(groups.values())


def _shortlist(
    problem: Problem, search: PricedSetSearch, relaxation: Relaxation, groups: list[_PeriodGroup], priced: bool
) -> PricedSets:
    """The sets that the MIP chooses from."""
    used = relaxation.columns.pick(relaxation.used())
    if priced:
        return concatenate_priced([used, at_mean_prices(search, relaxation)])
    groups_of_block = np.bincount(ints(group.block for group in groups), minlength=len(problem.choices.blocks.market))
    candidate_count = groups_of_block[relaxation.columns.sets.block].sum()
    return used if candidate_count > MOST_CANDIDATES else relaxation.columns


def _candidates(
    problem: Problem, search: PricedSetSearch, offers: PricedSets, groups: list[_PeriodGroup]
) -> _Candidates:
    """Pair each group with each set of its block, the set that sells most first."""
    columns_of_block = defaultdict(list)
    for column in offers.sets.widest_first(problem.network.fare).tolist():
        columns_of_block[int(offers.sets.block[column])].append(column)
    columns = []
    group_numbers = []
    for number, group in enumerate(groups):
        for column in columns_of_block[group.block]:
            columns.append(column)
            group_numbers.append(number)
    offers = offers.pick(ints(columns))
    shoppers = floats(groups[number].shoppers for number in group_numbers)
    candidate_of_entry = owners(offers.sets.start)
    sales = offers.sets.sales * shoppers[candidate_of_entry]
    return _Candidates(
        group=ints(group_numbers),
        offers=offers,
        revenue=search.revenue(offers) * shoppers,
        seats=Entries(*problem.leg_use(candidate_of_entry, offers.sets.product, sales)),
    )


def _give_periods(
    problem: Problem, candidates: _Candidates, groups: list[_PeriodGroup], dearest: float
) -> tuple[Floats, bool]:
    """Solve the MIP. Return the whole periods that each candidate gets, and whether it was solved to the end."""
    count = len(candidates.group)
    each = np.arange(count)
    # After the legs' rows: a group gives out no more periods than it has; a candidate is open for no more than it gets.
    legs = len(problem.leg_ids)
    group_row = legs + candidates.group
    candidate_row = legs + len(groups) + each
    periods_of_group = [len(group.spans) for group in groups]
    mip = Program(np.concatenate([problem.seats, periods_of_group, np.zeros(count)]), dearest)

    periods_open = join(candidates.seats, (each, candidate_row, 1.0))
    periods_given = join((each, group_row, 1.0), (each, candidate_row, -1.0))
    mip.add_columns(candidates.revenue, periods_open)
    mip.add_columns(np.zeros(count), periods_given, integer=True)
    gap = TIGHT_GAP if count < FEW_CANDIDATES else LOOSE_GAP
    finished = mip.solve(mip_rel_gap=gap, mip_max_nodes=NODE_LIMIT)
    return np.round(mip.solution()[count:]), finished


def _openings(
    problem: Problem, candidates: _Candidates, groups: list[_PeriodGroup], periods_given: Floats, periods_open: Floats
) -> list[_Opening]:
    """Hand out each group's periods in order of time. The two arrays are by candidate."""
    sets, prices = candidates.offers
    spans_left = [iter(group.spans) for group in groups]
    openings = []
    for candidate in np.flatnonzero(periods_given).tolist():
        number = candidates.group[candidate]
        group = groups[number]
        market = int(problem.choices.blocks.market[group.block])
        entries = sets.entries(candidate)
        for periods_before in range(int(periods_given[candidate])):
            span = next(spans_left[number])
            share_open = periods_open[candidate] - periods_before
            until = span.ends
            if share_open <= WHOLE_PERIOD:
                until = _time_after(problem, market, span.begins, share_open * group.shoppers)
            if problem.per_period:
                until = float(round_half_up(until))
            until = min(until, span.ends)
            if until > span.begins:
                openings.append(_Opening(span.begins, Slot(market, until, sets.product[entries], prices[entries])))
    return openings


def _time_after(problem: Problem, market: int, begins: float, shoppers: float) -> float:
    """When a market is expected to have seen this many shoppers since `begins`."""
    arrived_before = problem.arrived_by(floats([begins]), ints([market]))
    return float(problem.time_of_arrival(market, arrived_before + shoppers)[0])


def _timetable(openings: list[_Opening], listed_fares: Floats) -> list[Slot]:
    """Close each market between its openings, and drop prices that are the fares."""
    slots = []
    covered_until: dict[int, float] = defaultdict(float)
    for begins, slot in sorted(openings, key=lambda opening: opening.begins):
        if begins > covered_until[slot.market]:
            slots.append(Slot(slot.market, until=begins, products=ints(())))
        if slot.prices is not None and np.array_equal(slot.prices, listed_fares[slot.products]):
            slot = slot._replace(prices=None)
        slots.append(slot)
        covered_until[slot.market] = slot.until
    return slots
