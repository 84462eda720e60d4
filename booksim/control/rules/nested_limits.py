"""Nested booking limits on each leg."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.inspector import Inspector
from booksim.control.rules.checks.nesting import check_nesting
from booksim.control.rules.inventory import Inventory
from booksim.jit import inline
from booksim.model.arrays import Floats, Ints
from booksim.model.network import Network, legs_of_market, products_of_market
from booksim.model.problem import Problem
from booksim.optimize.limits.nesting import Nesting


class _Memory(NamedTuple):
    """The parts of `inventory.memory`."""

    sales: Floats
    """By bucket, since the review."""
    review: Floats
    """By leg: the review that its sales count from."""
    first_closed_bucket: Floats
    """By leg."""


@inline
def _parts(nesting: Nesting, memory: Floats) -> _Memory:
    buckets = nesting.bucket_start[-1]
    legs = len(nesting.bucket_start) - 1
    return _Memory(memory[:buckets], memory[buckets : buckets + legs], memory[buckets + legs :])


class NestedLimits(NamedTuple):
    """A bucket is open while the shopper's party would leave the seats that the dearer buckets still have protected.

    Sales to the dearer buckets since the last review use up their own protection (standard nesting, not theft).
    """

    nesting: Nesting
    """From `class_nesting` or `virtual_nesting`."""

    def check_with(self, inspector: Inspector) -> None:
        check_nesting(inspector, self.nesting)

    def blank_memory(self, problem: Problem) -> Floats:
        return np.zeros(self.nesting.bucket_start[-1] + 2 * len(problem.leg_ids))

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        nesting = self.nesting
        memory = _parts(nesting, inventory.memory)
        companions = inventory.party[0] - 1
        review = 0
        for later in range(1, len(nesting.times)):
            review = later if time >= nesting.times[later] else review
        for leg in legs_of_market(network, market):
            bucket, end = nesting.bucket_start[leg], nesting.bucket_start[leg + 1]
            if memory.review[leg] != review:
                memory.review[leg] = review
                for stale in range(bucket, end):
                    memory.sales[stale] = 0.0
            dearer_sales = 0.0
            left_for_last = inventory.seats[leg] - companions  # when the last of the party takes a seat
            while bucket < end and left_for_last > nesting.protected[review, bucket] - dearer_sales:
                dearer_sales += memory.sales[bucket]
                bucket += 1
            memory.first_closed_bucket[leg] = bucket
        for product in products_of_market(network, market):
            for entry in range(network.route_start[product], network.route_start[product + 1]):
                leg = network.route[entry]
                inventory.work.offered[product] &= nesting.bucket[entry] < memory.first_closed_bucket[leg]

    def sold(self, network: Network, inventory: Inventory, product: int, segment: int, change: int) -> None:
        sales = _parts(self.nesting, inventory.memory).sales
        for entry in range(network.route_start[product], network.route_start[product + 1]):
            sales[self.nesting.bucket[entry]] += max(change, 0)

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        nesting = self.nesting
        protected = nesting.protected[np.searchsorted(nesting.times, time, "right") - 1]
        limits: dict[str, dict[str, int]] = {name: {} for name in problem.leg_ids}
        for leg, name in enumerate(problem.leg_ids):
            for bucket in range(nesting.bucket_start[leg], nesting.bucket_start[leg + 1]):
                label = nesting.label[bucket]
                bucket_name = problem.class_ids[label] if nesting.by_class else f"V{label + 1}"
                limits[name][bucket_name] = int(max(seats[leg] - protected[bucket], 0))
        return {"booking_limits": limits}
