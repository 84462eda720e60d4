"""The optimal policy, read from the exact DP's values."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.choices import check_choices
from booksim.control.rules.checks.inspector import Inspector
from booksim.control.rules.checks.tables import check_values
from booksim.control.rules.inventory import Inventory
from booksim.control.rules.seat_prices import describe_seat_prices, per_passenger, settle_ties
from booksim.jit import inline, kernel
from booksim.model.arrays import Floats, Ints
from booksim.model.blocks import Choices, block_of_party
from booksim.model.network import Network, legs_of_market, legs_of_product, products_of_market
from booksim.model.problem import Problem
from booksim.optimize.dynamic.network_dp import ValueTable
from booksim.optimize.dynamic.network_sweep import SEARCH_NODES
from booksim.optimize.offer_sets.branch_and_bound import exact_offer


class NetworkValues(NamedTuple):
    """Offer the best set, where a sale costs the drop in the whole network's value."""

    table: ValueTable
    """`solve_network_dp(problem).table`."""
    choices: Choices
    """`problem.choices_by_party`: how shoppers are expected to choose."""

    def check_with(self, inspector: Inspector) -> None:
        check_values(inspector, self.table)
        check_choices(inspector, self.choices)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        table = self.table
        party = inventory.party[0]
        state = _state(table, inventory.seats)
        for leg in legs_of_market(network, market):
            cost = _cost(table, state, _offset(table, inventory.seats, leg, party), time)
            inventory.seat_price[leg] = max(per_passenger(cost, party), 0.0)
        for product in products_of_market(network, market):
            offset = 0
            for leg in legs_of_product(network, product):
                offset += _offset(table, inventory.seats, leg, party)
            cost = _cost(table, state, offset, time)
            inventory.work.margin[product] = network.fare[product] - per_passenger(cost, party)
        settle_ties(network, inventory, market)
        block = block_of_party(network, self.choices.blocks, market, party, time)
        exact_offer(network, self.choices, block, inventory.work, SEARCH_NODES)

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        prices = np.zeros(len(seats))
        _fill_seat_prices(self.table, seats, time, prices)
        return describe_seat_prices(problem, prices)


@inline
def _state(table: ValueTable, seats: Ints) -> int:
    """Where these seats left are among the table's states."""
    state = 0
    for leg in range(len(seats)):
        state += min(max(seats[leg], 0), table.most[leg]) * table.stride[leg]
    return state


@inline
def _offset(table: ValueTable, seats: Ints, leg: int, party: int) -> int:
    """How many states down a sale to a party leads on one leg."""
    before = min(max(seats[leg], 0), table.most[leg])
    after = min(max(seats[leg] - party, 0), table.most[leg])
    offset: int = (before - after) * table.stride[leg]
    return offset


@inline
def _cost(table: ValueTable, state: int, offset: int, time: float) -> float:
    """The value given up by moving `offset` states down, interpolated between two rows of time."""
    place = max(table.last_sale - time, 0.0) * table.density
    row = int(place)
    near = float(table.values[row, state]) - float(table.values[row, state - offset])
    far = float(table.values[row + 1, state]) - float(table.values[row + 1, state - offset])
    return table.unit * (near + (place - row) * (far - near))


@kernel
def _fill_seat_prices(table: ValueTable, seats: Ints, time: float, prices: Floats) -> None:
    for leg in range(len(seats)):
        prices[leg] = _cost(table, _state(table, seats), _offset(table, seats, leg, 1), time)
