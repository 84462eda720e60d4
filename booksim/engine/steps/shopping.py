"""One customer's visit: they are shown what is open, they choose, and the sale is booked.

`who` is a place in `customers`. On the busiest paths an index is made unsigned first, which spares Numba's test for
a negative one at every use.
"""

import math
from typing import NamedTuple

import numpy as np

from booksim.control.events import (
    ANOTHER_FLIGHT,
    BOUGHT_DOWN,
    BOUGHT_UP,
    FIRST_CHOICE,
    FLEW_WITH_RIVAL,
    LOST_TO_CLOSURE,
    LOST_TO_FARE_RULE,
    NEVER_INTERESTED,
)
from booksim.control.rules.inventory import Inventory, is_on_sale
from booksim.engine import tally as column
from booksim.engine import totals as total
from booksim.engine.customers.arrivals import Customers, party_of
from booksim.engine.customers.choosing import Prices, draw_reluctance, second_choices
from booksim.engine.customers.odds import NOTHING, UNKNOWN
from booksim.engine.sellers.seller import Marketplace
from booksim.engine.steps.asking import ask_for_offers, is_surely_open
from booksim.engine.steps.seats import change_seats
from booksim.engine.tally import DEAREST_SEAT_PRICE, Tally, money_units, time_bin
from booksim.engine.world import FLYING, Bookings, World
from booksim.jit import inline, routine
from booksim.model.network import legs_of_market, legs_of_product, products_of_market
from booksim.model.population import STRANDED


class Decision(NamedTuple):
    """A customer's best product among three sets. Each may be NOTHING."""

    bought: int
    """Among those that are open."""
    allowed: int
    """Among those that the fare rules allow. If they didn't buy it, they were spilled."""
    wanted: int
    """Among all."""


@inline
def obvious_choice(world: World, first_try: int, time: float) -> int:
    """What a party of one buys, if that is clear without the whole offer: NOTHING, their first try, or UNKNOWN."""
    if first_try < 0:
        return first_try
    is_sellable = is_on_sale(world.marketplace.network, world.inventory, np.uint64(first_try), time)
    return first_try if is_sellable and is_surely_open(world, first_try, time) else UNKNOWN


@inline
def show(world: World, who: int) -> None:
    """Flag what the rules offer in a shopper's market."""
    customers = world.customers
    world.inventory.party[0] = party_of(customers, who)
    ask_for_offers(world, customers.segment[np.uint64(who)], customers.time[np.uint64(who)])


@inline
def choose(
    marketplace: Marketplace, inventory: Inventory, bookings: Bookings, customers: Customers, who: int
) -> Decision:
    """What a customer buys among what is flagged."""
    preferences = marketplace.preferences
    tastes = preferences.tastes
    offered = inventory.work.offered
    closes = marketplace.network.closes
    segment = customers.segment[who]
    key = customers.key[who]
    time = customers.time[who]
    wanted = customers.wanted[who]
    first_try = customers.first_try[who]
    if first_try == NOTHING or (first_try >= 0 and offered[first_try]):
        return Decision(first_try, first_try, wanted)
    if preferences.first_choices.is_race_known[segment]:
        if_too_late = math.inf if time < closes[wanted] else time  # if it isn't, no closed option need be drawn
        bought, allowed = second_choices(preferences, segment, key, offered, closes, if_too_late)
        return Decision(bought, wanted if time < closes[wanted] else allowed, wanted)

    reluctance = bookings.reluctance
    to_walk_away = draw_reluctance(preferences, segment, key, Prices(inventory.price, marketplace.fare), reluctance)
    wanted = allowed = bought = NOTHING
    lowest = lowest_allowed = lowest_open = to_walk_away
    first = tastes.option_start[segment]
    for at in range(tastes.option_start[segment + 1] - first):  # selects, since branches here can't be predicted
        product = tastes.product[np.uint64(first + at)]
        wanted = product if reluctance[at] < lowest else wanted
        lowest = min(reluctance[at], lowest)
        if_allowed = reluctance[at] if time < closes[np.uint64(product)] else math.inf
        allowed = product if if_allowed < lowest_allowed else allowed
        lowest_allowed = min(if_allowed, lowest_allowed)
        if_open = reluctance[at] if offered[np.uint64(product)] else math.inf
        bought = product if if_open < lowest_open else bought
        lowest_open = min(if_open, lowest_open)
    return Decision(bought, allowed, wanted)


@inline
def _price(marketplace: Marketplace, inventory: Inventory, product: int | np.uint64) -> float:
    price: float = inventory.price[product] if inventory.price[product] >= 0 else marketplace.fare[product]
    return price


@inline
def settle(world: World, row: int, who: int, decision: Decision) -> int:
    """Book the sale if there is one, and return the customer's outcome."""
    marketplace = world.marketplace
    network = marketplace.network
    inventory = world.inventory
    tally = world.tally
    segment = np.uint64(world.customers.segment[np.uint64(who)])
    number = np.uint64(who - world.customers.start[row])
    party = party_of(world.customers, who)
    bought, allowed, wanted = decision
    world.bookings.bought[number] = bought
    outcome = NEVER_INTERESTED if wanted < 0 else LOST_TO_FARE_RULE
    if allowed != bought:
        outcome = LOST_TO_CLOSURE
        _count_spill(marketplace, tally, row, decision, party)
    if bought >= 0:
        product = np.uint64(bought)
        price = _price(marketplace, inventory, product)
        world.bookings.paid[number] = price
        world.bookings.fate[number] = FLYING
        inventory.held[product] += party
        for leg in legs_of_product(network, bought):
            change_seats(network, inventory, leg, -party)

        takings = money_units(marketplace, price) * party
        carrier = marketplace.product_totals[product]
        tally.totals[row, np.uint64(carrier + total.SALES)] += price * party
        tally.totals[row, np.uint64(carrier + total.BOOKINGS)] += party
        tally.product[product, column.PRODUCT_BOOKINGS] += party
        tally.product[product, column.PRODUCT_TAKINGS] += takings
        outcome = FLEW_WITH_RIVAL
        if carrier == 0:
            outcome = _kind_of_sale(marketplace, inventory, bought, wanted)
            booked_in = time_bin(marketplace, world.customers.time[np.uint64(who)])
            tally.segment[segment, column.SEGMENT_TAKINGS] += takings
            tally.pace[np.uint64(booked_in), network.fare_class[product]] += party
    tally.segment[segment, np.uint64(outcome)] += party
    return outcome


@inline
def _kind_of_sale(marketplace: Marketplace, inventory: Inventory, bought: int, wanted: int) -> int:
    if bought == wanted:
        return FIRST_CHOICE
    if marketplace.network.itinerary[bought] != marketplace.network.itinerary[wanted]:
        return ANOTHER_FLIGHT
    return BOUGHT_DOWN if _price(marketplace, inventory, bought) < _price(marketplace, inventory, wanted) else BOUGHT_UP


@inline
def _count_spill(marketplace: Marketplace, tally: Tally, row: int, decision: Decision, party: int) -> None:
    """A spilled party is recaptured if it buys something else from the same carrier."""
    closed = np.uint64(decision.allowed)
    carrier = marketplace.product_totals[closed]
    tally.totals[row, np.uint64(carrier + total.SPILL)] += party
    tally.product[closed, column.PRODUCT_SPILL] += party
    if decision.bought >= 0 and marketplace.product_totals[np.uint64(decision.bought)] == carrier:
        tally.totals[row, np.uint64(carrier + total.RECAPTURE)] += party
        tally.product[closed, column.PRODUCT_RECAPTURE] += party


@routine
def profile(world: World, who: int) -> None:
    """Count which classes a shopper finds open, and at what seat prices."""
    marketplace = world.marketplace
    inventory = world.inventory
    tally = world.tally
    last_shown = world.bookings.last_shown
    segment = world.customers.segment[who]
    market = marketplace.market[segment]
    if market == STRANDED:
        return
    true_market = marketplace.true_market[segment]
    came_in = time_bin(marketplace, world.customers.time[who])
    tally.shoppers[true_market, came_in] += 1
    for product in products_of_market(marketplace.network, market):
        market_class = marketplace.market_class[product]
        is_open = inventory.work.offered[product] and marketplace.product_market[product] == true_market
        if is_open and marketplace.product_totals[product] == 0 and last_shown[market_class] != who:
            last_shown[market_class] = who
            tally.shown[market_class, came_in] += 1
    for leg in legs_of_market(marketplace.network, market):
        seat_price = inventory.seat_price[leg]
        is_own_and_has_seats = marketplace.leg_totals[leg] == 0 and inventory.seats[leg] > 0
        if 0 <= seat_price < DEAREST_SEAT_PRICE * marketplace.money_unit and is_own_and_has_seats:
            tally.seat_prices[leg, came_in, column.PRICE_SUM] += money_units(marketplace, seat_price)
            tally.seat_prices[leg, came_in, column.PRICE_COUNT] += 1
