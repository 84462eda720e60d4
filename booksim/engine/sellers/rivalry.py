"""The rules of several airlines as one, which the engines run like any other.

Each airline's inventory is a view of its own part of the whole, so its rule sees only its own seats and sales.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules import AllOpen, Inventory, Rule, apply_rule, note_sale, surely_open
from booksim.control.rules.inventory import flag_sellable
from booksim.engine.sellers.airline import Airline, Outlet
from booksim.model.arrays import Floats
from booksim.model.network import Network
from booksim.model.population import STRANDED
from booksim.optimize.offer_sets.gains import workspace


class Rivalry(NamedTuple):
    """One airline's rule, and then the others'. Its methods are given true products, and segments of the population."""

    rule: Rule
    outlet: Outlet
    inventory: Inventory
    others: Any
    """A Rivalry of the airlines after this one, or AllOpen after the last."""

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        outlet = self.outlet
        own_market = outlet.market[segment]
        if own_market != STRANDED:
            # The market that the airline plans on may hold more products than the true one.
            flag_sellable(outlet.network, self.inventory, own_market, time)
            apply_rule(self.rule, outlet.network, self.inventory, own_market, outlet.known_as[segment], time)
        apply_rule(self.others, network, inventory, market, segment, time)

    def allows(self, network: Network, inventory: Inventory, product: int, segment: int, time: float) -> bool:
        own = product - self.outlet.first_product
        if 0 <= own < len(self.inventory.held):
            return surely_open(self.rule, self.outlet.network, self.inventory, own, segment, time)
        return surely_open(self.others, network, inventory, product, segment, time)

    def sold(self, network: Network, inventory: Inventory, product: int, segment: int, change: int) -> None:
        own = product - self.outlet.first_product
        if 0 <= own < len(self.inventory.held):
            note_sale(self.rule, self.outlet.network, self.inventory, own, self.outlet.known_as[segment], change)
        else:
            note_sale(self.others, network, inventory, product, segment, change)


def own_inventory(whole: Inventory, airline: Airline) -> Inventory:
    """An airline's view of the inventory, with scratch arrays of its own and no memory yet."""
    legs = airline.carrier.legs
    products = airline.carrier.products
    work = workspace(airline.problem)._replace(margin=whole.work.margin[products], offered=whole.work.offered[products])
    return Inventory(
        seats=whole.seats[legs],
        held=whole.held[products],
        full_legs=whole.full_legs[products],
        price=whole.price[products],
        seat_price=whole.seat_price[legs],
        memory=np.zeros(0),
        work=work,
        party=whole.party,
    )


def join_rules(
    airlines: Sequence[Airline], rules: Sequence[Rule], inventories: Sequence[Inventory]
) -> tuple[Any, Floats, list[Inventory]]:
    """Return the Rivalry, all its rules' memory as one array, and the inventories with their parts of that."""
    memory = np.concatenate([inventory.memory for inventory in inventories])
    ends = np.cumsum([len(inventory.memory) for inventory in inventories])
    joined = [own._replace(memory=part) for own, part in zip(inventories, np.split(memory, ends[:-1]), strict=True)]
    rivalry: Any = AllOpen()
    for airline, rule, inventory in reversed(list(zip(airlines, rules, joined, strict=True))):
        rivalry = Rivalry(rule, airline.outlet, inventory, rivalry)
    return rivalry, memory, joined
