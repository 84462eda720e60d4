"""What becomes of bookings: cancellation, and at departure no-shows, boarding, upgrades and denied boarding.

A party shares one fate.
"""

from booksim.engine import tally as column
from booksim.engine import totals as total
from booksim.engine.customers.arrivals import party_of
from booksim.engine.sellers.seller import Marketplace
from booksim.engine.steps.seats import change_seats
from booksim.engine.tally import Tally, money_units
from booksim.engine.world import ABSENT, CANCELLED, DENIED, UPGRADED, World
from booksim.jit import inline, routine, view
from booksim.model.arrays import Ints
from booksim.model.cabins import NO_CABIN
from booksim.model.network import legs_of_product
from booksim.model.supply import Boarding


@inline
def _give_back(marketplace: Marketplace, tally: Tally, product: int, segment: int, each: float, party: int) -> None:
    units = money_units(marketplace, each) * party
    tally.product[product, column.PRODUCT_TAKINGS] -= units
    if marketplace.product_totals[product] == 0:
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
    party = party_of(world.customers, who)
    world.bookings.fate[number] = CANCELLED
    world.inventory.held[product] -= party
    for leg in legs_of_product(marketplace.network, product):
        change_seats(marketplace.network, world.inventory, leg, party)
    refund = world.bookings.paid[number] * marketplace.refund[product]
    carrier = marketplace.product_totals[product]
    tally.totals[row, carrier + total.REFUNDS] += refund * party
    tally.totals[row, carrier + total.CANCELLATIONS] += party
    tally.product[product, column.PRODUCT_CANCELLATIONS] += party
    _give_back(marketplace, tally, product, world.customers.segment[who], refund, party)
    return product


@routine
def depart(world: World, row: int) -> None:
    """Board the passengers, and count the seats that are flown."""
    marketplace = world.marketplace
    customers = world.customers
    tally = world.tally
    seats = marketplace.boarding.seats
    boarded = world.bookings.boarded
    all_board = len(customers.absent) == 0 and marketplace.boarding.is_sold_as_flown
    for leg in range(len(boarded)):
        boarded[leg] = marketplace.allowance.limits[-1, leg] - world.inventory.seats[leg]
        all_board &= boarded[leg] <= seats[leg]
    if not all_board and not _board_in_turn(world, row):
        _upgrade_or_deny(world, row)

    tally.totals[row, total.CUSTOMERS] = customers.start[row + 1] - customers.start[row]
    for who in range(customers.start[row], customers.start[row + 1] if len(customers.party) else 0):
        tally.totals[row, total.CUSTOMERS] += customers.party[who] - 1
    for leg in range(len(boarded)):
        carrier = marketplace.leg_totals[leg]
        tally.totals[row, carrier + total.SEATS_SOLD] += boarded[leg]
        tally.totals[row, carrier + total.DISTANCE_SOLD] += boarded[leg] * marketplace.distance[leg]
        tally.leg[leg, column.SEATS_FLOWN] += boarded[leg]
        if boarded[leg] == seats[leg]:
            tally.leg[leg, column.LEFT_FULL] += 1


@view
def _cabins_of(boarding: Boarding, product: int) -> Ints:
    return boarding.route[boarding.route_start[product] : boarding.route_start[product + 1]]


@inline
def _board_in_turn(world: World, row: int) -> bool:
    """Seat those who show up in their own cabins, in order of booking. Return whether all of them fit.

    Whoever finds a cabin too full on any leg is marked DENIED, for now.
    """
    marketplace = world.marketplace
    boarding = marketplace.boarding
    customers = world.customers
    bookings = world.bookings
    tally = world.tally
    all_fit = True
    for leg in range(len(bookings.boarded)):
        bookings.boarded[leg] = 0
    for who in range(customers.start[row], customers.start[row + 1]):
        number = who - customers.start[row]
        product = bookings.bought[number]
        if product < 0 or bookings.fate[number] == CANCELLED:
            continue
        party = party_of(customers, who)
        has_room = True
        for cabin in _cabins_of(boarding, product):
            has_room &= bookings.boarded[cabin] + party <= boarding.seats[cabin]
        if len(customers.absent) > 0 and customers.absent[who]:
            refund = bookings.paid[number] * marketplace.no_show_refund[product]
            carrier = marketplace.product_totals[product]
            bookings.fate[number] = ABSENT
            tally.totals[row, carrier + total.NO_SHOWS] += party
            tally.totals[row, carrier + total.REFUNDS] += refund * party
            tally.product[product, column.PRODUCT_NO_SHOWS] += party
            _give_back(marketplace, tally, product, customers.segment[who], refund, party)
        elif has_room:
            for cabin in _cabins_of(boarding, product):
                bookings.boarded[cabin] += party
        else:
            bookings.fate[number] = DENIED
            all_fit = False
    return all_fit


@inline
def _upgrade_or_deny(world: World, row: int) -> None:
    """Give those who did not fit the empty seats of their own and better cabins, or else deny them the whole trip."""
    marketplace = world.marketplace
    boarding = marketplace.boarding
    customers = world.customers
    bookings = world.bookings
    tally = world.tally
    for who in range(customers.start[row], customers.start[row + 1]):
        number = who - customers.start[row]
        product = bookings.bought[number]
        if product < 0 or bookings.fate[number] != DENIED:
            continue
        party = party_of(customers, who)
        carrier = marketplace.product_totals[product]
        has_room = True
        for cabin in _cabins_of(boarding, product):
            has_room &= _empty_seats_from(boarding, bookings.boarded, cabin) >= party
        if has_room:
            upgraded = 0
            for cabin in _cabins_of(boarding, product):
                upgraded = max(upgraded, _seat_from(boarding, bookings.boarded, tally, cabin, party))
            bookings.fate[number] = UPGRADED
            tally.totals[row, carrier + total.UPGRADES] += upgraded
            continue
        paid = bookings.paid[number]
        tally.totals[row, carrier + total.DENIED_BOARDINGS] += party
        tally.totals[row, carrier + total.DENIED_COST] += (paid + marketplace.denied_cost) * party
        tally.product[product, column.PRODUCT_DENIED] += party
        if carrier == 0:
            tally.segment[customers.segment[who], column.SEGMENT_DENIED] += party
        _give_back(marketplace, tally, product, customers.segment[who], paid, party)


@inline
def _empty_seats_from(boarding: Boarding, boarded: Ints, cabin: int) -> int:
    """In a cabin and all better ones."""
    empty = 0
    while cabin != NO_CABIN:
        empty += boarding.seats[cabin] - boarded[cabin]
        cabin = boarding.better[cabin]
    return empty


@inline
def _seat_from(boarding: Boarding, boarded: Ints, tally: Tally, own_cabin: int, party: int) -> int:
    """Seat a party in its cabin and the nearest better ones, which have room for it. Return how many are upgraded."""
    upgraded = 0
    cabin = own_cabin
    while party > 0:
        seated = min(party, boarding.seats[cabin] - boarded[cabin])
        boarded[cabin] += seated
        party -= seated
        if cabin != own_cabin:
            upgraded += seated
            tally.leg[cabin, column.UPGRADED_INTO] += seated
        cabin = boarding.better[cabin]
    return upgraded
