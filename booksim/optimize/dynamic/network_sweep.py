"""One sweep of the exact DP: the expected gain over a short time, in every state of the network at once.

A state is a position in one flat array, and a sale moves it down by its itinerary's offset for each passenger.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from booksim.jit import allow_interrupt, kernel, vector_kernel
from booksim.model.arrays import Flags, Floats, Ints, owners, totals
from booksim.model.blocks import Choices
from booksim.model.network import Network, products_of_market
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.branch_and_bound import exact_offer
from booksim.optimize.offer_sets.columns import all_columns
from booksim.optimize.offer_sets.gains import Workspace, workspace

Singles = NDArray[np.float32]

LISTED_PRODUCTS = 10
"""Offer sets are listed for markets up to this size, and searched for in each state beyond it."""
SEARCH_NODES = 100_000
"""The branch-and-bound nodes for one state's offer set, after which the DP's value counts as unproven."""
CHUNK = 512
"""States are taken this many at a time, so that their costs stay in the processor's cache while every set is tried."""
GROUP = 4
"""Itineraries are taken this many at a time. `_add_listed` spells out each one of a group."""
NO_SEAT = 1e30
"""The cost of a sale for which there is no seat. It is finite, as a vector kernel needs."""


class _Sales(NamedTuple):
    """How a sale to one size of party changes the state.

    Attributes:
        offset: By itinerary, how many places down the state moves.
        has_seats: By itinerary and state, whether all its legs have seats for the party.
        padding: The largest offset of any party. Values sit behind this many spare entries, so that the state after
            a sale can be read before asking whether it exists.
    """

    offset: Ints
    has_seats: Flags
    padding: int


class _OfferSets(NamedTuple):
    """A block's distinct offer sets.

    Attributes:
        itineraries: Those that it sells, repeated up to a whole number of groups.
        sales: By set and place in `itineraries`, in parties booked a shopper. A repeat has none.
        revenue: By set, in dearest fares a shopper.
    """

    itineraries: Ints
    sales: Singles
    revenue: Singles


class _Scratch(NamedTuple):
    """By state of a chunk: each itinerary's `cost`, the `best` gain so far, and one set's `partial` gain."""

    cost: Singles
    best: Singles
    partial: Singles


class _Shoppers(NamedTuple):
    """How many are expected of one block within the time that is swept."""

    block: int
    expected: float


def party_rates(problem: Problem) -> Floats:
    """Parties a time unit, by time slice, market and size from 1 up."""
    rates = np.zeros((*problem.market_rates.shape, problem.largest_party))
    for size, shares in enumerate(problem.party_shares.T, start=1):
        for time_slice, passengers in enumerate(problem.rates):
            rates[time_slice, :, size - 1] = totals(problem.segment_market, passengers * shares / size, rates.shape[1])
    return rates


class Sweep:
    """Works out gains, in dearest fares. `proven` turns False once some search for an offer set is cut short."""

    def __init__(self, problem: Problem, most: Ints, stride: Ints, states: int) -> None:
        self.states = states
        self.proven = not problem.is_sampled
        self._problem = problem
        self._party_rates = party_rates(problem)
        self._parties = (1 + np.flatnonzero(problem.party_shares.any(axis=0))).tolist()
        fares = problem.network.fare / problem.dearest_fare
        self._networks = {party: problem.network._replace(fare=party * fares) for party in self._parties}
        sales = {party: _sales_by_itinerary(problem, most, stride, states, party) for party in self._parties}
        self.padding = max(own.padding for own in sales.values())
        """The spare entries that must come before the first state's value."""
        self._sales = {party: own._replace(padding=self.padding) for party, own in sales.items()}
        self._offer_sets: dict[tuple[int, int], _OfferSets] = {}
        self._scratch = _new_scratch()
        self._work = workspace(problem)

    def find_gains(self, padded_values: Floats, time_slice: int, span: float, gains: Floats) -> None:
        """Set each state's gain over `span` of time within a time slice."""
        problem = self._problem
        blocks = problem.choices.blocks
        begins = problem.edges[time_slice]
        is_current = (blocks.begins <= begins) & (begins < blocks.ends)
        gains.fill(0.0)
        for block in np.flatnonzero(is_current).tolist():
            for party in self._parties:
                expected = span * self._party_rates[time_slice, blocks.market[block], party - 1]
                if expected > 0:
                    self._add_gains(padded_values, block, party, expected, gains)

    def _add_gains(self, padded_values: Floats, block: int, party: int, expected: float, gains: Floats) -> None:
        """Add what the `expected` parties of one size bring, in one of the blocks of `problem.choices`."""
        problem = self._problem
        choices = problem.choices_by_party
        network = self._networks[party]
        sales = self._sales[party]
        market = choices.blocks.market[block]
        if choices is not problem.choices:
            block += party * len(problem.choices.blocks.market)
        if len(problem.members(market)) <= LISTED_PRODUCTS:
            if (block, party) not in self._offer_sets:
                self._offer_sets[block, party] = _list_offer_sets(problem, network, block)
            _add_listed(padded_values, sales, self._offer_sets[block, party], expected, self._scratch, gains)
        else:
            values = padded_values[self.padding :]
            shoppers = _Shoppers(block, expected)
            self.proven &= _add_searched(network, choices, self._work, shoppers, values, sales, gains)


def _whole_groups(itineraries: int) -> int:
    return math.ceil(itineraries / GROUP) * GROUP


def _new_scratch() -> _Scratch:
    return _Scratch(
        cost=np.zeros((_whole_groups(LISTED_PRODUCTS), CHUNK), np.float32),
        best=np.zeros(CHUNK, np.float32),
        partial=np.zeros(CHUNK, np.float32),
    )


def _sales_by_itinerary(problem: Problem, most: Ints, stride: Ints, states: int, party: int) -> _Sales:
    network = problem.network
    _, examples = np.unique(network.itinerary, return_index=True)  # a product of each itinerary
    counted_stride = np.where(most > 0, stride, 0).astype(np.float64)
    offset = party * problem.by_product(counted_stride).astype(np.int64)[examples]
    offset = np.minimum(offset, states - 1)  # a party that would move it further never has seats
    has_seats = np.ones((len(examples), states), np.bool_)
    for itinerary, product in enumerate(examples):
        for leg in network.route[network.route_start[product] : network.route_start[product + 1]]:
            if most[leg] > 0:
                seats_left = np.arange(states) // stride[leg] % (most[leg] + 1)
                has_seats[itinerary] &= seats_left >= party
            else:
                has_seats[itinerary] &= problem.seats[leg] >= party
    return _Sales(offset, has_seats, padding=int(offset.max()))


def _list_offer_sets(problem: Problem, network: Network, block: int) -> _OfferSets:
    columns = all_columns(problem, block)
    itineraries, slot = np.unique(network.itinerary[columns.product], return_inverse=True)
    width = _whole_groups(len(itineraries))
    sales = np.zeros((len(columns.block), width))
    np.add.at(sales, (owners(columns.start), slot), columns.sales)
    sales_and_revenue = np.column_stack([sales, columns.total(network.fare)]).astype(np.float32)
    distinct = np.unique(sales_and_revenue, axis=0)
    return _OfferSets(np.resize(itineraries, width), sales=distinct[:, :-1].copy(), revenue=distinct[:, -1].copy())


@vector_kernel
def _add_listed(
    padded_values: Floats, sales: _Sales, sets: _OfferSets, shoppers: float, scratch: _Scratch, gains: Floats
) -> None:
    """Add to each state's gain that of its best listed set: the set's revenue less the cost of the seats it sells.

    This is the DP's hot loop. Every innermost loop runs over a chunk of states, in single precision and with no branch
    on the state, so that it uses vector instructions. Spelling out a group of itineraries saves passes over the chunk.
    """
    width = len(sets.itineraries)
    best = scratch.best
    partial = scratch.partial
    for first in range(0, len(gains), CHUNK):
        allow_interrupt()
        size = min(CHUNK, len(gains) - first)
        before = padded_values[sales.padding + first :]
        chunk_gains = gains[first:]
        for slot in range(width):
            itinerary = sets.itineraries[slot]
            after = padded_values[sales.padding + first - sales.offset[itinerary] :]
            has_seats = sales.has_seats[itinerary, first:]
            cost = scratch.cost[slot]
            for at in range(size):
                cost[at] = np.float32(before[at] - after[at]) + np.float32(NO_SEAT) * np.float32(not has_seats[at])
        for at in range(size):
            best[at] = 0
        for offer in range(len(sets.revenue)):
            for slot in range(0, width, GROUP):
                sold0 = sets.sales[offer, slot]
                sold1 = sets.sales[offer, slot + 1]
                sold2 = sets.sales[offer, slot + 2]
                sold3 = sets.sales[offer, slot + 3]
                cost0 = scratch.cost[slot]
                cost1 = scratch.cost[slot + 1]
                cost2 = scratch.cost[slot + 2]
                cost3 = scratch.cost[slot + 3]
                revenue = sets.revenue[offer]
                if width == GROUP:  # the usual case needs no second pass
                    for at in range(size):
                        best[at] = max(
                            best[at],
                            revenue - sold0 * cost0[at] - sold1 * cost1[at] - sold2 * cost2[at] - sold3 * cost3[at],
                        )
                else:
                    for at in range(size):
                        gain = partial[at] if slot else revenue
                        partial[at] = (
                            gain - sold0 * cost0[at] - sold1 * cost1[at] - sold2 * cost2[at] - sold3 * cost3[at]
                        )
            if width > GROUP:
                for at in range(size):
                    best[at] = max(best[at], partial[at])
        for at in range(size):
            chunk_gains[at] += shoppers * best[at]


@kernel
def _add_searched(
    network: Network,
    choices: Choices,
    work: Workspace,
    shoppers: _Shoppers,
    values: Floats,
    sales: _Sales,
    gains: Floats,
) -> bool:
    """Add to each state's gain that of the best set that a search finds. Return whether all are proven best."""
    block = shoppers.block
    products = products_of_market(network, choices.blocks.market[block])
    all_proven = True
    for state in range(len(gains)):
        allow_interrupt()
        for product in products:
            itinerary = network.itinerary[product]
            is_allowed = network.closes[product] >= choices.blocks.ends[block]
            work.offered[product] = sales.has_seats[itinerary, state] and is_allowed
            if work.offered[product]:
                work.margin[product] = network.fare[product] - values[state] + values[state - sales.offset[itinerary]]
        gain, proven = exact_offer(network, choices, block, work, SEARCH_NODES)
        gains[state] += shoppers.expected * gain
        all_proven &= proven
    return all_proven
