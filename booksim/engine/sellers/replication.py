"""One controller in one replication: its fresh copy, its reviews, and the errors it may raise."""

import heapq
import math
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from booksim.activity import doing
from booksim.control.rules import Desk, Rule
from booksim.control.rules.inventory import LISTED_FARE
from booksim.control.state import State
from booksim.engine.customers.arrivals import Customers
from booksim.engine.sellers.admission import ALL_OPEN, UnfitRule, blank_memory, checked_rule
from booksim.engine.sellers.seller import Entrant, Stage
from booksim.engine.sellers.sharing import fresh_copy
from booksim.engine.steps import Ledger, open_sales
from booksim.errors import BooksimError, ControllerError
from booksim.jit import kernel
from booksim.optimize.offer_sets.gains import workspace

T = TypeVar("T")
_PACKAGE = str(Path(__file__).parent.parent)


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


def new_desk(entrant: Entrant, customers: Customers) -> tuple[Desk, Ledger]:
    """State arrays large enough for any of the replications in `customers`."""
    stage = entrant.stage
    legs, products, people = len(stage.capacity), len(stage.fare), int(np.diff(customers.start).max())
    desk = Desk(
        seats=np.zeros(legs, np.int64),
        held=np.zeros(products, np.int64),
        full_legs=np.zeros(products, np.int64),
        price=np.zeros(products),
        seat_price=np.zeros(legs),
        memory=np.zeros(0),
        work=workspace(entrant.problem),
    )
    ledger = Ledger(
        bought=np.zeros(people, np.int64),
        paid=np.zeros(people),
        fate=np.zeros(people, np.int64),
        reluctance=np.zeros(int(np.diff(stage.tastes.option_start).max())),
        boarded=np.zeros(legs, np.int64),
        last_shown=np.zeros(products, np.int64),
    )
    return desk, ledger


@kernel
def _open_sales(stage: Stage, desk: Desk, ledger: Ledger) -> None:
    open_sales(stage, desk, ledger)


class Replication:
    """Opens sales on the given desk, and stands between an engine and the controller.

    Attributes:
        rule, desk: What to hand to the kernels. A call to the controller may replace either.
        reviews: A heap of the times of the reviews to come.
    """

    def __init__(self, entrant: Entrant, seed: int, number: int, desk: Desk, ledger: Ledger) -> None:
        self.entrant, self.desk = entrant, desk
        self.rule: Rule = ALL_OPEN
        self.reviews: list[float] = []
        self._asked: set[float] = set()
        _open_sales(entrant.stage, desk, ledger)
        self.state = State(entrant.problem, desk, seed, number, self._schedule)
        self.controller = entrant.controller
        self.call(self._start)

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Run some of the controller's code. Raises ControllerError if it fails, or leaves a rule that is unfit."""
        try:
            result = function(*arguments)
        except (Exception, SystemExit) as error:
            raise self.failure(f"failed with {describe_failure(error)}") from error
        try:
            self._adopt(checked_rule(self.entrant, self.controller))
        except UnfitRule as error:
            raise self.failure(str(error)) from None
        return result

    def _adopt(self, rule: Rule) -> None:
        """Sell under `rule` from now on. A new one starts with a blank memory."""
        if rule is self.rule:
            return
        if type(rule) is not type(self.rule):
            self.desk.price.fill(LISTED_FARE)
            self.desk.seat_price.fill(-1.0)
        self.rule = rule
        if hasattr(rule, "blank_memory"):
            self.desk = self.desk._replace(memory=blank_memory(self.entrant, rule))

    def failure(self, what: str) -> ControllerError:
        """Drop the rule, and return an error that names the controller, the replication and the time."""
        self.rule = ALL_OPEN  # SimPy serves the other customers of this instant before it passes an error on
        state = self.state
        return ControllerError(
            f"Controller '{self.entrant.name}', replication {state.replication}, time {state.time:.6g}: {what}."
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
        self.controller = fresh_copy(self.entrant.controller)
        self.controller.start(self.state)
        for time in self.controller.review_times:
            if math.isnan(time):
                raise ValueError("review_times holds nan, but must hold times since sales opened")
            if time > 0:
                self._schedule(float(time))

    def _schedule(self, time: float) -> None:
        if time < self.entrant.stage.horizon and time not in self._asked:  # so a review cannot ask for itself
            self._asked.add(time)
            heapq.heappush(self.reviews, time)
