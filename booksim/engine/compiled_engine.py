"""The compiled engine: the steps of the SimPy world in one loop, leaving it only for a controller's reviews."""

import math
from typing import Any

import numpy as np

from booksim.control.controller import overrides
from booksim.control.rules import Desk, Rule, note_sale
from booksim.engine.customers.arrivals import UNKNOWN, Customers
from booksim.engine.sellers.admission import blame_rule, blank_memory, prepared_rule
from booksim.engine.sellers.replication import Replication, new_desk
from booksim.engine.sellers.seller import Entrant, Stage
from booksim.engine.steps import (
    Ledger,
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


def play_compiled(entrant: Entrant, customers: Customers, seed: int, first: int) -> Tally:
    """Play the replications in `customers`, which are numbered from `first`."""
    stage, controller, rows = entrant.stage, entrant.controller, len(customers.start) - 1
    tally = new_tally(stage, first, first + rows)
    desk, ledger = new_desk(entrant, customers)
    cursor = np.zeros(3, np.int64)
    if controller.fixed_plan or not overrides(controller, "start", "review"):
        rule = prepared_rule(entrant)
        blank = blank_memory(entrant, rule)
        _advance(
            entrant,
            rule,
            desk._replace(memory=blank.copy()),
            ledger,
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
        run = Replication(entrant, seed, first + row, desk, ledger)
        cursor[:] = customers.start[row], customers.cancel_start[row], 1
        while True:
            until = run.reviews[0] if run.reviews else math.inf
            _advance(
                entrant,
                run.rule,
                run.desk,
                ledger,
                tally,
                customers,
                run.desk.memory,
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


def compile_for(entrant: Entrant, customers: Customers) -> None:
    """Compile the loop for the controller's rule, or load it from disk, without running any of the controller."""
    rule, (desk, ledger) = prepared_rule(entrant), new_desk(entrant, customers)
    world = desk, ledger, new_tally(entrant.stage, 0, 1), customers
    _advance(entrant, rule, *world, desk.memory, np.zeros(3, np.int64), 0, 0, 0, 0.0)  # over no rows


def _advance(entrant: Entrant, rule: Rule, *rest: Any) -> None:
    try:
        bind(_play, rule, entrant.stage, rule, *rest)(entrant.stage, rule, *rest)
    except Exception as error:
        blame_rule(entrant, rule, error)
        raise


@kernel
def _play(
    stage: Stage,
    rule: Rule,
    desk: Desk,
    ledger: Ledger,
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
            open_sales(stage, desk, ledger)
            for cell in range(len(blank)):
                desk.memory[cell] = blank[cell]
            who, leaving, step = customers.start[row], customers.cancel_start[row], 1
        end, profiled = customers.start[row + 1], first + row < PROFILED
        while True:
            next_step = stage.allowance.times[step] if step < len(stage.allowance.times) else math.inf
            next_cancel = customers.cancel_time[leaving] if leaving < customers.cancel_start[row + 1] else math.inf
            stop = min(until, next_step)
            while who < end and customers.time[who] < stop and customers.time[who] <= next_cancel:
                at = np.uint64(who)
                bought = wanted = (
                    UNKNOWN if profiled else obvious_choice(stage, rule, desk, customers.wanted[at], customers.time[at])
                )
                if bought == UNKNOWN:
                    show(stage, rule, desk, customers.segment[at], customers.time[at])
                    if profiled:
                        profile(stage, desk, ledger, tally, customers, who)
                    bought, wanted = choose(stage, desk, ledger, customers, who)
                settle(stage, desk, ledger, tally, customers, row, who, bought, wanted)
                if bought >= 0:
                    note_sale(rule, stage.network, desk, bought, stage.known_as[customers.segment[at]], 1)
                who += 1
            if next_cancel < stop:
                canceller = customers.canceller[leaving]
                freed = cancel(stage, desk, ledger, tally, customers, row, canceller)
                if freed >= 0:
                    note_sale(rule, stage.network, desk, freed, stage.known_as[customers.segment[canceller]], -1)
                leaving += 1
            elif next_step <= until and next_step < math.inf:
                reauthorise(stage, desk, step)
                step += 1
            else:
                break
        cursor[0], cursor[1], cursor[2] = who, leaving, step
        if until == math.inf:
            depart(stage, desk, ledger, tally, customers, row)
            cursor[2] = 0
