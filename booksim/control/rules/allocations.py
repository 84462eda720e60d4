"""A fixed number of seats for each product."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.inspector import Inspector, array, require
from booksim.control.rules.checks.own_methods import is_own
from booksim.control.rules.inventory import Inventory
from booksim.model.arrays import Ints
from booksim.model.network import Network, products_of_market
from booksim.model.problem import Problem


class Allocations(NamedTuple):
    """A product is open while its own number of bookings has room for the shopper's party. Nothing is nested."""

    seats: Ints
    """By product: the bookings that it may hold."""

    def check_with(self, inspector: Inspector) -> None:
        if is_own(type(self), "offer"):  # which gives `seats` its own meaning, and has its indices checked as it runs
            return
        if inspector.is_new("seats", self.seats):
            array("seats", self.seats, (inspector.products,), "one for each product")
            require("seats", self.seats, ~np.isnan(self.seats), "a number")

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        companions = inventory.party[0] - 1
        for product in products_of_market(network, market):
            inventory.work.offered[product] &= inventory.held[product] + companions < self.seats[product]

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        if np.shape(self.seats) != (len(problem.product_ids),):
            return {}
        return {"allocations": dict(zip(problem.product_ids, np.asarray(self.seats).tolist(), strict=True))}
