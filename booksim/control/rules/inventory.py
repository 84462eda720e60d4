"""The inventory that rules work on, and the rule that closes nothing."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.inspector import Inspector, number
from booksim.jit import inline
from booksim.model.arrays import Floats, Ints
from booksim.model.network import Network, legs_of_product, products_of_market
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.gains import Workspace

LISTED_FARE = -1.0
"""In `Inventory.price`: the product sells at its fare."""
NO_SEAT_PRICE = -1.0
"""In `Inventory.seat_price`: the rule has put none on this leg."""
BOOKING, CANCELLATION = 1, -1
"""The change that a rule's `sold` is told of, for each passenger of the party."""


class Inventory(NamedTuple):
    """The state of one replication, as far as a rule may see it."""

    seats: Ints
    """By leg: bookings that may still be taken."""
    held: Ints
    """By product: bookings, less cancellations."""
    full_legs: Ints
    """By product: how many of its legs have no seat."""
    price: Floats
    """By product: the price asked, or LISTED_FARE."""
    seat_price: Floats
    """By leg: the price that the rule last put on a seat, or NO_SEAT_PRICE."""
    memory: Floats
    """Whatever the rule remembers within a replication. It begins as the rule's `blank_memory`."""
    work: Workspace
    """Scratch arrays, among them `offered`: a flag for each product that the present shopper is shown."""
    party: Ints
    """One number: how many seats the present shopper needs."""


@inline
def is_on_sale(network: Network, inventory: Inventory, product: int | np.uint64, time: float) -> bool:
    """Whether a product has a seat on every leg, and is within its fare rules."""
    return bool((inventory.full_legs[product] == 0) & (time < network.closes[product]))


@inline
def can_be_sold(network: Network, inventory: Inventory, product: int, time: float) -> bool:
    """Whether a product is on sale, with seats for the whole of the present shopper's party."""
    has_room = is_on_sale(network, inventory, product, time)
    if inventory.party[0] > 1:
        for leg in legs_of_product(network, product):
            has_room &= inventory.seats[leg] >= inventory.party[0]
    return has_room


@inline
def flag_sellable(network: Network, inventory: Inventory, market: int, time: float) -> None:
    """Flag each of a market's products that `can_be_sold`. Most shoppers are alone, and are spared the second loop."""
    for product in products_of_market(network, market):
        inventory.work.offered[product] = is_on_sale(network, inventory, product, time)
    if inventory.party[0] > 1:
        for product in products_of_market(network, market):
            inventory.work.offered[product] = can_be_sold(network, inventory, product, time)


class AllOpen(NamedTuple):
    """Everything that can be sold is open."""

    unused: int = 0
    """Numba cannot type an empty named tuple."""

    def check_with(self, inspector: Inspector) -> None:
        number("unused", self.unused)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        return None

    def allows(self, network: Network, inventory: Inventory, product: int, segment: int, time: float) -> bool:
        return True

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        return {}
