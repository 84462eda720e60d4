"""Rules that weigh each fare against the prices of its seats."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.choices import check_choices
from booksim.control.rules.checks.inspector import Inspector
from booksim.control.rules.checks.tables import check_prices
from booksim.control.rules.inventory import Inventory
from booksim.jit import inline
from booksim.model.arrays import Floats, Ints
from booksim.model.blocks import Choices, block_of_party
from booksim.model.network import Network, legs_of_market, legs_of_product, products_of_market
from booksim.model.problem import Problem
from booksim.optimize.dynamic.price_table import PriceTable, look_up, prices_at
from booksim.optimize.offer_sets.best_offer import best_offer

TIE = 1e-6
"""A margin within this fraction of the fare counts as breaking even."""


@inline
def settle_ties(network: Network, inventory: Inventory, market: int) -> None:
    """Make a product that only breaks even worth offering if, and only if, nothing else in its market is."""
    work = inventory.work
    any_gains = False
    for product in products_of_market(network, market):
        any_gains |= work.offered[product] & (work.margin[product] > TIE * network.fare[product])
    for product in products_of_market(network, market):
        if abs(work.margin[product]) <= TIE * network.fare[product]:
            work.margin[product] = 0.0 if any_gains else TIE * network.fare[product]


@inline
def per_passenger(amount: float, party: int) -> float:
    """An amount shared among a party. Most are of one, who are spared the slow division."""
    return amount if party == 1 else amount / party


@inline
def _mean_price(table: PriceTable, leg: int, seats: int, party: int, time: float) -> float:
    total = look_up(table, leg, seats, time)
    if party == 1:
        return total
    for taken in range(1, party):
        total += look_up(table, leg, seats - taken, time)
    return total / party


@inline
def set_margins(table: PriceTable, network: Network, inventory: Inventory, market: int, time: float) -> None:
    """Fill in each product's fare less its seats' prices. A party pays the mean price of the seats that it takes."""
    party = inventory.party[0]
    for leg in legs_of_market(network, market):
        inventory.seat_price[leg] = _mean_price(table, leg, inventory.seats[leg], party, time)
    any_tied = False
    for product in products_of_market(network, market):
        margin = network.fare[product]
        for leg in legs_of_product(network, product):
            margin -= inventory.seat_price[leg]
        inventory.work.margin[product] = margin
        any_tied |= abs(margin) <= TIE * network.fare[product]
    if any_tied:
        settle_ties(network, inventory, market)


def describe_seat_prices(problem: Problem, prices: Floats) -> dict[str, Any]:
    """Seat prices as the log shows them: by leg id, to the cent.

    Args:
        problem: The problem whose legs they are for.
        prices: By leg, in money.

    Returns:
        A dict that a controller's `explain` can return.
    """
    return {"seat_prices": dict(zip(problem.leg_ids, prices.round(2).tolist(), strict=True))}


class BidPrices(NamedTuple):
    """A product is open when its fare exceeds the prices of its seats."""

    table: PriceTable
    """From `fixed_prices`, or `decompose(problem).table`."""

    def check_with(self, inspector: Inspector) -> None:
        check_prices(inspector, self.table)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        set_margins(self.table, network, inventory, market, time)
        for product in products_of_market(network, market):
            inventory.work.offered[product] &= inventory.work.margin[product] > 0

    def allows(self, network: Network, inventory: Inventory, product: int, segment: int, time: float) -> bool:
        at = np.uint64(product)
        margin: float = network.fare[at]
        for leg in legs_of_product(network, product):
            margin -= look_up(self.table, leg, inventory.seats[leg], time)
        return bool(margin > TIE * network.fare[at])

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        return describe_seat_prices(problem, prices_at(self.table, seats, time))


class BestOffer(NamedTuple):
    """Offer the set with the best expected margin over the seat prices."""

    table: PriceTable
    """From `fixed_prices`, or `decompose(problem).table`."""
    choices: Choices
    """`problem.choices` or `problem.choices_by_party`: how shoppers are expected to choose."""

    def check_with(self, inspector: Inspector) -> None:
        check_prices(inspector, self.table)
        check_choices(inspector, self.choices)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        set_margins(self.table, network, inventory, market, time)
        block = block_of_party(network, self.choices.blocks, market, inventory.party[0], time)
        best_offer(network, self.choices, block, inventory.work)

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        return describe_seat_prices(problem, prices_at(self.table, seats, time))
