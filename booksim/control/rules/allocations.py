"""A fixed number of seats for each product."""

from typing import Any, NamedTuple

from booksim.control.rules.base import Desk
from booksim.model.arrays import Ints
from booksim.model.network import Network
from booksim.model.problem import Problem


class Allocations(NamedTuple):
    """A product is open until it holds its own number of bookings. Nothing is nested."""

    seats: Ints

    def offer(self, network: Network, desk: Desk, market: int, segment: int, time: float) -> None:
        for slot in range(network.member_start[market], network.member_start[market + 1]):
            product = network.members[slot]
            desk.work.offered[product] &= desk.held[product] < self.seats[product]

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        return {"allocations": dict(zip(problem.product_ids, self.seats.tolist(), strict=True))}
