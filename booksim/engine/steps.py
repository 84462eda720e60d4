"""The steps of a replication, as kernels that both engines call: open, serve, cancel, re-authorise and depart."""

from typing import NamedTuple

import numpy as np

from booksim.control.rules import Rule, apply_rule, surely_open
from booksim.control.rules.inventory import LISTED_FARE, Desk
from booksim.engine import tally as count
from booksim.engine.customers.arrivals import NOTHING, UNKNOWN, Customers
from booksim.engine.customers.choosing import draw_reluctance, feel_prices, second_choice
from booksim.engine.sellers.seller import Stage
from booksim.engine.tally import TIME_BINS, Tally
from booksim.jit import inline
from booksim.model.arrays import Floats, Ints
from booksim.model.network import Network
from booksim.model.tastes import LOGIT

FIRST_CHOICE, BOUGHT_UP, BOUGHT_DOWN, ANOTHER_FLIGHT, LOST_TO_CLOSURE, NEVER_INTERESTED = range(6)
FLYING, CANCELLED, ABSENT, BUMPED = range(4)
CLOSING_PRICE = 2.0**42
"""In money units, about a thousand times the dearest fare. A seat price above it is not tallied."""


class Ledger(NamedTuple):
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
def open_sales(stage: Stage, desk: Desk, ledger: Ledger) -> None:
    """Put the desk as it is when sales open."""
    for product in range(len(desk.held)):
        desk.held[product], desk.full_legs[product], desk.price[product] = 0, 0, LISTED_FARE
    for leg in range(len(desk.seats)):
        desk.seats[leg], desk.seat_price[leg] = 1, -1.0
        change_seats(stage.network, desk, leg, stage.allowance.limits[0, leg] - 1)
    for shelf in range(len(ledger.last_shown)):
        ledger.last_shown[shelf] = -1


@inline
def change_seats(network: Network, desk: Desk, leg: int, change: int) -> None:
    """Add to a leg's seats, and keep track of which products that shuts or frees."""
    was_full = desk.seats[leg] <= 0
    desk.seats[leg] += change
    if was_full != (desk.seats[leg] <= 0):
        for use in range(network.user_start[leg], network.user_start[leg + 1]):
            desk.full_legs[network.users[use]] += -1 if was_full else 1


@inline
def reauthorise(stage: Stage, desk: Desk, step: int) -> None:
    """Move to the next row of the overbooking allowance."""
    for leg in range(len(desk.seats)):
        change_seats(
            stage.network, desk, leg, stage.allowance.limits[step, leg] - stage.allowance.limits[step - 1, leg]
        )


@inline
def show(stage: Stage, rule: Rule, desk: Desk, segment: int, time: float) -> None:
    """Flag what the rule offers in a shopper's market."""
    network, market = stage.network, stage.market[segment]
    for slot in range(network.member_start[market], network.member_start[market + 1]):
        product = network.members[slot]
        desk.work.offered[product] = (desk.full_legs[product] == 0) & (time < network.closes[product])
    apply_rule(rule, network, desk, market, stage.known_as[segment], time)


@inline
def _units(stage: Stage, money: float) -> int:
    return int(money * (1 / stage.money_unit) + 0.5)


@inline
def _price(stage: Stage, desk: Desk, product: int | np.uint64) -> float:
    price: float = desk.price[product] if desk.price[product] >= 0 else stage.fare[product]
    return price


@inline
def obvious_choice(stage: Stage, rule: Rule, desk: Desk, wanted: int, time: float) -> int:
    """What a customer buys, if that can be told without the whole offer: NOTHING, their first choice, or UNKNOWN."""
    if wanted < 0:
        return wanted
    product = np.uint64(wanted)
    sellable = (desk.full_legs[product] == 0) & (time < stage.network.closes[product])
    return wanted if sellable and surely_open(rule, stage.network, desk, wanted, -1, time) else UNKNOWN


@inline
def choose(stage: Stage, desk: Desk, ledger: Ledger, customers: Customers, who: int) -> tuple[int, int]:
    """What a customer buys among what is flagged, and what they wanted most. Either may be NOTHING."""
    tastes, reluctance, segment, wanted = stage.tastes, ledger.reluctance, customers.segment[who], customers.wanted[who]
    if wanted == NOTHING or (wanted >= 0 and desk.work.offered[wanted]):
        return wanted, wanted
    if wanted >= 0 and tastes.kind[segment] == LOGIT:
        return second_choice(tastes, segment, customers.key[who], desk.work.offered), wanted
    lowest = lowest_open = draw_reluctance(tastes, segment, customers.key[who], wanted, reluctance)
    if tastes.sensitivity[segment] > 0:
        feel_prices(tastes, segment, desk.price, stage.fare, reluctance)
    wanted = bought = NOTHING
    first = tastes.option_start[segment]
    for at in range(tastes.option_start[segment + 1] - first):
        product, value = tastes.product[first + at], reluctance[at]
        wanted = product if value < lowest else wanted
        lowest = min(value, lowest)
        value = value if desk.work.offered[product] else np.inf
        bought = product if value < lowest_open else bought
        lowest_open = min(value, lowest_open)
    return bought, wanted


@inline
def settle(
    stage: Stage,
    desk: Desk,
    ledger: Ledger,
    tally: Tally,
    customers: Customers,
    row: int,
    who: int,
    bought: int,
    wanted: int,
) -> int:
    """Book the sale if there is one, and return the customer's outcome."""
    network, segment = stage.network, np.uint64(customers.segment[np.uint64(who)])
    number, product = np.uint64(who - customers.start[row]), np.uint64(bought)
    ledger.bought[number] = bought
    outcome = LOST_TO_CLOSURE + (wanted < 0)
    if bought >= 0:
        price, outcome = _price(stage, desk, product), FIRST_CHOICE
        if bought != wanted:
            outcome = BOUGHT_UP + (price < _price(stage, desk, wanted))
            outcome = ANOTHER_FLIGHT if network.itinerary[product] != network.itinerary[wanted] else outcome
        ledger.paid[number], ledger.fate[number] = price, FLYING
        desk.held[product] += 1
        for entry in range(network.route_start[product], network.route_start[product + np.uint64(1)]):
            change_seats(network, desk, network.route[entry], -1)
        tally.totals[row, count.SALES] += price
        tally.product[product, count.BOOKED] += 1
        tally.product[product, count.TAKINGS] += _units(stage, price)
        tally.totals[row, count.BOOKINGS] += 1
        tally.segment[segment, count.SEGMENT_TAKINGS] += _units(stage, price)
        tally.pace[np.uint64(_time_bin(stage, customers.time[np.uint64(who)])), network.fare_class[product]] += 1
    tally.segment[segment, np.uint64(outcome)] += 1
    return outcome


@inline
def _time_bin(stage: Stage, time: float) -> int:
    return min(int(time * (TIME_BINS / stage.horizon)), TIME_BINS - 1)


@inline
def profile(stage: Stage, desk: Desk, ledger: Ledger, tally: Tally, customers: Customers, who: int) -> None:
    """Count which classes a shopper finds open, and at what seat prices."""
    network, segment = stage.network, customers.segment[who]
    market, period = stage.market[segment], _time_bin(stage, customers.time[who])
    tally.shoppers[stage.true_market[segment], period] += 1
    for slot in range(network.member_start[market], network.member_start[market + 1]):
        product = network.members[slot]
        shelf = stage.shelf[product]
        own = stage.product_market[product] == stage.true_market[segment]
        if own and desk.work.offered[product] and ledger.last_shown[shelf] != who:
            ledger.last_shown[shelf] = who
            tally.shown[shelf, period] += 1
    for slot in range(network.market_leg_start[market], network.market_leg_start[market + 1]):
        leg = network.market_legs[slot]
        if 0 <= desk.seat_price[leg] < CLOSING_PRICE * stage.money_unit and desk.seats[leg] > 0:
            tally.seat_prices[leg, period, 0] += _units(stage, desk.seat_price[leg])
            tally.seat_prices[leg, period, 1] += 1


@inline
def _give_back(stage: Stage, tally: Tally, product: int, segment: int, money: float) -> None:
    tally.product[product, count.TAKINGS] -= _units(stage, money)
    tally.segment[segment, count.SEGMENT_TAKINGS] -= _units(stage, money)


@inline
def cancel(stage: Stage, desk: Desk, ledger: Ledger, tally: Tally, customers: Customers, row: int, who: int) -> int:
    """Cancel a customer's booking. Return its product, or NOTHING if they made none."""
    number, segment = who - customers.start[row], customers.segment[who]
    product: int = ledger.bought[number]
    if product < 0:
        return product
    ledger.fate[number] = CANCELLED
    desk.held[product] -= 1
    for entry in range(stage.network.route_start[product], stage.network.route_start[product + 1]):
        change_seats(stage.network, desk, stage.network.route[entry], 1)
    refund = ledger.paid[number] * stage.refund[product]
    tally.totals[row, count.REFUNDS] += refund
    tally.totals[row, count.CANCELLATIONS] += 1
    tally.product[product, count.CANCELLED] += 1
    _give_back(stage, tally, product, segment, refund)
    return product


@inline
def depart(stage: Stage, desk: Desk, ledger: Ledger, tally: Tally, customers: Customers, row: int) -> None:
    """Board those who show up in order of booking. Whoever finds a leg full is denied the whole trip."""
    network, first, last = stage.network, customers.start[row], customers.start[row + 1]
    all_board = len(customers.absent) == 0
    for leg in range(len(desk.seats)):
        ledger.boarded[leg] = stage.allowance.limits[-1, leg] - desk.seats[leg]
        all_board &= ledger.boarded[leg] <= stage.capacity[leg]
    if not all_board:
        for leg in range(len(desk.seats)):
            ledger.boarded[leg] = 0
        for who in range(first, last):
            product = ledger.bought[who - first]
            if product < 0 or ledger.fate[who - first] == CANCELLED:
                continue
            route, room = network.route[network.route_start[product] : network.route_start[product + 1]], True
            for leg in route:
                room &= ledger.boarded[leg] < stage.capacity[leg]
            if len(customers.absent) and customers.absent[who]:
                ledger.fate[who - first] = ABSENT
                tally.totals[row, count.NO_SHOWS] += 1
                tally.product[product, count.ABSENT] += 1
                refund = ledger.paid[who - first] * stage.no_show_refund[product]
                tally.totals[row, count.REFUNDS] += refund
                _give_back(stage, tally, product, customers.segment[who], refund)
            elif room:
                for leg in route:
                    ledger.boarded[leg] += 1
            else:
                ledger.fate[who - first] = BUMPED
                tally.totals[row, count.DENIED] += 1
                tally.totals[row, count.DENIED_COST] += ledger.paid[who - first] + stage.denied_cost
                tally.product[product, count.BUMPED] += 1
                tally.segment[customers.segment[who], count.SEGMENT_BUMPED] += 1
                _give_back(stage, tally, product, customers.segment[who], ledger.paid[who - first])
    tally.totals[row, count.CUSTOMERS] = last - first
    for leg in range(len(desk.seats)):
        tally.totals[row, count.SEATS_SOLD] += ledger.boarded[leg]
        tally.totals[row, count.DISTANCE_SOLD] += ledger.boarded[leg] * stage.distance[leg]
        tally.leg[leg, 0] += ledger.boarded[leg]
        tally.leg[leg, 1] += ledger.boarded[leg] == stage.capacity[leg]
