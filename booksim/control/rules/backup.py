"""Seats for each segment and product, with the backup heuristic of Chen and Homem-de-Mello, section 6.2."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.choices import check_tastes
from booksim.control.rules.checks.inspector import Inspector, RuleError, array, number
from booksim.control.rules.inventory import BOOKING, CANCELLATION, Inventory
from booksim.jit import inline
from booksim.model.arrays import Flags, Floats, Ints, totals
from booksim.model.network import Network, products_of_market
from booksim.model.problem import Problem
from booksim.model.tastes import LIST, Tastes

TIE = 1 + 1e-9
"""Turning a customer away must promise this many times as much as the sale."""


class BackupSeats(NamedTuple):
    """A segment uses its own seats first. It may borrow another segment's unless turning it away promises more."""

    tastes: Tastes
    """`problem.tastes`, whose options the other arrays follow."""
    seats: Ints
    """By option: the seats set aside."""
    reach: Floats
    """By option: the chance that a customer who was refused their first choice would take it."""
    borrow: bool
    """Whether a segment may use another's seats at all."""
    dynamic: bool
    """Whether products that have run out stop counting as something to buy up to."""

    def check_with(self, inspector: Inspector) -> None:
        if not inspector.sees_segments:
            raise RuleError("seats", "are by segment", "the controller does not declare sees_segments = True")
        check_tastes(inspector, self.tastes)
        options = len(self.tastes.product)
        if inspector.is_new("backup", self.seats, self.reach, self.borrow, self.dynamic, options):
            array("seats", self.seats, (options,), "one for each option of tastes")
            inspector.finite("seats", self.seats, may_be_infinite=True)
            array("reach", self.reach, (options,), "one for each option of tastes")
            inspector.finite("reach", self.reach)
            number("borrow", self.borrow)
            number("dynamic", self.dynamic)

    def blank_memory(self, problem: Problem) -> Floats:
        return np.concatenate([self.seats, totals(self.tastes.product, self.seats, len(problem.product_ids))])

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        tastes = self.tastes
        offered = inventory.work.offered
        has_seats = inventory.work.kept
        companions = inventory.party[0] - 1
        left_by_option, left_by_product = _seats_left(self, inventory)
        for product in products_of_market(network, market):
            has_seats[product] = offered[product] and left_by_product[product] > companions
            offered[product] = False
        for option in range(tastes.option_start[segment], tastes.option_start[segment + 1]):
            own = tastes.product[option]
            if left_by_option[option] > companions:
                offered[own] = has_seats[own]
            elif self.borrow and has_seats[own]:
                offered[own] = _beats_buy_up(self, network.fare, has_seats, segment, option)

    def sold(self, network: Network, inventory: Inventory, product: int, segment: int, change: int) -> None:
        """Take each seat from the segment's own, or else from the segment that has most left."""
        left_by_option, left_by_product = _seats_left(self, inventory)
        each = BOOKING if change > 0 else CANCELLATION
        for _ in range(abs(change)):
            left_by_option[_source(self.tastes, left_by_option, product, segment, each)] -= each
        left_by_product[product] -= change

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        allocations: dict[str, dict[str, int]] = {}
        for option in np.flatnonzero(self.seats):
            own = allocations.setdefault(problem.segment_ids[self.tastes.segment[option]], {})
            own[problem.product_ids[self.tastes.product[option]]] = int(self.seats[option])
        return {"allocations": allocations}


@inline
def _seats_left(rule: BackupSeats, inventory: Inventory) -> tuple[Floats, Floats]:
    """The two parts of the rule's memory: seats left by option, and by product."""
    options = len(rule.seats)
    return inventory.memory[:options], inventory.memory[options:]


@inline
def _source(tastes: Tastes, left_by_option: Floats, product: int, segment: int, change: int) -> int:
    """The option that one seat is taken from, or given back to."""
    source: int = tastes.uses[tastes.use_start[product]]
    for use in range(tastes.use_start[product], tastes.use_start[product + 1]):
        option = tastes.uses[use]
        if tastes.segment[option] == segment and (change == CANCELLATION or left_by_option[option] > 0):
            source = option
            break
        if left_by_option[option] > left_by_option[source]:
            source = option
    return source


@inline
def _beats_buy_up(rule: BackupSeats, fare: Floats, has_seats: Flags, segment: int, option: int) -> bool:
    """Whether selling this option is worth as much as the best that the customer might take in its place."""
    tastes = rule.tastes
    is_list = tastes.kind[segment] == LIST
    first_fallback = option + 1 if is_list else tastes.option_start[segment]
    buy_up = 0.0
    for fallback in range(first_fallback, tastes.option_start[segment + 1]):
        product = tastes.product[fallback]
        if fallback != option and (has_seats[product] or not rule.dynamic):
            buy_up = max(buy_up, rule.reach[fallback] * fare[product])
    reach = rule.reach[option] if is_list else 1.0
    return bool(buy_up <= reach * fare[tastes.product[option]] * TIE)
