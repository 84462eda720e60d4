"""Rules that weigh each fare against the prices of its seats."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.choices import check_choices
from booksim.control.rules.checks.inspector import Inspector, RuleError, array, instance, number, require
from booksim.control.rules.inventory import Inventory
from booksim.jit import inline
from booksim.model.arrays import Ints
from booksim.model.blocks import Choices, block_at
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.dynamic.price_table import PriceTable, look_up, prices_at
from booksim.optimize.offer_sets.best_offer import best_offer

TIE = 1e-6
"""A margin within this fraction of the fare counts as breaking even."""


@inline
def settle_ties(network: Network, inventory: Inventory, market: int) -> None:
    """Make a product that only breaks even worth offering if, and only if, nothing else in its market is."""
    work, first, last = inventory.work, network.member_start[market], network.member_start[market + 1]
    any_gains = False
    for slot in range(first, last):
        product = network.members[slot]
        any_gains |= work.offered[product] & (work.margin[product] > TIE * network.fare[product])
    for slot in range(first, last):
        product = network.members[slot]
        if abs(work.margin[product]) <= TIE * network.fare[product]:
            work.margin[product] = 0.0 if any_gains else TIE * network.fare[product]


@inline
def set_margins(table: PriceTable, network: Network, inventory: Inventory, market: int, time: float) -> None:
    """Fill in each product's fare less its seats' prices."""
    for slot in range(network.market_leg_start[market], network.market_leg_start[market + 1]):
        leg = network.market_legs[slot]
        inventory.seat_price[leg] = look_up(table, leg, inventory.seats[leg], time)
    tied = False
    for slot in range(network.member_start[market], network.member_start[market + 1]):
        product = network.members[slot]
        margin = network.fare[product]
        for entry in range(network.route_start[product], network.route_start[product + 1]):
            margin -= inventory.seat_price[network.route[entry]]
        inventory.work.margin[product] = margin
        tied |= abs(margin) <= TIE * network.fare[product]
    if tied:
        settle_ties(network, inventory, market)


def describe_prices(table: PriceTable, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
    """Seat prices by leg id, for the log."""
    return {"seat_prices": dict(zip(problem.leg_ids, prices_at(table, seats, time).round(2).tolist(), strict=True))}


def check_prices(inspector: Inspector, table: PriceTable) -> None:
    """Raise RuleError unless `look_up` finds a price for every leg, time and number of seats. Infinity closes a leg."""
    instance("table", table, PriceTable, "fixed_prices(array) or decompose(problem).table")
    start, width, rows, density, last_sale, prices = table
    form = (prices.dtype, prices.shape) if type(prices) is np.ndarray else None
    if inspector.is_new("table", start, width, rows, density, last_sale, form=form) or form is None:
        _check_price_layout(inspector, table)
    inspector.finite("table.prices", prices, may_be_infinite=True)


def _check_price_layout(inspector: Inspector, table: PriceTable) -> None:
    array("table.prices", table.prices, (None,), "each leg's prices")
    array("table.start", table.start, (None,), "one for each leg", whole=True)
    legs = len(table.start)
    if legs != inspector.legs:
        raise RuleError(
            "table", f"has prices for {legs} leg{'' if legs == 1 else 's'}", f"needs them for {inspector.legs}"
        )
    array("table.width", table.width, (legs,), "one for each leg", whole=True)
    array("table.rows", table.rows, (legs,), "one for each leg", whole=True)
    array("table.density", table.density, (legs,), "one for each leg")
    number("table.last_sale", table.last_sale)
    require("table.width", table.width, table.width >= 1, "at least 1")
    require("table.density", table.density, np.isfinite(table.density) & (table.density >= 0), "finite and at least 0")
    last_row = np.ceil(max(table.last_sale, 0.0) * table.density.astype(np.float64))
    require("table.rows", table.rows, table.rows > last_row, "at least last_sale × density + 1")
    require("table.start", table.start, table.start >= 0, "at least 0")
    needed = (table.start + table.width.astype(np.float64) * table.rows).max()
    if len(table.prices) < needed:
        raise RuleError("table.prices", f"has {len(table.prices)} entries", f"its legs' rows need {needed:.0f}")


class BidPrices(NamedTuple):
    """A product is open when its fare exceeds the prices of its seats."""

    table: PriceTable

    def check_with(self, inspector: Inspector) -> None:
        check_prices(inspector, self.table)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        set_margins(self.table, network, inventory, market, time)
        for slot in range(network.member_start[market], network.member_start[market + 1]):
            inventory.work.offered[network.members[slot]] &= inventory.work.margin[network.members[slot]] > 0

    def allows(self, network: Network, inventory: Inventory, product: int, segment: int, time: float) -> bool:
        at = np.uint64(product)
        margin: float = network.fare[at]
        for entry in range(network.route_start[at], network.route_start[at + np.uint64(1)]):
            margin -= look_up(self.table, network.route[entry], inventory.seats[network.route[entry]], time)
        return bool(margin > TIE * network.fare[at])

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        return describe_prices(self.table, problem, seats, time)


class BestOffer(NamedTuple):
    """Offer the set with the best expected margin over the seat prices."""

    table: PriceTable
    choices: Choices

    def check_with(self, inspector: Inspector) -> None:
        check_prices(inspector, self.table)
        check_choices(inspector, self.choices)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        set_margins(self.table, network, inventory, market, time)
        best_offer(network, self.choices, block_at(self.choices.blocks, market, time), inventory.work)

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        return describe_prices(self.table, problem, seats, time)
