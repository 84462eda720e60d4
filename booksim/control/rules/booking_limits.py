"""Nested limits on the bookings that each leg holds, as an airline's inventory system keeps them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from booksim.control.rules.checks.inspector import Inspector, RuleError, array, indices, require, row_starts
from booksim.control.rules.inventory import Inventory
from booksim.jit import inline
from booksim.model.arrays import Floats, Ints, floats, starts
from booksim.model.limit_table import LimitRow, nesting_order
from booksim.model.network import Network, legs_of_market, legs_of_product, products_of_market
from booksim.model.problem import Problem
from booksim.model.schema.time_slices import closing_times


class _Memory(NamedTuple):
    """The parts of `inventory.memory`."""

    is_counted: Floats
    """One flag: whether `held` is up to date. A rule that is set during sales has yet to count what came before."""
    first_closed_place: Floats
    """By leg."""
    held: Floats
    """By leg, and within that by place in its nest: bookings less cancellations."""


@inline
def _parts(place: Ints, memory: Floats) -> _Memory:
    legs = place.shape[0]
    return _Memory(memory[:1], memory[1 : 1 + legs], memory[1 + legs :])


@inline
def _hold(place: Ints, network: Network, held: Floats, product: int, bookings: int) -> None:
    for leg in legs_of_product(network, product):
        held[leg * place.shape[1] + place[leg, network.fare_class[product]]] += bookings


class BookingLimits(NamedTuple):
    """A class's limit caps the bookings that a leg holds in that class and all below it.

    A product is open while booking the shopper's party would break no limit on any of its legs. A cancellation gives
    its seats back. Each leg's limits change in steps.
    """

    place: Ints
    """By leg and class: the class's place in the leg's nest, from 0 at the top."""
    step_start: Ints
    """By leg: its first step. One more number at the end counts all steps."""
    times: Floats
    """By step: when it takes effect. A leg's first step holds from the opening of sales."""
    limits: Floats
    """By step and place. It is infinite for a class without a limit of its own."""

    @classmethod
    def of(cls, problem: Problem, rows: Iterable[LimitRow]) -> "BookingLimits":
        """The rule for a table's rows, which must name the problem's legs and classes.

        Of a class's rows that have come into force, the one whose `holds_from` is nearest to departure holds.
        """
        rows_by_leg = defaultdict[int, list[LimitRow]](list)
        for row in rows:
            rows_by_leg[problem.leg_number[row.leg]].append(row)
        usual_order = nesting_order(problem.scenario)
        places = []
        times = []
        limits = []
        for leg in range(len(problem.leg_ids)):
            place = _places(usual_order, rows_by_leg[leg])
            places.append([place[name] for name in problem.class_ids])
            leg_times, leg_limits = _steps(problem, place, rows_by_leg[leg])
            times.append(leg_times)
            limits.append(leg_limits)
        step_start = starts([len(leg_times) for leg_times in times])
        return cls(np.array(places, np.int64), step_start, np.concatenate(times), np.concatenate(limits))

    def check_with(self, inspector: Inspector) -> None:
        if not inspector.is_new("booking limits", *self):
            return
        classes = len(inspector.problem.class_ids)
        indices("place", self.place, (inspector.legs, classes), "one for each leg and class", classes)
        array("times", self.times, (None,), "one for each step")
        require("times", self.times, ~np.isnan(self.times), "a number")
        row_starts("step_start", self.step_start, inspector.legs, "leg", len(self.times))
        if (np.diff(self.step_start) == 0).any():
            raise RuleError("step_start", "repeats a number", "must give each leg a step")
        array("limits", self.limits, (len(self.times), classes), "one for each step and class")
        require("limits", self.limits, ~np.isnan(self.limits), "a number")

    def blank_memory(self, problem: Problem) -> Floats:
        return np.zeros(1 + len(self.place) + self.place.size)

    def offer(self, network: Network, inventory: Inventory, market: int, segment: int, time: float) -> None:
        memory = _parts(self.place, inventory.memory)
        if not memory.is_counted[0]:
            memory.is_counted[0] = 1.0
            for booked in range(len(inventory.held)):
                _hold(self.place, network, memory.held, booked, inventory.held[booked])
        classes = self.place.shape[1]
        party = inventory.party[0]
        for leg in legs_of_market(network, market):
            step = self.step_start[leg]
            while step + 1 < self.step_start[leg + 1] and time >= self.times[step + 1]:
                step += 1
            memory.first_closed_place[leg] = classes
            held_from_here_down = 0.0
            for place in range(classes - 1, -1, -1):
                held_from_here_down += memory.held[leg * classes + place]
                if held_from_here_down + party > self.limits[step, place]:
                    memory.first_closed_place[leg] = place
        for product in products_of_market(network, market):
            for flown in legs_of_product(network, product):
                own_place = self.place[flown, network.fare_class[product]]
                inventory.work.offered[product] &= own_place < memory.first_closed_place[flown]

    def sold(self, network: Network, inventory: Inventory, product: int, segment: int, change: int) -> None:
        memory = _parts(self.place, inventory.memory)
        if memory.is_counted[0]:
            _hold(self.place, network, memory.held, product, change)

    def describe(self, problem: Problem, seats: Ints, time: float) -> dict[str, Any]:
        in_force: dict[str, dict[str, int]] = {}
        for leg, name in enumerate(problem.leg_ids):
            first, last = self.step_start[leg : leg + 2]
            step = first + np.searchsorted(self.times[first + 1 : last], time, "right")
            limits = self.limits[step, self.place[leg]]
            limited = [number for number in np.argsort(self.place[leg]) if np.isfinite(limits[number])]
            in_force[name] = {problem.class_ids[number]: int(limits[number]) for number in limited}
        return {"booking_limits": in_force}


def _places(usual_order: list[str], rows: list[LimitRow]) -> dict[str, int]:
    """By class, its place in one leg's nest. The classes that have a rank trade places among themselves."""
    ranks = {row.fare_class: row.rank for row in rows if row.rank is not None}
    ranked = [name for name in usual_order if name in ranks]
    by_rank = iter(sorted(ranked, key=ranks.__getitem__))
    order = [next(by_rank) if name in ranks else name for name in usual_order]
    return {name: place for place, name in enumerate(order)}


def _steps(problem: Problem, place: dict[str, int], rows: list[LimitRow]) -> tuple[Floats, Floats]:
    """One leg's times, and its limits by step and place."""
    before_departure = floats(np.inf if row.holds_from is None else row.holds_from for row in rows)
    begins = closing_times(problem.scenario, before_departure)
    times = np.unique(np.append(begins[begins < problem.horizon], 0.0))
    limits = np.full((len(times), len(place)), np.inf)
    for at in np.argsort(-before_departure):
        limits[times >= begins[at], place[rows[at].fare_class]] = rows[at].limit
    return times, limits
