"""One controller in one replication: its fresh copy, its reviews, and the errors it may raise."""

import heapq
import math
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from booksim.activity import doing
from booksim.control.rules import Inventory, Rule
from booksim.control.rules.inventory import LISTED_FARE
from booksim.control.state import State
from booksim.engine.customers.arrivals import Customers
from booksim.engine.sellers.admission import ALL_OPEN, UnfitRule, blank_memory, checked_rule
from booksim.engine.sellers.seller import Marketplace, Seller
from booksim.engine.sellers.sharing import fresh_copy
from booksim.engine.steps import Bookings, open_sales
from booksim.errors import BooksimError, ControllerError
from booksim.jit import kernel
from booksim.optimize.offer_sets.gains import workspace

T = TypeVar("T")
_PACKAGE = str(Path(__file__).parents[2])


def describe_failure(error: BaseException) -> str:
    """The exception, with the last line outside booksim and other installed libraries that led to it."""
    if isinstance(error, BooksimError):
        return str(error).removesuffix(".")
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(_PACKAGE)]
    frames = [
        frame for frame in frames if "site-packages" not in frame.filename and "<frozen" not in frame.filename
    ] or frames
    where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{where}"


def new_inventory(seller: Seller, customers: Customers) -> tuple[Inventory, Bookings]:
    """State arrays large enough for any of the replications in `customers`."""
    marketplace = seller.marketplace
    legs, products, people = len(marketplace.capacity), len(marketplace.fare), int(np.diff(customers.start).max())
    inventory = Inventory(
        seats=np.zeros(legs, np.int64),
        held=np.zeros(products, np.int64),
        full_legs=np.zeros(products, np.int64),
        price=np.zeros(products),
        seat_price=np.zeros(legs),
        memory=np.zeros(0),
        work=workspace(seller.problem),
    )
    bookings = Bookings(
        bought=np.zeros(people, np.int64),
        paid=np.zeros(people),
        fate=np.zeros(people, np.int64),
        reluctance=np.zeros(int(np.diff(marketplace.tastes.option_start).max())),
        boarded=np.zeros(legs, np.int64),
        last_shown=np.zeros(products, np.int64),
    )
    return inventory, bookings


@kernel
def _open_sales(marketplace: Marketplace, inventory: Inventory, bookings: Bookings) -> None:
    open_sales(marketplace, inventory, bookings)


class Replication:
    """Opens sales on the given inventory, and stands between an engine and the controller.

    Attributes:
        rule, inventory: What to hand to the kernels. A call to the controller may replace either.
        reviews: A heap of the times of the reviews to come.
    """

    def __init__(self, seller: Seller, seed: int, number: int, inventory: Inventory, bookings: Bookings) -> None:
        self.seller, self.inventory = seller, inventory
        self.rule: Rule = ALL_OPEN
        self.reviews: list[float] = []
        self._asked: set[float] = set()
        _open_sales(seller.marketplace, inventory, bookings)
        self.state = State(seller.problem, inventory, seed, number, self._schedule)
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
            self.inventory.price.fill(LISTED_FARE)
            self.inventory.seat_price.fill(-1.0)
        self.rule = rule
        if hasattr(rule, "blank_memory"):
            self.inventory = self.inventory._replace(memory=blank_memory(self.seller, rule))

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
