"""The SimPy engine: a process for the arrivals, one for each cancellation, and one for the controllers' reviews."""

import math
import struct
from collections.abc import Callable, Generator
from functools import partial
from itertools import count
from typing import Any

import numpy as np
import simpy

from booksim.control.controller import overrides
from booksim.control.events import Event
from booksim.control.rules.inventory import BOOKING, CANCELLATION
from booksim.engine.answers import Questions
from booksim.engine.customers.arrivals import Customers, party_of
from booksim.engine.customers.odds import NOTHING
from booksim.engine.hearing import as_heard
from booksim.engine.narrator import Narrator
from booksim.engine.replication import AirlineAtWork, Replication
from booksim.engine.sellers.seller import Seller
from booksim.engine.steps.after_sale import cancel, depart
from booksim.engine.steps.asking import tell_of_sale
from booksim.engine.steps.looks import NEXT_LOOK, Ledger, catch_up, look_after_sale, note_offer
from booksim.engine.steps.seats import lower_allowance
from booksim.engine.steps.shopping import choose, profile, settle, show
from booksim.engine.tally import PROFILED, Tally
from booksim.engine.world import ABSENT, DENIED, UPGRADED, World, new_world
from booksim.jit import Reference, bind, kernel
from booksim.model.arrays import Floats
from booksim.model.population import STRANDED

Process = Generator[simpy.Event, Any, None]
Listener = Callable[[Event], None]

_SHOW, _DECIDE, _CANCEL, _NOTE_OFFER = 1, 2, 4, 8
"""What `_act` is to do for a customer, as bits. A buyer's offer goes into any ledger without the last."""
_NO_OUTCOME = -1
_TURNS = _ALLOWANCE_TURN, _REVIEW_TURN, _ARRIVAL_TURN, _CANCELLATION_TURN = range(4)
"""The order of things that fall on one instant."""
_FLOAT = struct.Struct(">d")


def play_simpy(seller: Seller, customers: Customers, seed: int, first: int, log: Listener | None = None) -> Tally:
    """Play the replications in `customers`, which are numbered from `first`, passing each event to `log`."""
    world = new_world(seller, customers, first)
    play_rows_simpy(seller, world, seed, log=log)
    return world.tally


def play_rows_simpy(
    seller: Seller, world: World, seed: int, ledger: Ledger | None = None, log: Listener | None = None
) -> None:
    """Play every row of a new world. One with a ledger must have a single row."""
    for row in range(world.customers.replications):
        _Processes(Replication(seller, world, row, seed), ledger, log).play()


def _tick(time: float, turn: int) -> int:
    """A time as SimPy's clock counts it.

    SimPy adds delays to its clock, and in floats now + (time - now) may round to another number, which would break
    ties unlike the compiled engine. The bits of a float that is not negative are a whole number that rises with it.
    """
    return int.from_bytes(_FLOAT.pack(abs(time))) * len(_TURNS) + turn


def _ticks(times: Floats, turn: int) -> list[int]:
    """`_tick` for each."""
    return [bits * len(_TURNS) + turn for bits in np.abs(times).view(np.int64).tolist()]


class _Processes:
    """The processes of one replication."""

    def __init__(self, run: Replication, ledger: Ledger | None, log: Listener | None) -> None:
        self.run = run
        self.ledger = ledger
        self.log = log
        self.answering = [airline for airline in run.airlines if airline.prepared.answers_shoppers]
        self.listening = [airline for airline in run.airlines if overrides(airline.controller, "on_event")]
        self.narrator = Narrator(run) if log or self.listening else None
        customers = run.world.customers
        self.first = int(customers.start[run.row])
        self.end = int(customers.start[run.row + 1])
        self.segments: list[int] = customers.segment[self.first : self.end].tolist()
        self.market_of = run.world.marketplace.market.data
        self.questions = Questions(run, self.answering)
        leaving = slice(customers.cancel_start[run.row], customers.cancel_start[run.row + 1])
        cancellers = customers.canceller[leaving].tolist()
        self.cancel_times = dict(zip(cancellers, customers.cancel_time[leaving].tolist(), strict=True))
        self.env = simpy.Environment()
        self.awaited_reviews: set[float] = set()
        noted = ledger and Reference(ledger)
        act = bind(_act, run.reference, noted, run.row, self.first, _SHOW)
        self.bound_act: Callable[[int, int], int] = partial(act, run.reference, noted, run.row)

    def play(self) -> None:
        """Run from the opening of sales to departure."""
        for airline in self.run.airlines:
            self.tell_plan(airline)
        self.env.process(self.allowance())
        self.env.process(self.arrivals())
        self.await_next_review()
        self.env.run()
        self.look_until(math.inf)
        world = self.run.world
        self.run.move_to(world.marketplace.horizon)
        _depart(world, self.run.row)
        if self.narrator:
            people = self.end - self.first
            has_booked = world.bookings.bought[:people] >= 0
            has_news = np.isin(world.bookings.fate[:people], (ABSENT, DENIED, UPGRADED))
            for number in np.flatnonzero(has_booked & has_news).tolist():
                self.tell(self.narrator.change_of_fate(number), number)

    def wait_until(self, time: float, turn: int) -> simpy.Event:
        """A timeout that ends at `time`, or at once if this instant's turn has passed."""
        return self.env.timeout(max(_tick(time, turn) - self.env.now, 0))

    def arrivals(self) -> Process:
        """Have each customer shop at their time. One who books and will cancel goes on as a process of their own."""
        run = self.run
        times = run.world.customers.time[self.first : self.end]
        shop = self.shop_aloud if self.narrator else self.shop_and_ask if self.answering else self.shop
        for who, time, tick in zip(count(self.first), times.tolist(), _ticks(times, _ARRIVAL_TURN)):
            if tick >= self.env.peek():  # otherwise nothing else can happen meanwhile
                yield self.wait_until(time, _ARRIVAL_TURN)
            if self.ledger is not None:
                self.look_until(time + self.ledger.period)
            run.move_to(time)
            shop(who)
            if who in self.cancel_times and run.world.bookings.bought[who - self.first] >= 0:
                self.env.process(self.cancellation(who, self.cancel_times[who]))

    def cancellation(self, who: int, time: float) -> Process:
        """Come back to cancel."""
        yield self.wait_until(time, _CANCELLATION_TURN)
        self.look_until(time)
        self.run.move_to(time)
        self.act(who, _CANCEL)
        if self.narrator:
            number = who - self.first
            self.tell(self.narrator.change_of_fate(number), number)

    def shop(self, who: int) -> None:
        """Shop under the rules alone."""
        self.act(who, _SHOW | _DECIDE)

    def shop_and_ask(self, who: int) -> None:
        """Shop among what the controllers answer."""
        segment = self.segments[who - self.first]
        if self.market_of[segment] == STRANDED:
            self.turn_away(who)
            return
        self.run.customer_comes()
        self.act(who, _SHOW)
        self.questions.ask(segment)
        self.act(who, _NOTE_OFFER | _DECIDE)
        self.await_next_review()

    def shop_aloud(self, who: int) -> None:
        """Likewise, telling of each step."""
        run = self.run
        narrator = self.narrator
        assert narrator is not None
        number = who - self.first
        segment = self.segments[number]
        if self.market_of[segment] == STRANDED:
            self.turn_away(who)
            return
        run.customer_comes()
        self.tell(narrator.arrival(number, with_ranking=self.log is not None), number)
        rules = [airline.rule for airline in run.airlines]  # an answer may replace its own
        self.act(who, _SHOW)
        self.questions.ask(segment)
        offer = narrator.offer(number, rules, self.questions.left_by_rules())
        outcome = self.act(who, _NOTE_OFFER | _DECIDE if self.answering else _DECIDE)
        at_prices = any(airline.controller.sets_prices for airline in run.airlines)
        decision = narrator.decision(number, outcome, at_prices)
        sell_outs = narrator.sell_outs(decision.legs or []) if decision.event == "booking" else []
        self.tell(offer, number)
        self.tell(decision, number)
        for event in sell_outs:
            self.tell(event)
        self.await_next_review()

    def turn_away(self, who: int) -> None:
        """Count a customer for whom the airline has no product. The log tells of them, but no controller hears."""
        outcome = self.act(who, _DECIDE)
        if self.narrator and self.log:
            number = who - self.first
            self.log(self.narrator.arrival(number, with_ranking=True))
            self.log(self.narrator.empty_offer(number))
            self.log(self.narrator.decision(number, outcome, at_prices=False))

    def review(self, time: float) -> Process:
        """Wait for one of the controller's reviews, and hold it."""
        yield self.wait_until(time, _REVIEW_TURN)
        self.look_until(time)
        self.awaited_reviews.remove(time)
        self.tell_plan(self.run.review())
        self.await_next_review()

    def await_next_review(self) -> None:
        """Make sure that a process is waiting for the earliest review."""
        time = self.run.next_review()
        if time < math.inf and time not in self.awaited_reviews:
            self.awaited_reviews.add(time)
            self.env.process(self.review(time))

    def allowance(self) -> Process:
        """Lower the overbooking allowance step by step."""
        times = self.run.world.marketplace.allowance.times.tolist()
        leg_ids = self.run.seller.truth.leg_ids
        for step, time in enumerate(times[1:], 1):
            yield self.wait_until(time, _ALLOWANCE_TURN)
            self.look_until(time)
            self.run.move_to(time)
            had_seats = np.flatnonzero(self.run.world.inventory.seats > 0)
            _lower_allowance(self.run.world, step)
            if self.narrator:
                for event in self.narrator.sell_outs([leg_ids[leg] for leg in had_seats]):
                    self.tell(event)

    def tell_plan(self, airline: AirlineAtWork) -> None:
        """Tell of a controller's plan, if anyone listens and it has anything to say."""
        if self.narrator and (plan := self.narrator.resolve(airline)):
            self.tell(plan)

    def tell(self, event: Event, number: int | None = None) -> None:
        """Pass an event, about the customer with this number if any, to the log and to the controllers that listen."""
        if self.log:
            self.log(event)
        segment = None if number is None else self.run.world.customers.segment[self.first + number]
        for airline in self.listening:
            if heard := as_heard(event, airline.prepared, segment):
                airline.call(airline.controller.on_event, heard, airline.state)
                self.await_next_review()

    def look_until(self, time: float) -> None:
        """Take the looks that any ledger has due before `time`."""
        run = self.run
        ledger = self.ledger
        if ledger is None or ledger.grid[ledger.counts[NEXT_LOOK]] >= time:
            return
        try:
            _catch_up(run.world, ledger, time)
        except Exception as error:
            run.blame_rules(error)
            raise

    def act(self, who: int, actions: int) -> int:
        """Run kernels for one customer, and return the outcome of a decision."""
        try:
            return self.bound_act(who, actions)
        except Exception as error:
            self.run.blame_rules(error)
            raise


@kernel
def _act(world: World, ledger: Ledger | None, row: int, who: int, actions: int) -> int:
    marketplace = world.marketplace
    segment = world.customers.segment[who]
    outcome = _NO_OUTCOME
    product = NOTHING
    if actions & _SHOW:
        show(world, who)
    if actions & _DECIDE:
        if world.first_replication + row < PROFILED:
            profile(world, who)
        decision = choose(marketplace, world.inventory, world.bookings, world.customers, who)
        outcome = settle(world, row, who, decision)
        product = decision.bought
    market = marketplace.market[segment]
    is_sale = product >= 0
    if ledger is not None:  # noqa: SIM102, since Numba drops the branch only if this test stands alone
        if is_sale or actions & _NOTE_OFFER:
            note_offer(world, ledger, market, world.customers.time[who])
    if actions & _CANCEL:
        product = cancel(world, row, who)
    if product >= 0:
        change = (CANCELLATION if actions & _CANCEL else BOOKING) * party_of(world.customers, who)
        tell_of_sale(world, product, segment, change)
    if ledger is not None:  # noqa: SIM102
        if is_sale:
            look_after_sale(world, ledger, market)
    return outcome


@kernel
def _catch_up(world: World, ledger: Ledger, time: float) -> None:
    catch_up(world, ledger, time)


@kernel
def _lower_allowance(world: World, step: int) -> None:
    lower_allowance(world.marketplace, world.inventory, step)


@kernel
def _depart(world: World, row: int) -> None:
    depart(world, row)
