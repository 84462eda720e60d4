"""The compiled engine: the steps of the SimPy world in one loop, leaving it only for a controller's reviews."""

import math
from typing import Any

import numpy as np

from booksim.control.controller import overrides
from booksim.control.rules import Inventory, Rule, note_sale
from booksim.engine.customers.arrivals import UNKNOWN, Customers
from booksim.engine.sellers.admission import blame_rule, blank_memory, prepared_rule
from booksim.engine.sellers.replication import Replication, new_inventory
from booksim.engine.sellers.seller import Marketplace, Seller
from booksim.engine.steps import (
    Bookings,
    cancel,
    choose,
    depart,
    obvious_choice,
    open_sales,
    profile,
    reauthorise,
    settle,
    show,
)
from booksim.engine.tally import PROFILED, Tally, new_tally
from booksim.jit import bind, kernel
from booksim.model.arrays import Floats, Ints


def play_compiled(seller: Seller, customers: Customers, seed: int, first: int) -> Tally:
    """Play the replications in `customers`, which are numbered from `first`."""
    marketplace, controller, rows = seller.marketplace, seller.controller, len(customers.start) - 1
    tally = new_tally(marketplace, first, first + rows)
    inventory, bookings = new_inventory(seller, customers)
    cursor = np.zeros(3, np.int64)
    if controller.fixed_plan or not overrides(controller, "start", "review"):
        rule = prepared_rule(seller)
        blank = blank_memory(seller, rule)
        _advance(
            seller,
            rule,
            inventory._replace(memory=blank.copy()),
            bookings,
            tally,
            customers,
            blank,
            cursor,
            first,
            0,
            rows,
            math.inf,
        )
        return tally
    for row in range(rows):
        run = Replication(seller, seed, first + row, inventory, bookings)
        cursor[:] = customers.start[row], customers.cancel_start[row], 1
        while True:
            until = run.reviews[0] if run.reviews else math.inf
            _advance(
                seller,
                run.rule,
                run.inventory,
                bookings,
                tally,
                customers,
                run.inventory.memory,
                cursor,
                first,
                row,
                row + 1,
                until,
            )
            if not run.reviews:
                break
            run.review()
    return tally


def compile_for(seller: Seller, customers: Customers) -> None:
    """Compile the loop for the controller's rule, or load it from disk, without running any of the controller."""
    rule, (inventory, bookings) = prepared_rule(seller), new_inventory(seller, customers)
    world = inventory, bookings, new_tally(seller.marketplace, 0, 1), customers
    _advance(seller, rule, *world, inventory.memory, np.zeros(3, np.int64), 0, 0, 0, 0.0)  # over no rows


def _advance(seller: Seller, rule: Rule, *rest: Any) -> None:
    try:
        bind(_play, rule, seller.marketplace, rule, *rest)(seller.marketplace, rule, *rest)
    except Exception as error:
        blame_rule(seller, rule, error)
        raise


@kernel
def _play(
    marketplace: Marketplace,
    rule: Rule,
    inventory: Inventory,
    bookings: Bookings,
    tally: Tally,
    customers: Customers,
    blank: Floats,
    cursor: Ints,
    first: int,
    first_row: int,
    last_row: int,
    until: float,
) -> None:
    """Play each row up to `until`, and depart if that is infinite.

    `cursor` holds the next customer, cancellation and allowance step. While the step is 0, sales are yet to open.
    At one instant the order is: allowance, review, arrival, cancellation.
    """
    for row in range(first_row, last_row):
        who, leaving, step = cursor[0], cursor[1], cursor[2]
        if step == 0:
            open_sales(marketplace, inventory, bookings)
            for cell in range(len(blank)):
                inventory.memory[cell] = blank[cell]
            who, leaving, step = customers.start[row], customers.cancel_start[row], 1
        end, profiled = customers.start[row + 1], first + row < PROFILED
        while True:
            next_step = marketplace.allowance.times[step] if step < len(marketplace.allowance.times) else math.inf
            next_cancel = customers.cancel_time[leaving] if leaving < customers.cancel_start[row + 1] else math.inf
            stop = min(until, next_step)
            while who < end and customers.time[who] < stop and customers.time[who] <= next_cancel:
                at = np.uint64(who)
                bought = wanted = (
                    UNKNOWN
                    if profiled
                    else obvious_choice(marketplace, rule, inventory, customers.wanted[at], customers.time[at])
                )
                if bought == UNKNOWN:
                    show(marketplace, rule, inventory, customers.segment[at], customers.time[at])
                    if profiled:
                        profile(marketplace, inventory, bookings, tally, customers, who)
                    bought, wanted = choose(marketplace, inventory, bookings, customers, who)
                settle(marketplace, inventory, bookings, tally, customers, row, who, bought, wanted)
                if bought >= 0:
                    note_sale(
                        rule, marketplace.network, inventory, bought, marketplace.known_as[customers.segment[at]], 1
                    )
                who += 1
            if next_cancel < stop:
                canceller = customers.canceller[leaving]
                freed = cancel(marketplace, inventory, bookings, tally, customers, row, canceller)
                if freed >= 0:
                    note_sale(
                        rule,
                        marketplace.network,
                        inventory,
                        freed,
                        marketplace.known_as[customers.segment[canceller]],
                        -1,
                    )
                leaving += 1
            elif next_step <= until and next_step < math.inf:
                reauthorise(marketplace, inventory, step)
                step += 1
            else:
                break
        cursor[0], cursor[1], cursor[2] = who, leaving, step
        if until == math.inf:
            depart(marketplace, inventory, bookings, tally, customers, row)
            cursor[2] = 0
