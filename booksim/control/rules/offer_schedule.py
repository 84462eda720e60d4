"""A schedule of offer sets."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.inspector import Inspector
from booksim.control.rules.checks.schedule import check_schedule, slot_fault
from booksim.control.rules.inventory import LISTED_FARE, Inventory
from booksim.model.arrays import Floats, Ints, floats, ints, starts
from booksim.model.network import Network, products_of_market
from booksim.model.problem import Problem
from booksim.optimize.programs.schedule import Slot


class OfferSchedule(NamedTuple):
    """Each market offers one set after another, less what is sold out, and nothing after its last.

    Make one with `of`.
    """

    slot_start: Ints
    """By market, and one more: where its slots begin."""
    until: Floats
    """By slot: when it ends, in time since sales opened."""
    set_start: Ints
    """By slot, and one more: where its entries of `product` and `price` begin."""
    product: Ints
    """The products that each slot opens."""
    price: Floats
    """The price of each of those, or -1 for its fare."""

    @staticmethod
    def of(problem: Problem, slots: Iterable[Slot]) -> "OfferSchedule":
        """The rule for `slots`. Each runs from the end of its market's slot before it.

        Raises ValueError for a slot without a market's number, a time and products' numbers, or with too few prices.
        """
        slots = list(slots)
        for at, slot in enumerate(slots):
            if fault := slot_fault(slot, len(problem.market_ids)):
                raise ValueError(f"in slot {at} for OfferSchedule.of, {fault}")
        ordered = sorted(slots, key=lambda slot: (slot.market, slot.until))
        prices = [np.full(len(slot.products), LISTED_FARE) if slot.prices is None else slot.prices for slot in ordered]
        return OfferSchedule(
            slot_start=starts(np.bincount(ints(slot.market for slot in ordered), minlength=len(problem.market_ids))),
            until=floats(slot.until for slot in ordered),
            set_start=starts([len(slot.products) for slot in ordered]),
            product=np.concatenate([ints(()), *(slot.products for slot in ordered)], dtype=np.int64, casting="unsafe"),
            price=np.concatenate([floats(()), *prices]),
        )

    def check_with(self, inspector: Inspector) -> None:
        check_schedule(inspector, self)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        offered = inventory.work.offered
        is_sellable = inventory.work.kept
        for product in products_of_market(network, market):
            is_sellable[product] = offered[product]
            offered[product] = False
            inventory.price[product] = LISTED_FARE
        for slot in range(self.slot_start[market], self.slot_start[market + 1]):
            if time < self.until[slot]:
                for entry in range(self.set_start[slot], self.set_start[slot + 1]):
                    opened = self.product[entry]
                    offered[opened] = is_sellable[opened]
                    inventory.price[opened] = self.price[entry]
                break

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        by_market: dict[str, list[dict[str, Any]]] = {}
        for market, name in enumerate(problem.market_ids):
            for slot in range(self.slot_start[market], self.slot_start[market + 1]):
                if self.until[slot] > time:
                    by_market.setdefault(name, []).append(_describe_slot(self, slot, problem))
        return {"timetable": by_market}  # the log's word for an offer schedule


def _describe_slot(schedule: OfferSchedule, slot: int, problem: Problem) -> dict[str, Any]:
    entries = slice(schedule.set_start[slot], schedule.set_start[slot + 1])
    prices = schedule.price[entries]
    described = {
        "until": round(float(schedule.until[slot]), 3),
        "open": [problem.product_ids[product] for product in schedule.product[entries]],
    }
    if (prices != LISTED_FARE).any():
        described["prices"] = prices.round(2).tolist()
    return described
