"""The optimal policy, read from the exact DP's values."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.choices import check_choices
from booksim.control.rules.checks.inspector import Inspector, RuleError, array, instance, number, require
from booksim.control.rules.inventory import Inventory
from booksim.control.rules.seat_prices import settle_ties
from booksim.jit import inline, kernel
from booksim.model.arrays import Floats, Ints
from booksim.model.blocks import Choices, block_at
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.dynamic.network_dp import SEARCH_NODES, ValueTable
from booksim.optimize.offer_sets.branch_and_bound import exact_offer


@inline
def _state(table: ValueTable, seats: Ints) -> int:
    state = 0
    for leg in range(len(seats)):
        state += min(max(seats[leg], 0), table.most[leg]) * table.stride[leg]
    return state


@inline
def _cost(table: ValueTable, state: int, offset: int, time: float) -> float:
    """The value given up by moving `offset` states down."""
    place = max(table.last_sale - time, 0.0) * table.density
    row = int(place)
    near = float(table.values[row, state]) - float(table.values[row, state - offset])
    far = float(table.values[row + 1, state]) - float(table.values[row + 1, state - offset])
    return table.unit * (near + (place - row) * (far - near))


@inline
def _offset(table: ValueTable, seats: Ints, leg: int) -> int:
    offset: int = table.stride[leg] if 0 < seats[leg] <= table.most[leg] else 0
    return offset


@kernel
def _leg_costs(table: ValueTable, seats: Ints, time: float, prices: Floats) -> None:
    for leg in range(len(seats)):
        prices[leg] = _cost(table, _state(table, seats), _offset(table, seats, leg), time)


def _check_values(inspector: Inspector, table: ValueTable) -> None:
    instance("table", table, ValueTable, "solve_network_dp(problem).table")
    array("table.values", table.values, (None, None), "one for each time and state")
    inspector.finite("table.values", table.values)
    layout = table.most, table.stride, table.density, table.last_sale, table.unit
    if not inspector.is_new("values", *layout, form=table.values.shape):
        return
    for name, by_leg in (("table.most", table.most), ("table.stride", table.stride)):
        array(name, by_leg, (inspector.legs,), "one for each leg", whole=True)
        require(name, by_leg, by_leg >= 0, "at least 0")
    number("table.density", table.density, lowest=0)
    number("table.last_sale", table.last_sale)
    number("table.unit", table.unit)
    rows = int(max(float(table.last_sale), 0.0) * float(table.density)) + 2
    states = int(table.most.astype(np.float64) @ table.stride) + 1
    if table.values.shape[0] < rows or table.values.shape[1] < states:
        raise RuleError(
            "table.values", f"has the shape {table.values.shape}", f"its times and states need {rows, states}"
        )


class NetworkValues(NamedTuple):
    """Offer the best set, where a sale costs the drop in the whole network's value."""

    table: ValueTable
    choices: Choices

    def check_with(self, inspector: Inspector) -> None:
        _check_values(inspector, self.table)
        check_choices(inspector, self.choices)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        state = _state(self.table, inventory.seats)
        for slot in range(network.market_leg_start[market], network.market_leg_start[market + 1]):
            leg = network.market_legs[slot]
            inventory.seat_price[leg] = max(
                _cost(self.table, state, _offset(self.table, inventory.seats, leg), time), 0.0
            )
        for slot in range(network.member_start[market], network.member_start[market + 1]):
            product, offset = network.members[slot], 0
            for entry in range(network.route_start[product], network.route_start[product + 1]):
                offset += _offset(self.table, inventory.seats, network.route[entry])
            inventory.work.margin[product] = network.fare[product] - _cost(self.table, state, offset, time)
        settle_ties(network, inventory, market)
        exact_offer(network, self.choices, block_at(self.choices.blocks, market, time), inventory.work, SEARCH_NODES)

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        prices = np.zeros(len(seats))
        _leg_costs(self.table, seats, time, prices)
        return {"seat_prices": dict(zip(problem.leg_ids, prices.round(2).tolist(), strict=True))}
