"""Seats for each segment and product, with the backup heuristic of Chen and Homem-de-Mello, section 6.2."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.choices import check_tastes
from booksim.control.rules.checks.inspector import Inspector, RuleError, array, number
from booksim.control.rules.inventory import Inventory
from booksim.model.arrays import Floats, Ints, totals
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.model.tastes import LIST, Tastes


class BackupSeats(NamedTuple):
    """A segment uses its own seats first. It may borrow another segment's unless turning it away promises more."""

    tastes: Tastes
    seats: Ints
    """By option."""
    reach: Floats
    """By option: the chance that a customer who was refused their first choice would take it."""
    borrow: bool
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
        """Seats left by option, then by product."""
        return np.concatenate([self.seats, totals(self.tastes.product, self.seats, len(problem.product_ids))])

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        tastes, work, left = self.tastes, inventory.work, inventory.memory
        for slot in range(network.member_start[market], network.member_start[market + 1]):
            product = network.members[slot]
            work.kept[product] = work.offered[product] and left[len(self.seats) + product] > 0
            work.offered[product] = False
        first, last = tastes.option_start[segment], tastes.option_start[segment + 1]
        listed = tastes.kind[segment] == LIST
        for option in range(first, last):
            product = tastes.product[option]
            if left[option] > 0:
                work.offered[product] = work.kept[product]
            elif self.borrow and work.kept[product]:
                buy_up = 0.0
                for other in range(option + 1 if listed else first, last):
                    if other != option and (work.kept[tastes.product[other]] or not self.dynamic):
                        buy_up = max(buy_up, self.reach[other] * network.fare[tastes.product[other]])
                work.offered[product] = buy_up <= (self.reach[option] if listed else 1.0) * network.fare[product] * (
                    1 + 1e-9
                )

    def sold(self, network: Network, inventory: Inventory, product: int, segment: int, change: int) -> None:
        tastes, left = self.tastes, inventory.memory
        source = tastes.uses[tastes.use_start[product]]
        for use in range(tastes.use_start[product], tastes.use_start[product + 1]):
            option = tastes.uses[use]
            if tastes.segment[option] == segment and (change < 0 or left[option] > 0):
                source = option
                break
            if left[option] > left[source]:
                source = option
        left[source] -= change
        left[len(self.seats) + product] -= change

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        allocations: dict[str, dict[str, int]] = {}
        for option in np.flatnonzero(self.seats):
            own = allocations.setdefault(problem.segment_ids[self.tastes.segment[option]], {})
            own[problem.product_ids[self.tastes.product[option]]] = int(self.seats[option])
        return {"allocations": allocations}
