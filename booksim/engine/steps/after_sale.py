"""What becomes of bookings: cancellation, and at departure no-shows, boarding and denied boarding."""

from booksim.engine import tally as column
from booksim.engine.steps.seats import change_seats
from booksim.engine.tally import Tally, money_units
from booksim.engine.world import ABSENT, CANCELLED, DENIED, World
from booksim.jit import inline
from booksim.model.network import legs_of_product


@inline
def _give_back(tally: Tally, product: int, segment: int, units: int) -> None:
    tally.product[product, column.PRODUCT_TAKINGS] -= units
    tally.segment[segment, column.SEGMENT_TAKINGS] -= units


@inline
def cancel(world: World, row: int, who: int) -> int:
    """Cancel a customer's booking. Return its product, or NOTHING if they made none."""
    marketplace = world.marketplace
    tally = world.tally
    number = who - world.customers.start[row]
    product: int = world.bookings.bought[number]
    if product < 0:
        return product
    world.bookings.fate[number] = CANCELLED
    world.inventory.held[product] -= 1
    for leg in legs_of_product(marketplace.network, product):
        change_seats(marketplace.network, world.inventory, leg, 1)
    refund = world.bookings.paid[number] * marketplace.refund[product]
    tally.totals[row, column.REFUNDS] += refund
    tally.totals[row, column.CANCELLATIONS] += 1
    tally.product[product, column.PRODUCT_CANCELLATIONS] += 1
    _give_back(tally, product, world.customers.segment[who], money_units(marketplace.money_unit, refund))
    return product


@inline
def depart(world: World, row: int) -> None:
    """Board the passengers, and count the seats that are flown."""
    marketplace = world.marketplace
    tally = world.tally
    boarded = world.bookings.boarded
    all_board = len(world.customers.absent) == 0
    for leg in range(len(boarded)):
        boarded[leg] = marketplace.allowance.limits[-1, leg] - world.inventory.seats[leg]
        all_board &= boarded[leg] <= marketplace.capacity[leg]
    if not all_board:
        _board_in_turn(world, row)
    tally.totals[row, column.CUSTOMERS] = world.customers.start[row + 1] - world.customers.start[row]
    for leg in range(len(boarded)):
        tally.totals[row, column.SEATS_SOLD] += boarded[leg]
        tally.totals[row, column.DISTANCE_SOLD] += boarded[leg] * marketplace.distance[leg]
        tally.leg[leg, column.SEATS_FLOWN] += boarded[leg]
        if boarded[leg] == marketplace.capacity[leg]:
            tally.leg[leg, column.LEFT_FULL] += 1


@inline
def _board_in_turn(world: World, row: int) -> None:
    """Board those who show up in order of booking. Whoever finds a leg full is denied the whole trip."""
    marketplace = world.marketplace
    customers = world.customers
    bookings = world.bookings
    tally = world.tally
    for leg in range(len(bookings.boarded)):
        bookings.boarded[leg] = 0
    for who in range(customers.start[row], customers.start[row + 1]):
        number = who - customers.start[row]
        product = bookings.bought[number]
        if product < 0 or bookings.fate[number] == CANCELLED:
            continue
        segment = customers.segment[who]
        paid = bookings.paid[number]
        route = legs_of_product(marketplace.network, product)
        has_room = True
        for leg in route:
            has_room &= bookings.boarded[leg] < marketplace.capacity[leg]
        if len(customers.absent) > 0 and customers.absent[who]:
            refund = paid * marketplace.no_show_refund[product]
            bookings.fate[number] = ABSENT
            tally.totals[row, column.NO_SHOWS] += 1
            tally.totals[row, column.REFUNDS] += refund
            tally.product[product, column.PRODUCT_NO_SHOWS] += 1
            _give_back(tally, product, segment, money_units(marketplace.money_unit, refund))
        elif has_room:
            for leg in route:
                bookings.boarded[leg] += 1
        else:
            bookings.fate[number] = DENIED
            tally.totals[row, column.DENIED_BOARDINGS] += 1
            tally.totals[row, column.DENIED_COST] += paid + marketplace.denied_cost
            tally.product[product, column.PRODUCT_DENIED] += 1
            tally.segment[segment, column.SEGMENT_DENIED] += 1
            _give_back(tally, product, segment, money_units(marketplace.money_unit, paid))
