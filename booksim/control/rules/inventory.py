"""The inventory that rules work at, and the rule that closes nothing."""

from typing import Any, NamedTuple

from booksim.control.rules.checks.inspector import Inspector, number
from booksim.model.arrays import Floats, Ints
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.offer_sets.gains import Workspace

LISTED_FARE = -1.0
"""In `Inventory.price`: the product sells at its fare."""


class Inventory(NamedTuple):
    """The state of one replication, as far as a rule may see it."""

    seats: Ints
    """By leg: bookings that may still be taken."""
    held: Ints
    """By product: bookings, less cancellations."""
    full_legs: Ints
    """By product: how many of its legs have no seat."""
    price: Floats
    seat_price: Floats
    """By leg: the price that the rule last put on a seat, or -1."""
    memory: Floats
    work: Workspace


class AllOpen(NamedTuple):
    """Everything that can be sold is open."""

    unused: int = 0

    def check_with(self, inspector: Inspector) -> None:
        number("unused", self.unused)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        return None

    def allows(self, network: Network, inventory: Inventory, product: int, segment: int, time: float) -> bool:
        return True

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        return {}
