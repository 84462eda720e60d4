"""Seat prices that also depend on the seats left on other legs."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.choices import check_choices
from booksim.control.rules.checks.inspector import (
    Inspector,
    array,
    instance,
    number,
)
from booksim.control.rules.checks.tables import check_couplings, check_prices
from booksim.control.rules.inventory import Inventory
from booksim.control.rules.seat_prices import describe_seat_prices, per_passenger, settle_ties
from booksim.jit import inline, kernel
from booksim.model.arrays import Floats, Ints
from booksim.model.blocks import Choices, block_of_party
from booksim.model.network import Network, legs_of_market, legs_of_product, products_of_market
from booksim.model.problem import Problem
from booksim.optimize.dynamic.pairs.couplings import Couplings, joint_correction, price_correction, row_at
from booksim.optimize.dynamic.price_table import PriceTable, fixed_prices, look_up
from booksim.optimize.offer_sets.best_offer import best_offer


class Revision(NamedTuple):
    """Moves each leg's prices towards those of a table that was solved for other demand.

    Attributes:
        table: The other table.
        share: By leg, the other table's weight in its price.
        stretch: By leg, how many of the other table's seats a real seat stands for.
    """

    table: PriceTable
    share: Floats
    stretch: Floats


AS_PLANNED = Revision(fixed_prices(np.zeros(0)), share=np.zeros(0), stretch=np.zeros(0))
"""No revision. It has no legs, but the same type as any other, so that one kernel serves both."""


class CoupledPrices(NamedTuple):
    """Offer the best set against the leg DPs' prices times `scale`, plus `weight` of the pair DPs' corrections.

    A `revision` moves the leg DPs' prices first.
    """

    table: PriceTable
    couplings: Couplings
    choices: Choices
    weight: float = 1.0
    scale: float = 1.0
    revision: Revision = AS_PLANNED

    def check_with(self, inspector: Inspector) -> None:
        check_prices(inspector, self.table)
        check_couplings(inspector, self.couplings)
        check_choices(inspector, self.choices)
        number("weight", self.weight)
        number("scale", self.scale)
        _check_revision(inspector, self.revision)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        row = row_at(self.couplings, time)
        party = inventory.party[0]
        for leg in legs_of_market(network, market):
            inventory.seat_price[leg] = _mean_price(self, row, inventory.seats, leg, party, time)
        for product in products_of_market(network, market):
            # Each passenger's seat on one leg is coupled with all the party's seats on the other.
            cost = party * self.weight * joint_correction(self.couplings, row, inventory.seats, product)
            for leg in legs_of_product(network, product):
                cost += inventory.seat_price[leg]
            inventory.work.margin[product] = network.fare[product] - max(cost, 0.0)
        settle_ties(network, inventory, market)
        block = block_of_party(network, self.choices.blocks, market, party, time)
        best_offer(network, self.choices, block, inventory.work)

    def prices_for(self, seats: Ints, times: Floats) -> Floats:
        """Seat prices by time, departure and leg, for `seats` by departure, time and leg."""
        prices = np.zeros((len(times), len(seats), seats.shape[2]))
        _price_all(self, np.ascontiguousarray(seats), times, prices)
        return prices

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        prices = self.prices_for(seats.reshape(1, 1, -1).copy(), np.array([time]))
        return describe_seat_prices(problem, prices.ravel())


def _check_revision(inspector: Inspector, revision: Revision) -> None:
    instance("revision", revision, Revision, "that of the rule from tune_policy")
    array("revision.share", revision.share, (None,), "one for each leg")
    if len(revision.share) == 0:
        return
    check_prices(inspector, revision.table)
    for name, by_leg in (("revision.share", revision.share), ("revision.stretch", revision.stretch)):
        array(name, by_leg, (inspector.legs,), "one for each leg")
        inspector.finite(name, by_leg)


@inline
def _price_alone(rule: CoupledPrices, leg: int, seats: int, time: float) -> float:
    """A leg's price before its couplings."""
    revision = rule.revision
    planned = look_up(rule.table, leg, seats, time)
    if len(revision.share) == 0:
        return planned
    middle_of_seat = seats - 0.5
    other = look_up(revision.table, leg, int(middle_of_seat * revision.stretch[leg]) + 1, time)
    price: float = planned + revision.share[leg] * (other - planned)
    return price


@inline
def _price(rule: CoupledPrices, row: int, seats: Ints, leg: int, time: float) -> float:
    alone = _price_alone(rule, leg, seats[leg], time)
    return max(rule.scale * alone + rule.weight * price_correction(rule.couplings, row, seats, leg), 0.0)


@inline
def _mean_price(rule: CoupledPrices, row: int, seats: Ints, leg: int, party: int, time: float) -> float:
    """The mean price of a leg's next seats. They are taken on trial, and `seats` is left as it was."""
    total = 0.0
    for _ in range(party):
        total += _price(rule, row, seats, leg, time)
        seats[leg] -= 1
    seats[leg] += party
    return per_passenger(total, party)


@kernel
def _price_all(rule: CoupledPrices, seats: Ints, times: Floats, prices: Floats) -> None:
    for at in range(len(times)):
        row = row_at(rule.couplings, times[at])
        for departure in range(len(seats)):
            for leg in range(seats.shape[2]):
                prices[at, departure, leg] = _price(rule, row, seats[departure, at], leg, times[at])
