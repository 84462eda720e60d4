"""Ask the airlines' rules. Products have their true numbers here, and segments those of the population."""

import numpy as np

from booksim.engine.sellers.airline import HIDDEN
from booksim.engine.sellers.desks import ABSENT, ALWAYS
from booksim.engine.world import World
from booksim.jit import call_at, inline
from booksim.model.population import STRANDED


@inline
def ask_for_offers(world: World, segment: int, time: float) -> None:
    """Have each airline flag what it offers to a shopper. The market that it plans on may hold more than theirs."""
    marketplace = world.marketplace
    shopper = np.uint64(segment)
    for airline in range(len(world.addresses.desk)):
        market = marketplace.own_market[shopper, airline]
        if market != STRANDED:
            known_as = marketplace.known_as[shopper, airline]
            call_at(world.addresses.offer[airline], world.addresses.desk[airline], market, known_as, time)


@inline
def is_surely_open(world: World, product: int, time: float) -> bool:
    """Whether a product's rule says, without making its whole offer, that it is open to a party of one."""
    airline = world.marketplace.product_airline[np.uint64(product)]
    allows = world.addresses.allows[airline]
    if allows <= ALWAYS:
        return bool(allows == ALWAYS)
    own = product - world.marketplace.first_product[airline]
    return bool(call_at(allows, world.addresses.desk[airline], own, HIDDEN, time))


@inline
def tell_of_sale(world: World, product: int, segment: int, change: int) -> None:
    """Tell a product's rule of a booking or a cancellation: the party's size, or minus that."""
    marketplace = world.marketplace
    airline = marketplace.product_airline[np.uint64(product)]
    sold = world.addresses.sold[airline]
    if sold != ABSENT:
        own = product - marketplace.first_product[airline]
        call_at(sold, world.addresses.desk[airline], own, marketplace.known_as[segment, airline], float(change))
