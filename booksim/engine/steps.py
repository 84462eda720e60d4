"""The steps of a replication, as kernels that both engines call: open, serve, cancel, re-authorise and depart."""

from typing import NamedTuple

import numpy as np

from booksim.control.rules import Rule, apply_rule, surely_open
from booksim.control.rules.inventory import LISTED_FARE, Inventory
from booksim.engine import tally as count
from booksim.engine.customers.arrivals import NOTHING, UNKNOWN, Customers
from booksim.engine.customers.choosing import draw_reluctance, feel_prices, second_choice
from booksim.engine.sellers.seller import Marketplace
from booksim.engine.tally import TIME_BINS, Tally
from booksim.jit import inline
from booksim.model.arrays import Floats, Ints
from booksim.model.network import Network
from booksim.model.tastes import LOGIT

FIRST_CHOICE, BOUGHT_UP, BOUGHT_DOWN, ANOTHER_FLIGHT, LOST_TO_CLOSURE, NEVER_INTERESTED = range(6)
FLYING, CANCELLED, ABSENT, BUMPED = range(4)
CLOSING_PRICE = 2.0**42
"""In money units, about a thousand times the dearest fare. A seat price above it is not tallied."""


class Bookings(NamedTuple):
    """The part of a replication's state that controllers never see. Customers are numbered within the replication."""

    bought: Ints
    """By customer: the product, or -1."""
    paid: Floats
    fate: Ints
    reluctance: Floats
    boarded: Ints
    last_shown: Ints
    """By market-and-class: the last customer who was counted as finding it open."""


@inline
def open_sales(marketplace: Marketplace, inventory: Inventory, bookings: Bookings) -> None:
    """Put the inventory as it is when sales open."""
    for product in range(len(inventory.held)):
        inventory.held[product], inventory.full_legs[product], inventory.price[product] = 0, 0, LISTED_FARE
    for leg in range(len(inventory.seats)):
        inventory.seats[leg], inventory.seat_price[leg] = 1, -1.0
        change_seats(marketplace.network, inventory, leg, marketplace.allowance.limits[0, leg] - 1)
    for market_class in range(len(bookings.last_shown)):
        bookings.last_shown[market_class] = -1


@inline
def change_seats(network: Network, inventory: Inventory, leg: int, change: int) -> None:
    """Add to a leg's seats, and keep track of which products that shuts or frees."""
    was_full = inventory.seats[leg] <= 0
    inventory.seats[leg] += change
    if was_full != (inventory.seats[leg] <= 0):
        for use in range(network.user_start[leg], network.user_start[leg + 1]):
            inventory.full_legs[network.users[use]] += -1 if was_full else 1


@inline
def reauthorise(marketplace: Marketplace, inventory: Inventory, step: int) -> None:
    """Move to the next row of the overbooking allowance."""
    for leg in range(len(inventory.seats)):
        change_seats(
            marketplace.network,
            inventory,
            leg,
            marketplace.allowance.limits[step, leg] - marketplace.allowance.limits[step - 1, leg],
        )


@inline
def show(marketplace: Marketplace, rule: Rule, inventory: Inventory, segment: int, time: float) -> None:
    """Flag what the rule offers in a shopper's market."""
    network, market = marketplace.network, marketplace.market[segment]
    for slot in range(network.member_start[market], network.member_start[market + 1]):
        product = network.members[slot]
        inventory.work.offered[product] = (inventory.full_legs[product] == 0) & (time < network.closes[product])
    apply_rule(rule, network, inventory, market, marketplace.known_as[segment], time)


@inline
def _units(marketplace: Marketplace, money: float) -> int:
    return int(money * (1 / marketplace.money_unit) + 0.5)


@inline
def _price(marketplace: Marketplace, inventory: Inventory, product: int | np.uint64) -> float:
    price: float = inventory.price[product] if inventory.price[product] >= 0 else marketplace.fare[product]
    return price


@inline
def obvious_choice(marketplace: Marketplace, rule: Rule, inventory: Inventory, wanted: int, time: float) -> int:
    """What a customer buys, if that can be told without the whole offer: NOTHING, their first choice, or UNKNOWN."""
    if wanted < 0:
        return wanted
    product = np.uint64(wanted)
    sellable = (inventory.full_legs[product] == 0) & (time < marketplace.network.closes[product])
    return wanted if sellable and surely_open(rule, marketplace.network, inventory, wanted, -1, time) else UNKNOWN


@inline
def choose(
    marketplace: Marketplace, inventory: Inventory, bookings: Bookings, customers: Customers, who: int
) -> tuple[int, int]:
    """What a customer buys among what is flagged, and what they wanted most. Either may be NOTHING."""
    tastes, reluctance, segment, wanted = (
        marketplace.tastes,
        bookings.reluctance,
        customers.segment[who],
        customers.wanted[who],
    )
    if wanted == NOTHING or (wanted >= 0 and inventory.work.offered[wanted]):
        return wanted, wanted
    if wanted >= 0 and tastes.kind[segment] == LOGIT:
        return second_choice(tastes, segment, customers.key[who], inventory.work.offered), wanted
    lowest = lowest_open = draw_reluctance(tastes, segment, customers.key[who], wanted, reluctance)
    if tastes.sensitivity[segment] > 0:
        feel_prices(tastes, segment, inventory.price, marketplace.fare, reluctance)
    wanted = bought = NOTHING
    first = tastes.option_start[segment]
    for at in range(tastes.option_start[segment + 1] - first):
        product, value = tastes.product[first + at], reluctance[at]
        wanted = product if value < lowest else wanted
        lowest = min(value, lowest)
        value = value if inventory.work.offered[product] else np.inf
        bought = product if value < lowest_open else bought
        lowest_open = min(value, lowest_open)
    return bought, wanted


@inline
def settle(
    marketplace: Marketplace,
    inventory: Inventory,
    bookings: Bookings,
    tally: Tally,
    customers: Customers,
    row: int,
    who: int,
    bought: int,
    wanted: int,
) -> int:
    """Book the sale if there is one, and return the customer's outcome."""
    network, segment = marketplace.network, np.uint64(customers.segment[np.uint64(who)])
    number, product = np.uint64(who - customers.start[row]), np.uint64(bought)
    bookings.bought[number] = bought
    outcome = LOST_TO_CLOSURE + (wanted < 0)
    if bought >= 0:
        price, outcome = _price(marketplace, inventory, product), FIRST_CHOICE
        if bought != wanted:
            outcome = BOUGHT_UP + (price < _price(marketplace, inventory, wanted))
            outcome = ANOTHER_FLIGHT if network.itinerary[product] != network.itinerary[wanted] else outcome
        bookings.paid[number], bookings.fate[number] = price, FLYING
        inventory.held[product] += 1
        for entry in range(network.route_start[product], network.route_start[product + np.uint64(1)]):
            change_seats(network, inventory, network.route[entry], -1)
        tally.totals[row, count.SALES] += price
        tally.product[product, count.BOOKED] += 1
        tally.product[product, count.TAKINGS] += _units(marketplace, price)
        tally.totals[row, count.BOOKINGS] += 1
        tally.segment[segment, count.SEGMENT_TAKINGS] += _units(marketplace, price)
        tally.pace[np.uint64(_time_bin(marketplace, customers.time[np.uint64(who)])), network.fare_class[product]] += 1
    tally.segment[segment, np.uint64(outcome)] += 1
    return outcome


@inline
def _time_bin(marketplace: Marketplace, time: float) -> int:
    return min(int(time * (TIME_BINS / marketplace.horizon)), TIME_BINS - 1)


@inline
def profile(
    marketplace: Marketplace, inventory: Inventory, bookings: Bookings, tally: Tally, customers: Customers, who: int
) -> None:
    """Count which classes a shopper finds open, and at what seat prices."""
    network, segment = marketplace.network, customers.segment[who]
    market, period = marketplace.market[segment], _time_bin(marketplace, customers.time[who])
    tally.shoppers[marketplace.true_market[segment], period] += 1
    for slot in range(network.member_start[market], network.member_start[market + 1]):
        product = network.members[slot]
        market_class = marketplace.market_class[product]
        own = marketplace.product_market[product] == marketplace.true_market[segment]
        if own and inventory.work.offered[product] and bookings.last_shown[market_class] != who:
            bookings.last_shown[market_class] = who
            tally.shown[market_class, period] += 1
    for slot in range(network.market_leg_start[market], network.market_leg_start[market + 1]):
        leg = network.market_legs[slot]
        if 0 <= inventory.seat_price[leg] < CLOSING_PRICE * marketplace.money_unit and inventory.seats[leg] > 0:
            tally.seat_prices[leg, period, 0] += _units(marketplace, inventory.seat_price[leg])
            tally.seat_prices[leg, period, 1] += 1


@inline
def _give_back(marketplace: Marketplace, tally: Tally, product: int, segment: int, money: float) -> None:
    tally.product[product, count.TAKINGS] -= _units(marketplace, money)
    tally.segment[segment, count.SEGMENT_TAKINGS] -= _units(marketplace, money)


@inline
def cancel(
    marketplace: Marketplace,
    inventory: Inventory,
    bookings: Bookings,
    tally: Tally,
    customers: Customers,
    row: int,
    who: int,
) -> int:
    """Cancel a customer's booking. Return its product, or NOTHING if they made none."""
    number, segment = who - customers.start[row], customers.segment[who]
    product: int = bookings.bought[number]
    if product < 0:
        return product
    bookings.fate[number] = CANCELLED
    inventory.held[product] -= 1
    for entry in range(marketplace.network.route_start[product], marketplace.network.route_start[product + 1]):
        change_seats(marketplace.network, inventory, marketplace.network.route[entry], 1)
    refund = bookings.paid[number] * marketplace.refund[product]
    tally.totals[row, count.REFUNDS] += refund
    tally.totals[row, count.CANCELLATIONS] += 1
    tally.product[product, count.CANCELLED] += 1
    _give_back(marketplace, tally, product, segment, refund)
    return product


@inline
def depart(
    marketplace: Marketplace, inventory: Inventory, bookings: Bookings, tally: Tally, customers: Customers, row: int
) -> None:
    """Board those who show up in order of booking. Whoever finds a leg full is denied the whole trip."""
    network, first, last = marketplace.network, customers.start[row], customers.start[row + 1]
    all_board = len(customers.absent) == 0
    for leg in range(len(inventory.seats)):
        bookings.boarded[leg] = marketplace.allowance.limits[-1, leg] - inventory.seats[leg]
        all_board &= bookings.boarded[leg] <= marketplace.capacity[leg]
    if not all_board:
        for leg in range(len(inventory.seats)):
            bookings.boarded[leg] = 0
        for who in range(first, last):
            product = bookings.bought[who - first]
            if product < 0 or bookings.fate[who - first] == CANCELLED:
                continue
            route, room = network.route[network.route_start[product] : network.route_start[product + 1]], True
            for leg in route:
                room &= bookings.boarded[leg] < marketplace.capacity[leg]
            if len(customers.absent) and customers.absent[who]:
                bookings.fate[who - first] = ABSENT
                tally.totals[row, count.NO_SHOWS] += 1
                tally.product[product, count.ABSENT] += 1
                refund = bookings.paid[who - first] * marketplace.no_show_refund[product]
                tally.totals[row, count.REFUNDS] += refund
                _give_back(marketplace, tally, product, customers.segment[who], refund)
            elif room:
                for leg in route:
                    bookings.boarded[leg] += 1
            else:
                bookings.fate[who - first] = BUMPED
                tally.totals[row, count.DENIED] += 1
                tally.totals[row, count.DENIED_COST] += bookings.paid[who - first] + marketplace.denied_cost
                tally.product[product, count.BUMPED] += 1
                tally.segment[customers.segment[who], count.SEGMENT_BUMPED] += 1
                _give_back(marketplace, tally, product, customers.segment[who], bookings.paid[who - first])
    tally.totals[row, count.CUSTOMERS] = last - first
    for leg in range(len(inventory.seats)):
        tally.totals[row, count.SEATS_SOLD] += bookings.boarded[leg]
        tally.totals[row, count.DISTANCE_SOLD] += bookings.boarded[leg] * marketplace.distance[leg]
        tally.leg[leg, 0] += bookings.boarded[leg]
        tally.leg[leg, 1] += bookings.boarded[leg] == marketplace.capacity[leg]
