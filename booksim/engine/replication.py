"""One controller in one replication: its fresh copy, its reviews, and the errors it may raise."""

import heapq
import math
from collections.abc import Callable
from typing import Any, TypeVar

from booksim.activity import doing
from booksim.control.rules import Rule
from booksim.control.rules.inventory import LISTED_FARE, NO_SEAT_PRICE
from booksim.control.state import State
from booksim.engine.sellers.admission import ALL_OPEN, UnfitRule, blank_memory, checked_rule
from booksim.engine.sellers.failures import describe_failure
from booksim.engine.sellers.seller import Seller
from booksim.engine.sellers.sharing import fresh_copy
from booksim.engine.steps.seats import open_sales
from booksim.engine.world import World
from booksim.errors import ControllerError
from booksim.jit import kernel

T = TypeVar("T")


@kernel
def _open_sales(world: World) -> None:
    open_sales(world.marketplace, world.inventory, world.bookings)


class Replication:
    """Opens sales for one row of a world, and stands between an engine and the controller.

    Attributes:
        rule, world: What to hand to the kernels. A call to the controller may replace either.
        reviews: A heap of the times of the reviews to come.
    """

    def __init__(self, seller: Seller, world: World, row: int, seed: int) -> None:
        self.seller = seller
        self.world = world
        self.row = row
        self.rule: Rule = ALL_OPEN
        self.reviews: list[float] = []
        self._asked: set[float] = set()
        _open_sales(world)
        self.state = State(seller.problem, world.inventory, seed, world.first_replication + row, self._schedule)
        self.controller = seller.controller
        self.call(self._start)

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Run some of the controller's code. Raises ControllerError if it fails, or leaves a rule that is unfit."""
        try:
            result = function(*arguments)
        except (Exception, SystemExit) as error:
            raise self.failure(f"failed with {describe_failure(error)}") from error
        try:
            self._adopt(checked_rule(self.seller, self.controller))
        except UnfitRule as error:
            raise self.failure(str(error)) from None
        return result

    def _adopt(self, rule: Rule) -> None:
        """Sell under `rule` from now on. A new one starts with a blank memory."""
        if rule is self.rule:
            return
        if type(rule) is not type(self.rule):
            self.world.inventory.price.fill(LISTED_FARE)
            self.world.inventory.seat_price.fill(NO_SEAT_PRICE)
        self.rule = rule
        if hasattr(rule, "blank_memory"):
            self.world = self.world.with_memory(blank_memory(self.seller, rule))

    def failure(self, what: str) -> ControllerError:
        """Drop the rule, and return an error that names the controller, the replication and the time."""
        self.rule = ALL_OPEN  # SimPy serves the other customers of this instant before it passes an error on
        state = self.state
        return ControllerError(
            f"Controller '{self.seller.name}', replication {state.replication}, time {state.time:.6g}: {what}."
        )

    def review(self) -> None:
        """Hold the next review."""
        self.state.time = heapq.heappop(self.reviews)
        with doing(f"review at time {self.state.time:g}"):
            self.call(self.controller.review, self.state)

    def customer_comes(self) -> None:
        """Allow another review at this instant, since a customer is about to change things."""
        if self.state.time not in self.reviews[:1]:
            self._asked.discard(self.state.time)

    def _start(self) -> None:
        self.controller = fresh_copy(self.seller.controller)
        self.controller.start(self.state)
        for time in self.controller.review_times:
            if math.isnan(time):
                raise ValueError("review_times holds nan, but must hold times since sales opened")
            if time > 0:
                self._schedule(float(time))

    def _schedule(self, time: float) -> None:
        if time < self.seller.marketplace.horizon and time not in self._asked:  # so a review cannot ask for itself
            self._asked.add(time)
            heapq.heappush(self.reviews, time)
