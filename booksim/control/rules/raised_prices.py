"""Bid prices raised against buy-down: Algorithm 1 of Meissner and Strauss."""

import math
from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.choices import check_choices
from booksim.control.rules.checks.inspector import Inspector, RuleError, array, number
from booksim.control.rules.checks.tables import check_prices
from booksim.control.rules.inventory import Inventory, can_be_sold
from booksim.control.rules.seat_prices import TIE, describe_seat_prices, set_margins
from booksim.jit import allow_interrupt, inline, routine
from booksim.model.arrays import Floats, Ints
from booksim.model.blocks import Choices, block_at
from booksim.model.network import Network, legs_of_market, legs_of_product, products_of_leg, products_of_market
from booksim.model.problem import Problem
from booksim.optimize.dynamic.price_table import PriceTable, prices_at
from booksim.optimize.offer_sets.gains import Workspace, flip, offer_gain

SEARCHED_FOR_EACH = 150
"""A network with fewer products is searched for every shopper."""
SEARCH_GROWTH = 1.5
"""A search takes time like about this power of the products, so larger networks are searched that much less often."""
NOISE, WORTHWHILE = 1e-12, 1e-9
"""As shares of the network's gain: a difference that is rounding error, and one that is worth a raise."""
OUTDATED = -1.0
"""In place of a leg's next raise: it must be worked out again."""
NOT_TRIED = math.inf
"""In place of the effect of closing a product."""
CLOSED = math.inf
"""In place of a product's margin after the raises so far. The search for the least then needs no test."""
LAST_SHOPPER, COUNTDOWN = -2, -1
"""The end of the memory: the time of the last shopper, and the sales until the next search."""


class _Memory(NamedTuple):
    """The other parts of `inventory.memory`."""

    raised: Floats
    """By leg: what has been added to its price."""
    next_raise: Floats
    """By leg: the least that would close one more product."""
    effect: Floats
    """By leg: what that would gain a time unit."""
    rate: Floats
    """By market: shoppers a time unit, at present."""
    block: Floats
    """By market: its present block."""
    closing_effect: Floats
    """By product: what closing it alone would gain a time unit, or NOT_TRIED since its market last changed."""


class RaisedPrices(NamedTuple):
    """Raise one leg's price at a time, just enough to close a product, for as long as the whole network gains.

    Make one with `over`.
    """

    table: PriceTable
    """The seat prices to start from."""
    choices: Choices
    """`problem.choices`: how shoppers are expected to choose."""
    edges: Floats
    """`problem.edges`: the edges of the time slices."""
    market_rates: Floats
    """`problem.market_rates`: shoppers a time unit, by slice and market."""
    refresh: int
    """Sales between two searches, or 0 to search for every shopper. A search covers the whole network."""

    @staticmethod
    def over(problem: Problem, table: PriceTable) -> "RaisedPrices":
        """The rule that starts from the prices in `table`."""
        refresh = int((len(problem.product_ids) / SEARCHED_FOR_EACH) ** SEARCH_GROWTH)
        return RaisedPrices(table, problem.choices, problem.edges, problem.market_rates, refresh)

    def check_with(self, inspector: Inspector) -> None:
        check_prices(inspector, self.table)
        check_choices(inspector, self.choices)
        number("refresh", self.refresh, lowest=0)
        if self.edges is inspector.problem.edges and self.market_rates is inspector.problem.market_rates:
            return
        array("edges", self.edges, (None,), "the edges of the time slices")
        if len(self.edges) < 2:
            raise RuleError("edges", f"has {len(self.edges)} entries", "needs the two ends of the horizon at least")
        inspector.finite("edges", self.edges, may_be_infinite=True)
        shape = len(self.edges) - 1, inspector.markets
        array("market_rates", self.market_rates, shape, "one for each time slice and market")
        inspector.finite("market_rates", self.market_rates)

    def blank_memory(self, problem: Problem) -> Floats:
        return np.zeros(3 * len(problem.leg_ids) + 2 * len(problem.market_ids) + len(problem.product_ids) + 2)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        inventory.memory[LAST_SHOPPER] = time
        if self.refresh == 0:
            _search_for_one(self, network, inventory, time)
        _open_above_prices(self.table, network, inventory, market, time)
        work = inventory.work
        raised_by_leg = _parts(network, inventory).raised
        for product in products_of_market(network, market):
            raised = 0.0
            for leg in legs_of_product(network, product):
                raised += raised_by_leg[leg]
            if raised > 0:
                work.margin[product] -= raised
                work.offered[product] &= work.margin[product] > TIE * network.fare[product]

    def sold(self, network: Network, inventory: Inventory, product: int, segment: int, change: int) -> None:
        if self.refresh > 0 and change > 0:
            inventory.memory[COUNTDOWN] -= change
            if inventory.memory[COUNTDOWN] <= 0:
                inventory.memory[COUNTDOWN] = self.refresh
                _search_for_one(self, network, inventory, inventory.memory[LAST_SHOPPER])

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        return describe_seat_prices(problem, prices_at(self.table, seats, time))


@inline
def _parts(network: Network, inventory: Inventory) -> _Memory:
    legs = len(inventory.seats)
    markets = len(network.member_start) - 1
    by_leg = inventory.memory[: 3 * legs]
    by_market = inventory.memory[3 * legs :]
    return _Memory(
        raised=by_leg[:legs],
        next_raise=by_leg[legs : 2 * legs],
        effect=by_leg[2 * legs :],
        rate=by_market[:markets],
        block=by_market[markets : 2 * markets],
        closing_effect=by_market[2 * markets :],
    )


@inline
def _open_above_prices(table: PriceTable, network: Network, inventory: Inventory, market: int, time: float) -> None:
    work = inventory.work
    for product in products_of_market(network, market):
        work.offered[product] = can_be_sold(network, inventory, product, time)
    set_margins(table, network, inventory, market, time)
    for product in products_of_market(network, market):
        work.offered[product] &= work.margin[product] > 0


@inline
def _search_for_one(rule: RaisedPrices, network: Network, inventory: Inventory, time: float) -> None:
    """The raises concern the shoppers to come, so the present one's party must have no part in them."""
    party = inventory.party[0]
    inventory.party[0] = 1
    _search(rule, network, inventory, time)
    inventory.party[0] = party


@routine
def _search(rule: RaisedPrices, network: Network, inventory: Inventory, time: float) -> None:
    """Find the raises for the whole network. `work.sales` serves as each product's margin after the raises so far."""
    allow_interrupt()
    work = inventory.work
    memory = _parts(network, inventory)
    time_slice = 0
    while time_slice + 2 < len(rule.edges) and time >= rule.edges[time_slice + 1]:
        time_slice += 1
    network_gain = 0.0
    for market in range(len(memory.rate)):
        _open_above_prices(rule.table, network, inventory, market, time)
        block = block_at(rule.choices.blocks, market, time)
        memory.rate[market] = rule.market_rates[time_slice, market]
        memory.block[market] = block
        network_gain += memory.rate[market] * offer_gain(rule.choices, block, work)
    for product in range(len(work.sales)):
        work.sales[product] = work.margin[product] if work.offered[product] else CLOSED
        memory.closing_effect[product] = NOT_TRIED
    for leg in range(len(memory.raised)):
        memory.raised[leg] = 0.0
        memory.next_raise[leg] = OUTDATED

    for _ in range(len(work.sales)):  # each raise closes a product
        best = 0
        for leg in range(len(memory.raised)):
            if memory.next_raise[leg] < 0:
                _try_raise(rule.choices, network, work, memory, leg)
            if memory.effect[leg] > memory.effect[best] + NOISE * abs(network_gain):
                best = leg
        if not memory.effect[best] > WORTHWHILE * abs(network_gain):
            return
        _make_raise(rule.choices, network, work, memory, best)


@inline
def _try_raise(choices: Choices, network: Network, work: Workspace, memory: _Memory, leg: int) -> None:
    """Work out a leg's next raise and its effect, and leave all as it was."""
    margin_left = work.sales
    amount = math.inf
    for product in products_of_leg(network, leg):
        amount = min(amount, margin_left[product])
    closing = 0
    for product in products_of_leg(network, leg):  # selects, since a branch here can't be predicted
        work.order[np.uint64(closing)] = product
        closing += margin_left[product] - amount <= TIE * network.fare[product]
    memory.next_raise[leg] = amount
    first = np.uint64(work.order[0])
    if closing == 1 and memory.closing_effect[first] != NOT_TRIED:
        memory.effect[leg] = memory.closing_effect[first]
        return
    # Close each of them, the last only on trial, and then reopen the others. One loop compiles `flip` only once.
    effect = 0.0
    for turn in range(2 * closing - 1):
        flipped = work.order[turn if turn < closing else turn - closing]
        market = network.market[flipped]
        change = flip(choices, int(memory.block[market]), work, flipped, turn != closing - 1)
        if turn < closing:
            effect += memory.rate[market] * change
    memory.effect[leg] = effect
    if closing == 1:
        memory.closing_effect[first] = effect


@inline
def _make_raise(choices: Choices, network: Network, work: Workspace, memory: _Memory, leg: int) -> None:
    """Raise a leg's price, close what that leaves without a margin, and mark the legs whose next raise it changes."""
    margin_left = work.sales
    amount = memory.next_raise[leg]
    memory.raised[leg] += amount
    for product in products_of_leg(network, leg):
        if not work.offered[product]:
            continue
        margin_left[product] -= amount
        for other in legs_of_product(network, product):
            memory.next_raise[other] = OUTDATED
        if margin_left[product] <= TIE * network.fare[product]:
            margin_left[product] = CLOSED
            market = network.market[product]
            flip(choices, int(memory.block[market]), work, product, True)
            for neighbour in products_of_market(network, market):
                memory.closing_effect[neighbour] = NOT_TRIED
            for other in legs_of_market(network, market):
                memory.next_raise[other] = OUTDATED
