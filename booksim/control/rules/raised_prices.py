"""Bid prices raised against buy-down: Algorithm 1 of Meissner and Strauss."""

import math
from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.choices import check_choices
from booksim.control.rules.checks.inspector import Inspector, RuleError, array, number
from booksim.control.rules.inventory import Inventory
from booksim.control.rules.seat_prices import TIE, check_prices, describe_prices, set_margins
from booksim.jit import inline, routine
from booksim.model.arrays import Floats, Ints
from booksim.model.blocks import Choices, block_at
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.dynamic.price_table import PriceTable
from booksim.optimize.offer_sets.gains import Workspace, flip, offer_gain


class RaisedPrices(NamedTuple):
    """Raise one leg's price at a time, just enough to close a product, for as long as the whole network gains."""

    table: PriceTable
    choices: Choices
    edges: Floats
    market_rates: Floats
    refresh: int
    """Sales between two searches, or 0 to search for every shopper. A search covers the whole network."""

    @staticmethod
    def over(problem: Problem, table: PriceTable) -> "RaisedPrices":
        """The rule that starts from the prices in `table`."""
        refresh = int((len(problem.product_ids) / 150) ** 1.5)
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
        """By leg the raise, next step and its effect; by market the rate and block; then the time and a countdown."""
        return np.zeros(3 * len(problem.leg_ids) + 2 * len(problem.market_ids) + 2)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        inventory.memory[-2] = time
        if self.refresh == 0:
            _search(self, network, inventory, time)
        _open_above_prices(self.table, network, inventory, market, time)
        for slot in range(network.member_start[market], network.member_start[market + 1]):
            product, raised = network.members[slot], 0.0
            for entry in range(network.route_start[product], network.route_start[product + 1]):
                raised += inventory.memory[network.route[entry]]
            if raised > 0:
                inventory.work.margin[product] -= raised
                inventory.work.offered[product] &= inventory.work.margin[product] > TIE * network.fare[product]

    def sold(self, network: Network, inventory: Inventory, product: int, segment: int, change: int) -> None:
        if self.refresh > 0 and change > 0:
            inventory.memory[-1] -= 1
            if inventory.memory[-1] <= 0:
                inventory.memory[-1] = self.refresh
                _search(self, network, inventory, inventory.memory[-2])

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        return describe_prices(self.table, problem, seats, time)


@inline
def _open_above_prices(table: PriceTable, network: Network, inventory: Inventory, market: int, time: float) -> None:
    members = network.members[network.member_start[market] : network.member_start[market + 1]]
    for product in members:
        inventory.work.offered[product] = inventory.full_legs[product] == 0 and time < network.closes[product]
    set_margins(table, network, inventory, market, time)
    for product in members:
        inventory.work.offered[product] &= inventory.work.margin[product] > 0


@inline
def _close(choices: Choices, network: Network, work: Workspace, markets: Floats, product: int, keep: bool) -> float:
    market = network.market[product]
    change: float = markets[2 * market] * flip(choices, int(markets[2 * market + 1]), work, product, keep)
    return change


@routine
def _search(rule: RaisedPrices, network: Network, inventory: Inventory, time: float) -> None:
    work, legs, slack = inventory.work, len(inventory.seats), inventory.work.sales
    raised, step, effect = (
        inventory.memory[:legs],
        inventory.memory[legs : 2 * legs],
        inventory.memory[2 * legs : 3 * legs],
    )
    markets, piece, total = inventory.memory[3 * legs :], 0, 0.0
    while piece + 2 < len(rule.edges) and time >= rule.edges[piece + 1]:
        piece += 1
    for market in range(len(network.member_start) - 1):
        _open_above_prices(rule.table, network, inventory, market, time)
        block = block_at(rule.choices.blocks, market, time)
        markets[2 * market], markets[2 * market + 1] = rule.market_rates[piece, market], block
        total += markets[2 * market] * offer_gain(rule.choices, block, work)
    for product in range(len(slack)):
        slack[product] = work.margin[product]
    for leg in range(legs):
        raised[leg], step[leg] = 0.0, -1.0  # a step of -1 is out of date
    for _ in range(len(slack)):  # each raise closes a product
        best = 0
        for leg in range(legs):
            if step[leg] < 0:
                step[leg], count = math.inf, 0
                users = network.users[network.user_start[leg] : network.user_start[leg + 1]]
                for product in users:
                    step[leg] = min(step[leg], slack[product] if work.offered[product] else math.inf)
                for product in users:
                    work.order[count] = product
                    count += work.offered[product] & (slack[product] - step[leg] <= TIE * network.fare[product])
                effect[leg] = 0.0
                for at in range(2 * count - 1):  # close each, the last only on trial, then reopen
                    change = _close(rule.choices, network, work, markets, work.order[at % count], at != count - 1)
                    effect[leg] += change if at < count else 0.0
            if effect[leg] > effect[best] + 1e-12 * abs(total):
                best = leg
        if not effect[best] > 1e-9 * abs(total):
            return
        amount = step[best]
        raised[best] += amount
        for product in network.users[network.user_start[best] : network.user_start[best + 1]]:
            if not work.offered[product]:
                continue
            slack[product] -= amount
            for entry in range(network.route_start[product], network.route_start[product + 1]):
                step[network.route[entry]] = -1.0
            if slack[product] <= TIE * network.fare[product]:
                _close(rule.choices, network, work, markets, product, True)
                market = network.market[product]
                for slot in range(network.market_leg_start[market], network.market_leg_start[market + 1]):
                    step[network.market_legs[slot]] = -1.0
