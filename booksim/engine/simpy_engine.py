"""The SimPy engine: a process for the arrivals, one for each customer, and one for the controller's reviews."""

from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import numpy as np
import simpy

from booksim.control.controller import overrides
from booksim.control.events import Event
from booksim.control.rules import Inventory, Rule, note_sale
from booksim.engine import steps
from booksim.engine.customers.arrivals import Customers
from booksim.engine.narrator import Narrator
from booksim.engine.sellers.admission import blame_rule
from booksim.engine.sellers.answers import ask
from booksim.engine.sellers.replication import Replication, new_inventory
from booksim.engine.sellers.seller import Marketplace, Seller
from booksim.engine.steps import Bookings, cancel, choose, depart, profile, reauthorise, settle, show
from booksim.engine.tally import PROFILED, Tally, new_tally
from booksim.jit import bind, kernel

Process = Generator[simpy.Event, Any, None]
Listener = Callable[[Event], None]

_SHOW, _DECIDE, _CANCEL = 1, 2, 4
_ALLOWANCE, _REVIEW, _ARRIVAL, _CANCELLATION = -2, -1, 1, 2
"""Priorities: the order of things that fall on one instant."""


def play_simpy(seller: Seller, customers: Customers, seed: int, first: int, log: Listener | None = None) -> Tally:
    """Play the replications in `customers`, which are numbered from `first`, passing each event to `log`."""
    rows = len(customers.start) - 1
    tally = new_tally(seller.marketplace, first, first + rows)
    inventory, bookings = new_inventory(seller, customers)
    for row in range(rows):
        World(Replication(seller, seed, first + row, inventory, bookings), bookings, tally, customers, row, log).play()
    return tally


class _Clock(simpy.Environment):
    """An environment whose timeouts fall on exact times, so that ties break as in the compiled engine."""

    def at(self, time: float, priority: int) -> simpy.Event:
        event = simpy.Event(self)
        event._ok, event._value = True, None
        self._now, now = time, self._now  # now + (time - now) may round to another number
        self.schedule(event, simpy.events.EventPriority(priority))
        self._now = now
        return event


class World:
    """One replication."""

    def __init__(
        self, run: Replication, bookings: Bookings, tally: Tally, customers: Customers, row: int, log: Listener | None
    ) -> None:
        self.run, self.bookings, self.tally, self.customers, self.row, self.log = (
            run,
            bookings,
            tally,
            customers,
            row,
            log,
        )
        self.marketplace, self.first = run.seller.marketplace, int(customers.start[row])
        self.answers, self.listens = overrides(run.controller, "offer"), overrides(run.controller, "on_event")
        self.narrator = Narrator(run, bookings, customers, row) if log or self.listens else None
        self.profiled = run.state.replication < PROFILED
        leaving = slice(customers.cancel_start[row], customers.cancel_start[row + 1])
        self.cancel_times = dict(
            zip(customers.canceller[leaving].tolist(), customers.cancel_time[leaving].tolist(), strict=True)
        )
        self.env = _Clock()
        self.alarms: set[float] = set()
        self.bound_rule: Rule | None = None
        self.act: Callable[[int, int], int]

    def play(self) -> None:
        """Run from the opening of sales to departure."""
        if self.narrator and (plan := self.narrator.resolve()):
            self.tell(plan)
        self.env.process(self.allowance())
        self.env.process(self.arrivals())
        self.arm()
        self.env.run()
        self.run.state.time = self.marketplace.horizon
        _depart(self.marketplace, self.run.inventory, self.bookings, self.tally, self.customers, self.row)
        if self.narrator:
            people = self.customers.start[self.row + 1] - self.first
            for number in np.flatnonzero(
                (self.bookings.bought[:people] >= 0) & (self.bookings.fate[:people] >= steps.ABSENT)
            ):
                self.tell(self.narrator.change_of_fate(int(number)))

    def arrivals(self) -> Process:
        """Start each customer's process at their time."""
        env, times = self.env, self.customers.time[self.first : self.customers.start[self.row + 1]]
        for who, time in enumerate(times.tolist(), self.first):
            yield env.at(time, _ARRIVAL)
            env.process(self.customer(who, time))

    def customer(self, who: int, time: float) -> Process:
        """Shop, perhaps book, and perhaps come back to cancel."""
        self.run.state.time = time
        if self.narrator or self.answers:
            self.shop_aloud(who)
        else:
            self.step(_SHOW | _DECIDE, who)
        if who in self.cancel_times and self.bookings.bought[who - self.first] >= 0:
            yield self.env.at(self.cancel_times[who], _CANCELLATION)
            self.run.state.time = self.cancel_times[who]
            self.step(_CANCEL, who)
            if self.narrator:
                self.tell(self.narrator.change_of_fate(who - self.first))

    def shop_aloud(self, who: int) -> None:
        """Shop one step at a time, asking the controller and telling of each."""
        narrator, number, run = self.narrator, who - self.first, self.run
        run.customer_comes()
        if narrator:
            self.tell(narrator.arrival(number, with_ranking=self.log is not None))
        rule = run.rule
        self.step(_SHOW, who)
        by_rule = ask(run, self.customers.segment[who]) if self.answers else None
        offer = narrator.offer(number, rule, by_rule) if narrator else None
        outcome = self.step(_DECIDE, who)
        if narrator and offer:
            decision = narrator.decision(number, outcome, run.controller.sets_prices)
            sell_outs = narrator.sell_outs(decision.legs or []) if decision.event == "booking" else ()
            for event in (offer, decision, *sell_outs):
                self.tell(event)
        self.arm()

    def review(self, time: float) -> Process:
        """Wait for one of the controller's reviews, and hold it."""
        yield self.env.at(time, _REVIEW)
        self.alarms.remove(time)
        self.run.review()
        if self.narrator and (plan := self.narrator.resolve()):
            self.tell(plan)
        self.arm()

    def allowance(self) -> Process:
        """Lower the overbooking allowance step by step."""
        for step, time in enumerate(self.marketplace.allowance.times.tolist()[1:], 1):
            yield self.env.at(time, _ALLOWANCE)
            self.run.state.time = time
            had_seats = np.flatnonzero(self.run.inventory.seats > 0)
            _reauthorise(self.marketplace, self.run.inventory, step)
            if self.narrator:
                for event in self.narrator.sell_outs([self.run.seller.truth.leg_ids[leg] for leg in had_seats]):
                    self.tell(event)

    def arm(self) -> None:
        """Make sure that a process is waiting for the earliest review."""
        if self.run.reviews and self.run.reviews[0] not in self.alarms:
            self.alarms.add(self.run.reviews[0])
            self.env.process(self.review(self.run.reviews[0]))

    def tell(self, event: Event) -> None:
        """Pass an event to the log, and to the controller if it listens."""
        if self.log:
            self.log(event)
        if self.listens:
            self.run.call(
                self.run.controller.on_event, event.as_seen(self.run.controller.sees_segments), self.run.state
            )
            self.arm()

    def step(self, actions: int, who: int) -> int:
        """Run kernels for one customer, and return the outcome of a decision."""
        run = self.run
        try:
            if self.bound_rule is not run.rule:
                world = (
                    self.marketplace,
                    run.rule,
                    run.inventory,
                    self.bookings,
                    self.tally,
                    self.customers,
                    self.row,
                    self.profiled,
                )
                self.bound_rule, self.act = run.rule, partial(bind(_act, run.rule, *world, 0, 0), *world)
            return self.act(who, actions)
        except Exception as error:
            blame_rule(run.seller, run.rule, error)
            raise


@kernel
def _act(
    marketplace: Marketplace,
    rule: Rule,
    inventory: Inventory,
    bookings: Bookings,
    tally: Tally,
    customers: Customers,
    row: int,
    profiled: bool,
    who: int,
    actions: int,
) -> int:
    segment, outcome, product = customers.segment[who], -1, -1
    if actions & _SHOW:
        show(marketplace, rule, inventory, segment, customers.time[who])
    if actions & _DECIDE:
        if profiled:
            profile(marketplace, inventory, bookings, tally, customers, who)
        product, wanted = choose(marketplace, inventory, bookings, customers, who)
        outcome = settle(marketplace, inventory, bookings, tally, customers, row, who, product, wanted)
    if actions & _CANCEL:
        product = cancel(marketplace, inventory, bookings, tally, customers, row, who)
    if product >= 0:
        note_sale(
            rule, marketplace.network, inventory, product, marketplace.known_as[segment], -1 if actions & _CANCEL else 1
        )
    return outcome


@kernel
def _reauthorise(marketplace: Marketplace, inventory: Inventory, step: int) -> None:
    reauthorise(marketplace, inventory, step)


@kernel
def _depart(
    marketplace: Marketplace, inventory: Inventory, bookings: Bookings, tally: Tally, customers: Customers, row: int
) -> None:
    depart(marketplace, inventory, bookings, tally, customers, row)
