"""All that the kernels read and write while one seller plays a range of replications."""

from typing import NamedTuple

import numpy as np

from booksim.control.rules import Inventory
from booksim.engine.customers.arrivals import Customers
from booksim.engine.sellers.desks import Addresses
from booksim.engine.sellers.seller import Marketplace, Seller
from booksim.engine.tally import Tally, new_tally
from booksim.model.arrays import Floats, Ints
from booksim.optimize.offer_sets.gains import workspace

FLYING, CANCELLED, ABSENT, DENIED, UPGRADED = range(5)
"""What becomes of a booking."""


class Bookings(NamedTuple):
    """The part of a replication's state that controllers never see. Customers are numbered within the replication."""

    bought: Ints
    """By customer: the product, or NOTHING."""
    paid: Floats
    fate: Ints
    """By customer: FLYING, CANCELLED, ABSENT, DENIED or UPGRADED."""
    boarded: Ints
    """By leg."""
    reluctance: Floats
    """Scratch, for the present customer's options."""
    last_shown: Ints
    """By market-and-class: the last customer who was counted as finding it open."""


class World(NamedTuple):
    """A replication is a row of `customers` and of the tally's totals. They take turns on the one inventory."""

    marketplace: Marketplace
    customers: Customers
    inventory: Inventory
    bookings: Bookings
    tally: Tally
    addresses: Addresses
    first_replication: int
    """The number, within the study, of row 0."""


def new_world(seller: Seller, customers: Customers, first_replication: int) -> World:
    """A world with room for any of the replications in `customers`."""
    marketplace = seller.marketplace
    legs = len(marketplace.distance)
    products = len(marketplace.fare)
    most_customers = int(np.diff(customers.start).max())
    most_options = int(np.diff(marketplace.preferences.tastes.option_start).max())
    inventory = Inventory(
        seats=np.zeros(legs, np.int64),
        held=np.zeros(products, np.int64),
        full_legs=np.zeros(products, np.int64),
        price=np.zeros(products),
        seat_price=np.zeros(legs),
        memory=np.zeros(0),
        work=workspace(seller.truth if seller.has_rivals else seller.problem),
        party=np.ones(1, np.int64),
    )
    bookings = Bookings(
        bought=np.zeros(most_customers, np.int64),
        paid=np.zeros(most_customers),
        fate=np.zeros(most_customers, np.int64),
        boarded=np.zeros(legs, np.int64),
        reluctance=np.zeros(most_options),
        last_shown=np.zeros(products, np.int64),
    )
    tally = new_tally(marketplace, first_replication, first_replication + customers.replications)
    addresses = Addresses(*np.zeros((len(Addresses._fields), len(seller.airlines)), np.int64))
    return World(marketplace, customers, inventory, bookings, tally, addresses, first_replication)
