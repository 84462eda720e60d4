"""The airlines in one replication: their controllers' fresh copies, their reviews, and the errors they may raise."""

import heapq
import math
from collections.abc import Callable
from typing import Any, TypeVar

from booksim.activity import doing
from booksim.control.rules import Inventory, Rule
from booksim.control.rules.inventory import LISTED_FARE, NO_SEAT_PRICE
from booksim.control.state import State
from booksim.engine.sellers.admission import ALL_OPEN, UnfitRule, blame_rule, blank_memory, checked_rule
from booksim.engine.sellers.airline import Airline
from booksim.engine.sellers.desks import Desk, install, own_inventory
from booksim.engine.sellers.failures import describe_failure
from booksim.engine.sellers.seller import Seller
from booksim.engine.sellers.sharing import fresh_copy
from booksim.engine.steps.seats import open_sales
from booksim.engine.world import World
from booksim.errors import ControllerError
from booksim.jit import Reference, bind, kernel

T = TypeVar("T")


@kernel
def _open_sales(world: World) -> None:
    open_sales(world.marketplace, world.inventory, world.bookings)


def inventories_of(seller: Seller, world: World) -> list[Inventory]:
    """Each airline's own."""
    if not seller.has_rivals:
        return [world.inventory]
    return [own_inventory(world.inventory, airline) for airline in seller.airlines]


def install_rule(
    world: World, number: int, airline: Airline, rule: Rule, inventory: Inventory, before: Reference | None = None
) -> Reference:
    """Have an airline sell under a rule, while the result is kept. Raises ControllerError if it won't compile."""
    try:
        return install(world.addresses, number, Desk(rule, airline.outlet.network, inventory), before)
    except Exception as error:
        blame_rule(airline, rule, error)
        raise


class Replication:
    """Opens sales for one row of a world, and stands between an engine and the controllers.

    Attributes:
        reference: The world, as kernels take it.
        airlines: In the seller's order.
        time: The present moment.
    """

    def __init__(self, seller: Seller, world: World, row: int, seed: int) -> None:
        self.seller = seller
        self.world = world
        self.row = row
        self.reference = Reference(world)
        self.time = 0.0
        self._reviews: list[tuple[float, int]] = []  # a heap of their times, each with its airline
        bind(_open_sales, self.reference)(self.reference)
        inventories = inventories_of(seller, world)
        self.airlines = [AirlineAtWork(self, number, own, seed) for number, own in enumerate(inventories)]
        for airline in self.airlines:
            airline.start()

    def move_to(self, time: float) -> None:
        """Set every clock."""
        self.time = time
        for airline in self.airlines:
            airline.state.time = time

    def next_review(self) -> float:
        """The time of the earliest review to come, which is infinite if there is none."""
        return self._reviews[0][0] if self._reviews else math.inf

    def add_review(self, time: float, airline: int) -> None:
        """Have one airline's controller called at a time."""
        heapq.heappush(self._reviews, (time, airline))

    def next_reviewer(self) -> int:
        """The number of the airline whose review is next. There must be one."""
        _, number = self._reviews[0]
        return number

    def begin_review(self) -> "AirlineAtWork":
        """Move to the next review, and return whose it is. Its controller is not called."""
        time, number = heapq.heappop(self._reviews)
        self.move_to(time)
        return self.airlines[number]

    def review(self) -> "AirlineAtWork":
        """Hold the next review, and return whose it was."""
        airline = self.begin_review()
        with doing(f"review at time {self.time:g}"):
            airline.call(airline.controller.review, airline.state)
        return airline

    def customer_comes(self) -> None:
        """Allow each airline another review at this instant, since a customer is about to change things."""
        for airline in self.airlines:
            if self.time in airline.asked and (self.time, airline.number) not in self._reviews:
                airline.asked.discard(self.time)

    def blame_rules(self, error: Exception) -> None:
        """Raise ControllerError if a plug-in's rule can be why a kernel failed."""
        for airline in self.airlines:
            blame_rule(airline.prepared, airline.rule, error)


class AirlineAtWork:
    """One airline's controller within a replication.

    Attributes:
        controller: Its own copy.
        inventory: Its own seats and sales, with its rule's memory.
        asked: The times of the reviews that it has asked for.
    """

    def __init__(self, run: Replication, number: int, inventory: Inventory, seed: int) -> None:
        self.run = run
        self.number = number
        self.prepared: Airline = run.seller.airlines[number]
        self.controller = self.prepared.controller
        self.rule: Rule = ALL_OPEN
        self.inventory = inventory
        self.asked: set[float] = set()
        self._desk: Reference | None = None
        replication = run.world.first_replication + run.row
        self.state = State(self.prepared.problem, inventory, seed, replication, self._schedule, carrier=number)

    def start(self) -> None:
        """Give the controller its copy, and let it begin."""
        self.call(self._start)

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Run some of the controller's code. Raises ControllerError if it fails, or leaves a rule that is unfit."""
        try:
            result = function(*arguments)
        except RivalFailed as failure:
            raise failure.error from None
        except (Exception, SystemExit) as error:
            raise self.failure(f"failed with {describe_failure(error)}") from error
        if self.controller.rule is None and self.rule is ALL_OPEN and self._desk:
            return result
        try:
            self._adopt(checked_rule(self.prepared, self.controller))
        except UnfitRule as error:
            raise self.failure(str(error)) from None
        return result

    def _adopt(self, rule: Rule) -> None:
        """Sell under `rule` from now on. A new one starts with a blank memory."""
        if rule is self.rule and self._desk:
            return
        if type(rule) is not type(self.rule):
            self.inventory.price.fill(LISTED_FARE)
            self.inventory.seat_price.fill(NO_SEAT_PRICE)
        self.rule = rule
        if hasattr(rule, "blank_memory"):
            self.inventory = self.inventory._replace(memory=blank_memory(self.prepared, rule))
        self._install()

    def _install(self) -> None:
        self._desk = install_rule(self.run.world, self.number, self.prepared, self.rule, self.inventory, self._desk)

    def failure(self, what: str) -> ControllerError:
        """Drop the rule, and return an error that names the controller, the replication and the time."""
        self.rule = ALL_OPEN  # SimPy serves the other customers of this instant before it passes an error on
        self._install()
        state = self.state
        return ControllerError(
            f"Controller '{self.prepared.name}', replication {state.replication}, time {state.time:.6g}: {what}."
        )

    def _start(self) -> None:
        self.controller = fresh_copy(self.prepared.controller)
        self.controller.start(self.state)
        for time in self.controller.review_times:
            if math.isnan(time):
                raise ValueError("review_times holds nan, but must hold times since sales opened")
            if time > 0:
                self._schedule(float(time))

    def _schedule(self, time: float) -> None:
        if time < self.run.world.marketplace.horizon and time not in self.asked:  # so a review cannot ask for itself
            self.asked.add(time)
            self.run.add_review(time, self.number)


class RivalFailed(BaseException):
    """Carries a rival's error out through the controller that asked for its fares, which is not to blame."""

    def __init__(self, error: ControllerError) -> None:
        self.error = error
