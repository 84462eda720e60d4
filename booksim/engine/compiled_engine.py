"""The compiled engine: the steps of a replication in one loop, which leaves only for a controller's reviews."""

import math
from typing import NamedTuple

import numpy as np

from booksim.control.rules.inventory import BOOKING, CANCELLATION
from booksim.engine.customers.arrivals import Customers, party_of
from booksim.engine.customers.first_tries import CUSTOMERS_A_PAUSE, with_first_tries
from booksim.engine.customers.odds import NOTHING, UNKNOWN
from booksim.engine.replication import Replication, install_rule, inventories_of
from booksim.engine.sellers.admission import blame_rule, blank_memory, prepared_rule
from booksim.engine.sellers.seller import Seller
from booksim.engine.steps.after_sale import cancel, depart
from booksim.engine.steps.asking import tell_of_sale
from booksim.engine.steps.looks import Ledger, catch_up, look_after_sale, note_offer
from booksim.engine.steps.seats import lower_allowance, open_sales
from booksim.engine.steps.shopping import Decision, choose, obvious_choice, profile, settle, show
from booksim.engine.tally import PROFILED, Tally
from booksim.engine.world import World, new_world
from booksim.jit import Reference, allow_interrupt, bind, threaded_kernel, was_compiled
from booksim.model.arrays import Floats, Ints

NEXT_CUSTOMER, NEXT_CANCELLATION, NEXT_ALLOWANCE = range(3)
"""The parts of a cursor, which says where the loop left off."""
NOT_OPEN = 0
"""As a cursor's next row of the allowance: sales are yet to open."""

Rows = tuple[int, int]
"""The first row to play, and the one after the last."""
_NO_MEMORY = np.zeros(0)


class _Course(NamedTuple):
    """What the loop is to play."""

    memory: Floats
    """That of all the rules, which is put back to `blank_memory` whenever sales open."""
    blank_memory: Floats
    cursor: Ints
    first_row: int
    end_row: int


class Crowd:
    """The customers of some replications, for several sellers who meet them in turn."""

    def __init__(self, customers: Customers) -> None:
        self.customers = customers
        self._at_the_fares: Customers | None = None

    def met_by(self, seller: Seller) -> Customers:
        """The customers, with as much of their choice worked out as holds for this seller."""
        if not seller.keeps_to_the_fares:
            return self.customers
        if self._at_the_fares is None:
            marketplace = seller.marketplace
            closes = seller.truth.network.closes
            self._at_the_fares = with_first_tries(self.customers, marketplace.preferences, marketplace.fare, closes)
        return self._at_the_fares


def play_compiled(seller: Seller, customers: Customers, seed: int, first: int) -> Tally:
    """Play the replications in `customers`, which are numbered from `first`."""
    world = new_world(seller, customers, first)
    play_rows_compiled(seller, world, seed)
    return world.tally


def play_rows_compiled(seller: Seller, world: World, seed: int, ledger: Ledger | None = None) -> None:
    """Play every row of a new world. One with a ledger must have a single row."""
    replications = world.customers.replications
    if seller.plays_in_bulk:
        _play_in_bulk(seller, world, (0, replications), ledger)
    else:
        for row in range(replications):
            _play_with_reviews(Replication(seller, world, row, seed), ledger)


def is_first_use() -> bool:
    """Whether the loop has yet to be compiled."""
    return not was_compiled(_play)


def compile_loop(seller: Seller, customers: Customers) -> None:
    """Compile the loop, or load it from disk. It is the same for every seller."""
    _play_rows(new_world(seller, customers, 0), np.zeros(0), rows=(0, 0), ledger=None)


def compile_rules(seller: Seller, customers: Customers) -> None:
    """Likewise the airlines' rules, without running any of their controllers."""
    _install_rules(seller, new_world(seller, customers, 0))


def _install_rules(seller: Seller, world: World) -> tuple[Floats, list[Reference]]:
    """Return all the rules' memory as one array, and what must be kept while they sell."""
    rules = [prepared_rule(airline) for airline in seller.airlines]
    blanks = [blank_memory(airline, rule) for airline, rule in zip(seller.airlines, rules, strict=True)]
    memory = np.concatenate(blanks)
    desks = []
    first = 0
    for number, inventory in enumerate(inventories_of(seller, world)):
        own = inventory._replace(memory=memory[first : first + len(blanks[number])])
        desks.append(install_rule(world, number, seller.airlines[number], rules[number], own))
        first += len(own.memory)
    return memory, desks


def _play_in_bulk(seller: Seller, world: World, rows: Rows, ledger: Ledger | None) -> None:
    """Play rows under the airlines' prepared rules, without coming back to Python."""
    memory, _kept = _install_rules(seller, world)
    try:
        _play_rows(world, memory, rows, ledger)
    except Exception as error:
        for airline in seller.airlines:
            blame_rule(airline, prepared_rule(airline), error)
        raise


def _play_rows(world: World, memory: Floats, rows: Rows, ledger: Ledger | None) -> None:
    course = _Course(memory, memory.copy(), np.array([0, 0, NOT_OPEN], np.int64), *rows)
    _play(world, course, math.inf, ledger)


def _play_with_reviews(run: Replication, ledger: Ledger | None) -> None:
    """Play from one review to the next, until departure."""
    stepper = Stepper(run, ledger)
    while stepper.play_to_review():
        run.review()


class Stepper:
    """Plays a replication that has opened sales, a stretch at a time. Its caller holds the reviews in between."""

    def __init__(self, run: Replication, ledger: Ledger | None) -> None:
        customers = run.world.customers
        self._run = run
        cursor = np.array([customers.start[run.row], customers.cancel_start[run.row], 1], np.int64)
        self._course = Reference(_Course(_NO_MEMORY, _NO_MEMORY, cursor, run.row, run.row + 1))
        self._ledger = ledger and Reference(ledger)
        self._play = bind(_play, run.reference, self._course, math.inf, self._ledger)

    def play_to_review(self) -> bool:
        """Play up to the next review and return True, or if none is left, depart and return False."""
        run = self._run
        until = run.next_review()
        try:
            self._play(run.reference, self._course, until, self._ledger)
        except Exception as error:
            run.blame_rules(error)
            raise
        return until < math.inf


@threaded_kernel
def _play(world: World, course: _Course, until: float, ledger: Ledger | None) -> None:
    """Play each row up to `until`, and depart if that is infinite.

    At one instant the order is: allowance, review, arrival, cancellation.
    Without a ledger, Numba drops each branch under `if ledger is not None`, provided that the test stands alone.
    """
    marketplace = world.marketplace
    customers = world.customers
    inventory = world.inventory
    allowance_times = marketplace.allowance.times
    cursor = course.cursor
    for row in range(course.first_row, course.end_row):
        who = cursor[NEXT_CUSTOMER]
        leaving = cursor[NEXT_CANCELLATION]
        step = cursor[NEXT_ALLOWANCE]
        if step == NOT_OPEN:
            open_sales(marketplace, inventory, world.bookings)
            for cell in range(len(course.memory)):
                course.memory[cell] = course.blank_memory[cell]
            who = customers.start[row]
            leaving = customers.cancel_start[row]
            step = 1
        end = customers.start[row + 1]
        is_profiled = world.first_replication + row < PROFILED
        while True:  # each turn takes a cancellation or a step of the allowance, or is the last
            step_time = allowance_times[step] if step < len(allowance_times) else math.inf
            cancel_time = customers.cancel_time[leaving] if leaving < customers.cancel_start[row + 1] else math.inf
            stop = min(until, step_time)

            while who < end and customers.time[who] < stop and customers.time[who] <= cancel_time:
                at = np.uint64(who)
                if ledger is not None:
                    catch_up(world, ledger, customers.time[at] + ledger.period)
                obvious = UNKNOWN
                party = party_of(customers, who)
                if party == 1 and not is_profiled:
                    obvious = obvious_choice(world, customers.first_try[at], customers.time[at])
                if ledger is not None:
                    obvious = obvious if obvious == NOTHING else UNKNOWN  # a buyer's whole offer is recorded
                decision = Decision(obvious, obvious, customers.wanted[at])
                if obvious == UNKNOWN:
                    if who % CUSTOMERS_A_PAUSE == 0:
                        allow_interrupt()
                    show(world, who)
                    if is_profiled:
                        profile(world, who)
                    decision = choose(marketplace, inventory, world.bookings, customers, who)
                settle(world, row, who, decision)
                if decision.bought >= 0:
                    market = marketplace.market[customers.segment[at]]
                    if ledger is not None:
                        note_offer(world, ledger, market, customers.time[at])
                    tell_of_sale(world, decision.bought, customers.segment[at], BOOKING * party)
                    if ledger is not None:
                        look_after_sale(world, ledger, market)
                who += 1

            if ledger is not None:
                catch_up(world, ledger, min(cancel_time, stop))
            if cancel_time < stop:
                canceller = customers.canceller[leaving]
                freed = cancel(world, row, canceller)
                if freed >= 0:
                    party = party_of(customers, canceller)
                    tell_of_sale(world, freed, customers.segment[canceller], CANCELLATION * party)
                leaving += 1
            elif step_time <= until and step_time < math.inf:
                lower_allowance(marketplace, inventory, step)
                step += 1
            else:
                break
        if until == math.inf:
            depart(world, row)
            step = NOT_OPEN
        cursor[NEXT_CUSTOMER] = who
        cursor[NEXT_CANCELLATION] = leaving
        cursor[NEXT_ALLOWANCE] = step
