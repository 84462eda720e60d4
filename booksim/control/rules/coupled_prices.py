"""Seat prices that also depend on the seats left on other legs."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.choices import check_choices
from booksim.control.rules.checks.inspector import (
    Inspector,
    RuleError,
    array,
    indices,
    instance,
    number,
    require,
    row_starts,
)
from booksim.control.rules.inventory import Inventory
from booksim.control.rules.seat_prices import check_prices, settle_ties
from booksim.jit import inline, kernel
from booksim.model.arrays import Floats, Ints
from booksim.model.blocks import Choices, block_at
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.dynamic.pairs.couplings import Couplings, Windows, joint_correction, price_correction, row_at
from booksim.optimize.dynamic.price_table import PriceTable, look_up
from booksim.optimize.offer_sets.best_offer import best_offer


class CoupledPrices(NamedTuple):
    """Offer the best set against the leg DPs' prices times `scale`, plus `weight` of the pair DPs' corrections."""

    table: PriceTable
    couplings: Couplings
    choices: Choices
    weight: float = 1.0
    scale: float = 1.0

    def check_with(self, inspector: Inspector) -> None:
        check_prices(inspector, self.table)
        _check_couplings(inspector, self.couplings)
        check_choices(inspector, self.choices)
        number("weight", self.weight)
        number("scale", self.scale)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        row = row_at(self.couplings, time)
        for slot in range(network.market_leg_start[market], network.market_leg_start[market + 1]):
            leg = network.market_legs[slot]
            inventory.seat_price[leg] = _price(self, row, inventory.seats, leg, time)
        for slot in range(network.member_start[market], network.member_start[market + 1]):
            product = network.members[slot]
            cost = self.weight * joint_correction(self.couplings, row, inventory.seats, product)
            for entry in range(network.route_start[product], network.route_start[product + 1]):
                cost += inventory.seat_price[network.route[entry]]
            inventory.work.margin[product] = network.fare[product] - max(cost, 0.0)
        settle_ties(network, inventory, market)
        best_offer(network, self.choices, block_at(self.choices.blocks, market, time), inventory.work)

    def prices_for(self, seats: Ints, times: Floats) -> Floats:
        """Seat prices by time, departure and leg, for `seats` by departure, time and leg."""
        prices = np.zeros((len(times), len(seats), seats.shape[2]))
        _price_all(self, np.ascontiguousarray(seats), times, prices)
        return prices

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        prices = self.prices_for(seats.reshape(1, 1, -1).copy(), np.array([time]))[0, 0]
        return {"seat_prices": dict(zip(problem.leg_ids, prices.round(2).tolist(), strict=True))}


def _check_couplings(inspector: Inspector, couplings: Couplings) -> None:
    instance("couplings", couplings, Couplings, "those of the rule from tune_policy")
    instance("couplings.windows", couplings.windows, Windows, "those of the rule from tune_policy")
    windows, legs, side_start, sides, flown_start, flown, start, values = couplings
    array("couplings.values", values, (None,), "each pair's values")
    inspector.finite("couplings.values", values)
    if not inspector.is_new("couplings", *windows, legs, side_start, sides, flown_start, flown, start, len(values)):
        return
    indices("couplings.legs", legs, (None, 2), "two legs for each pair", inspector.legs)
    indices("couplings.sides", sides, (None,), "each leg's places in legs", legs.size)
    row_starts("couplings.side_start", side_start, inspector.legs, "leg", len(sides))
    indices("couplings.flown", flown, (None,), "each product's pairs", len(legs))
    row_starts("couplings.flown_start", flown_start, inspector.products, "product", len(flown))
    array("couplings.windows.edges", windows.edges, (None,), "the edges of the rows of time")
    inspector.finite("couplings.windows.edges", windows.edges)
    if len(windows.edges) < 2:
        raise RuleError("couplings.windows.edges", f"has {len(windows.edges)} entries", "needs two at least")
    rows = len(windows.edges) - 1
    by_row_and_leg = (rows, inspector.legs) if len(legs) else (None, None)
    array("couplings.windows.lowest", windows.lowest, by_row_and_leg, "one for each row and leg", whole=True)
    array("couplings.windows.width", windows.width, by_row_and_leg, "one for each row and leg", whole=True)
    array("couplings.start", start, (len(legs), rows if len(legs) else None), "one for each pair and row", whole=True)
    if len(legs):
        is_paired = np.isin(np.arange(inspector.legs), legs)
        require("couplings.windows.width", windows.width, (windows.width >= 2) | ~is_paired, "at least 2")
        ends = start + windows.width[:, legs].prod(axis=2, dtype=np.float64).T
        require("couplings.start", start, (start >= 0) & (ends <= len(values)), "the start of a window within values")


@inline
def _price(rule: CoupledPrices, row: int, seats: Ints, leg: int, time: float) -> float:
    alone = look_up(rule.table, leg, seats[leg], time)
    return max(rule.scale * alone + rule.weight * price_correction(rule.couplings, row, seats, leg), 0.0)


@kernel
def _price_all(rule: CoupledPrices, seats: Ints, times: Floats, prices: Floats) -> None:
    for at in range(len(times)):
        row = row_at(rule.couplings, times[at])
        for departure in range(len(seats)):
            for leg in range(seats.shape[2]):
                prices[at, departure, leg] = _price(rule, row, seats[departure, at], leg, times[at])
