"""Nested booking limits on each leg."""

from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.inspector import (
    Inspector,
    RuleError,
    array,
    indices,
    instance,
    number,
    require,
    row_starts,
)
from booksim.control.rules.inventory import Inventory
from booksim.model.arrays import Floats, Ints
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.limits.nesting import Nesting


class NestedLimits(NamedTuple):
    """A bucket is open while more seats are left than the dearer buckets still have protected.

    Sales to the dearer buckets since the last review use up their own protection (standard nesting, not theft).
    """

    nesting: Nesting

    def check_with(self, inspector: Inspector) -> None:
        instance("nesting", self.nesting, Nesting, "class_nesting(problem, times)")
        times, bucket_start, bucket, label, by_class, protected = self.nesting
        array("nesting.protected", protected, (None, None), "one for each review and bucket")
        inspector.finite("nesting.protected", protected, may_be_infinite=True)
        if not inspector.is_new("nesting", times, bucket_start, bucket, label, by_class, form=protected.shape):
            return
        array("nesting.times", times, (None,), "one for each review")
        require("nesting.times", times, times >= np.maximum.accumulate(times), "a time no earlier than those before it")
        number("nesting.by_class", by_class)
        array("nesting.label", label, (None,), "one for each bucket", whole=True)
        row_starts("nesting.bucket_start", bucket_start, inspector.legs, "leg", len(label))
        if by_class:
            indices("nesting.label", label, (None,), "one for each bucket", len(inspector.problem.class_ids))
        route = inspector.problem.network.route
        array("nesting.bucket", bucket, route.shape, "one for each leg of each product", whole=True)
        is_on_its_leg = (bucket_start[route] <= bucket) & (bucket < bucket_start[route + 1])
        require("nesting.bucket", bucket, is_on_its_leg, "one of its own leg's buckets")
        if not len(times):
            raise RuleError("nesting.times", "is empty", "needs one review at least")
        due = len(times), len(label)
        if len(protected) < due[0] or protected.shape[1] != due[1]:
            raise RuleError(
                "nesting.protected", f"has the shape {protected.shape}", f"its reviews and buckets need {due}"
            )

    def blank_memory(self, problem: Problem) -> Floats:
        """By bucket the sales since the review; by leg that review's number, and its first closed bucket."""
        return np.zeros(self.nesting.bucket_start[-1] + 2 * len(problem.leg_ids))

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        nesting, memory, review = self.nesting, inventory.memory, 0
        by_leg = nesting.bucket_start[-1]
        for later in range(1, len(nesting.times)):
            review += time >= nesting.times[later]
        for slot in range(network.market_leg_start[market], network.market_leg_start[market + 1]):
            leg = network.market_legs[slot]
            bucket, last, dearer_sales = nesting.bucket_start[leg], nesting.bucket_start[leg + 1], 0.0
            if memory[by_leg + 2 * leg] != review:
                memory[by_leg + 2 * leg] = review
                for stale in range(bucket, last):
                    memory[stale] = 0.0
            while bucket < last and inventory.seats[leg] > nesting.protected[review, bucket] - dearer_sales:
                dearer_sales += memory[bucket]
                bucket += 1
            memory[by_leg + 2 * leg + 1] = bucket
        for slot in range(network.member_start[market], network.member_start[market + 1]):
            product = network.members[slot]
            for entry in range(network.route_start[product], network.route_start[product + 1]):
                inventory.work.offered[product] &= nesting.bucket[entry] < memory[by_leg + 2 * network.route[entry] + 1]

    def sold(self, network: Network, inventory: Inventory, product: int, segment: int, change: int) -> None:
        for entry in range(network.route_start[product], network.route_start[product + 1]):
            inventory.memory[self.nesting.bucket[entry]] += max(change, 0)

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        nesting = self.nesting
        protected = nesting.protected[np.searchsorted(nesting.times, time, "right") - 1]
        limits = {}
        for leg, name in enumerate(problem.leg_ids):
            buckets = range(nesting.bucket_start[leg], nesting.bucket_start[leg + 1])
            labels = [
                problem.class_ids[nesting.label[at]] if nesting.by_class else f"V{nesting.label[at] + 1}"
                for at in buckets
            ]
            limits[name] = {
                label: int(max(seats[leg] - protected[at], 0)) for label, at in zip(labels, buckets, strict=True)
            }
        return {"booking_limits": limits}
