"""A timetable of offer sets."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.base import LISTED_FARE, Desk
from booksim.model.arrays import Floats, Ints, floats, ints, starts
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.schedule import Slot


class Timetable(NamedTuple):
    """Each market offers one set after another, less what is sold out, and nothing after its last."""

    slot_start: Ints
    until: Floats
    set_start: Ints
    product: Ints
    price: Floats

    @staticmethod
    def of(problem: Problem, slots: Iterable[Slot]) -> "Timetable":
        """The rule for `slots`. Each runs from the end of its market's slot before it."""
        ordered = sorted(slots, key=lambda slot: (slot.market, slot.until))
        prices = [np.full(len(slot.products), LISTED_FARE) if slot.prices is None else slot.prices for slot in ordered]
        return Timetable(
            starts(np.bincount(ints(slot.market for slot in ordered), minlength=len(problem.market_ids))),
            floats(slot.until for slot in ordered),
            starts([len(slot.products) for slot in ordered]),
            np.concatenate([ints(()), *(slot.products for slot in ordered)], dtype=np.int64, casting="unsafe"),
            np.concatenate([floats(()), *prices]),
        )

    def offer(self, network: Network, desk: Desk, market: int, segment: int, time: float) -> None:
        work = desk.work
        for member in range(network.member_start[market], network.member_start[market + 1]):
            product = network.members[member]
            work.kept[product], work.offered[product], desk.price[product] = work.offered[product], False, LISTED_FARE
        for slot in range(self.slot_start[market], self.slot_start[market + 1]):
            if time < self.until[slot]:
                for entry in range(self.set_start[slot], self.set_start[slot + 1]):
                    product = self.product[entry]
                    work.offered[product], desk.price[product] = work.kept[product], self.price[entry]
                break

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        table: dict[str, list[dict[str, Any]]] = {}
        for market, name in enumerate(problem.market_ids):
            for slot in range(self.slot_start[market], self.slot_start[market + 1]):
                entries = slice(self.set_start[slot], self.set_start[slot + 1])
                row = {
                    "until": round(float(self.until[slot]), 3),
                    "open": [problem.product_ids[p] for p in self.product[entries]],
                }
                if (self.price[entries] != LISTED_FARE).any():
                    row["prices"] = self.price[entries].round(2).tolist()
                if self.until[slot] > time:
                    table.setdefault(name, []).append(row)
        return {"timetable": table}
