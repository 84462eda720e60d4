"""Nested booking limits on each leg."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.inspector import Inspector
from booksim.control.rules.checks.nesting import check_nesting
from booksim.control.rules.inventory import Inventory
from booksim.jit import inline, stretch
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
    legs = len(nesting.bucket_start) - 1
    buckets = nesting.bucket_start[legs]
    return _Memory(
        stretch(memory, 0, buckets),
        stretch(memory, buckets, buckets + legs),
        stretch(memory, buckets + legs, buckets + 2 * legs),
    )


@inline
def _review_in_force(nesting: Nesting, memory: _Memory, leg: int, time: float) -> np.uint64:
    """The last review up to `time`. If the leg's sales count from an earlier one, they start again."""
    review = int(memory.review[leg])
    while review + 1 < len(nesting.times) and time >= nesting.times[np.uint64(review + 1)]:
        review += 1
        memory.review[leg] = review
        for stale in range(nesting.bucket_start[leg], nesting.bucket_start[leg + 1]):
            memory.sales[stale] = 0.0
    return np.uint64(review)


@inline
def _first_closed(nesting: Nesting, memory: _Memory, leg: int, end: int, seats: int, time: float) -> int:
    """The first of a leg's buckets that may not take the last of so many seats, or `end` if all before it may."""
    review = _review_in_force(nesting, memory, leg, time)
    bucket: int = nesting.bucket_start[leg]
    dearer_sales = 0.0
    while bucket < end and seats > nesting.protected[review, np.uint64(bucket)] - dearer_sales:
        dearer_sales += memory.sales[np.uint64(bucket)]
        bucket += 1
    return bucket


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
        for leg in legs_of_market(network, market):
            left_for_last = inventory.seats[leg] - companions  # when the last of the party takes a seat
            end = nesting.bucket_start[leg + 1]
            memory.first_closed_bucket[leg] = _first_closed(nesting, memory, leg, end, left_for_last, time)
        for product in products_of_market(network, market):
            for entry in range(network.route_start[product], network.route_start[product + 1]):
                leg = network.route[entry]
                inventory.work.offered[product] &= nesting.bucket[entry] < memory.first_closed_bucket[leg]

    def allows(self, network: Network, inventory: Inventory, product: int, segment: int, time: float) -> bool:
        memory = _parts(self.nesting, inventory.memory)
        for entry in range(network.route_start[product], network.route_start[product + 1]):
            leg = network.route[entry]
            end = self.nesting.bucket[entry] + 1
            if _first_closed(self.nesting, memory, leg, end, inventory.seats[leg], time) < end:
                return False
        return True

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
