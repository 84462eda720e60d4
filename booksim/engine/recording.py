"""Play one departure, and keep the record that its airlines would have: what was open, and what was booked."""

import math

import numpy as np

from booksim.engine.compiled_engine import play_rows_compiled
from booksim.engine.customers.arrivals import Customers
from booksim.engine.sellers.seller import Seller
from booksim.engine.simpy_engine import play_rows_simpy
from booksim.engine.steps.looks import CHANGES_SEEN, NO_SHOPPER, UNSEEN, Ledger
from booksim.engine.tally import Tally
from booksim.engine.world import ABSENT, CANCELLED, World, new_world
from booksim.learning.sales import CLOSED, Booked, Changes, Sales
from booksim.model.arrays import Floats
from booksim.model.population import STRANDED

CHANGES_A_PRODUCT, CHANGES_A_CUSTOMER = 16, 4
"""The ledger's room. In the rare case that more changes come, the departure is played again with room for all."""


def look_times(seller: Seller, times: Floats) -> Floats:
    """A grid for `record_departure`: `times`, and each moment at which an airline is known to change what is open.

    Those moments are the deadlines, the controllers' reviews and the steps of the overbooking allowance. Each has a
    look just before it too, so that its changes are dated exactly.
    """
    truth = seller.truth
    reviews = [airline.controller.review_times for airline in seller.airlines]
    moments = np.concatenate([truth.network.closes, seller.marketplace.allowance.times, *reviews, [truth.horizon]])
    if truth.per_period:
        grid = np.ceil(np.concatenate([times, moments, moments - 1]))
    else:
        grid = np.concatenate([times, moments, np.nextafter(moments, -math.inf)])
    return np.unique(np.append(grid[(grid > 0) & (grid < truth.horizon)], 0.0))


def record_departure(
    seller: Seller, engine: str, customers: Customers, row: int, seed: int, number: int, grid: Floats
) -> tuple[Tally, Sales]:
    """Play one row of `customers` as replication `number`, with the results that it has without a record.

    Args:
        engine: "compiled" or "simpy". Both give the same record.
        grid: From `look_times`: when to look at every market. A market is also looked at around each of its sales.

    Returns:
        The tally of this one replication, and the sales of all carriers by the true problem's product numbers.

    Raises:
        ControllerError: If a controller fails.
    """
    own_row = slice(row, row + 2)
    customers = customers._replace(start=customers.start[own_row], cancel_start=customers.cancel_start[own_row])
    play = play_rows_simpy if engine == "simpy" else play_rows_compiled
    people = customers.start[1] - customers.start[0]
    room = CHANGES_A_PRODUCT * len(seller.marketplace.fare) + CHANGES_A_CUSTOMER * people
    while True:
        world = new_world(seller, customers, number)
        ledger = _new_ledger(seller, grid, room)
        play(seller, world, seed, ledger)
        seen = ledger.counts[CHANGES_SEEN]
        if seen <= room:
            break
        room = 2 * seen
    changes = Changes._make(column[:seen].copy() for column in ledger.changes)
    return world.tally, Sales(changes, _booked(world), ledger.horizon, seller.truth.per_period)


def _new_ledger(seller: Seller, grid: Floats, room: int) -> Ledger:
    marketplace = seller.marketplace
    markets = len(marketplace.network.member_start) - 1
    segments = np.flatnonzero(marketplace.market != STRANDED)[::-1]  # so that a market is left with its first
    shopper = np.full(markets, NO_SHOPPER)
    shopper[marketplace.market[segments]] = segments
    is_answered = np.zeros(len(marketplace.fare), np.bool_)
    for airline in seller.airlines:
        is_answered[airline.carrier.products] = airline.answers_shoppers
    return Ledger(
        grid=np.append(grid, math.inf),
        shopper=shopper,
        fare=marketplace.fare,
        is_answered=is_answered,
        horizon=marketplace.horizon,
        period=1.0 if seller.truth.per_period else 0.0,
        looked_at=np.zeros(markets),
        asking=np.where(is_answered, UNSEEN, CLOSED),
        changes=Changes(product=np.empty(room, np.int64), time=np.empty(room), price=np.empty(room)),
        counts=np.zeros(CHANGES_SEEN + 1, np.int64),
    )


def _booked(world: World) -> Booked:
    """Of a world of one replication, after its departure."""
    customers = world.customers
    bookings = world.bookings
    first = customers.start[0]
    buyers = np.flatnonzero(bookings.bought >= 0)
    fate = bookings.fate[buyers]
    leaving = slice(*customers.cancel_start)
    cancel_time = np.full(len(bookings.bought), math.inf)
    cancel_time[customers.canceller[leaving] - first] = customers.cancel_time[leaving]
    return Booked(
        product=bookings.bought[buyers],
        time=customers.time[first + buyers],
        price=bookings.paid[buyers],
        party=customers.party[first + buyers] if len(customers.party) else np.ones(len(buyers), np.int64),
        cancelled_at=np.where(fate == CANCELLED, cancel_time[buyers], math.inf),
        is_no_show=fate == ABSENT,
    )
