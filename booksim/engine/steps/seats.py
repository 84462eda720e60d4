"""Opening sales, and changing the seats that are left."""

from booksim.control.rules.inventory import LISTED_FARE, NO_SEAT_PRICE, Inventory
from booksim.engine.sellers.seller import Marketplace
from booksim.engine.world import Bookings
from booksim.jit import inline
from booksim.model.network import Network, products_of_leg

NOBODY = -1


@inline
def open_sales(marketplace: Marketplace, inventory: Inventory, bookings: Bookings) -> None:
    """Put the inventory as it is when sales open."""
    for product in range(len(inventory.held)):
        inventory.held[product] = 0
        inventory.full_legs[product] = 0
        inventory.price[product] = LISTED_FARE
    for leg in range(len(inventory.seats)):
        inventory.seat_price[leg] = NO_SEAT_PRICE
        inventory.seats[leg] = 1  # so that a leg without seats is seen to become full
        change_seats(marketplace.network, inventory, leg, marketplace.allowance.limits[0, leg] - 1)
    for market_class in range(len(bookings.last_shown)):
        bookings.last_shown[market_class] = NOBODY


@inline
def change_seats(network: Network, inventory: Inventory, leg: int, change: int) -> None:
    """Add to a leg's seats, and keep track of which products that shuts or frees."""
    was_full = inventory.seats[leg] <= 0
    inventory.seats[leg] += change
    is_full = inventory.seats[leg] <= 0
    if is_full != was_full:
        for product in products_of_leg(network, leg):
            inventory.full_legs[product] += 1 if is_full else -1


@inline
def lower_allowance(marketplace: Marketplace, inventory: Inventory, step: int) -> None:
    """Move to this row of the overbooking allowance, from the one before."""
    limits = marketplace.allowance.limits
    for leg in range(len(inventory.seats)):
        change_seats(marketplace.network, inventory, leg, limits[step, leg] - limits[step - 1, leg])
